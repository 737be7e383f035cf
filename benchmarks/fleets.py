"""Discounts tuned for a fleet, and networks under a cover."""

import tempfile
import time
from dataclasses import replace
from statistics import median

import numpy as np

import sweep
from benchmarks.measuring import DATA, few, seconds, sized
from hubsolver import InputError, Problem, Settings, read, solve
from hubsolver.compute.mixes import cheapest_mixes
from hubsolver.models import cover as covers
from hubsolver.solving import check_solvable
from tests.processes import ROOT


def fleet():
    """the saving by tuned discounts on examples/brazil with p = 6, for study seeds 1 to 3"""
    keys = "p=6", f"fleet={ROOT}/examples/brazil-fleet.yaml", "tune.discounts.goal=fleet"
    keys += sized((), ("tune.trials=2",))
    for case in few((("model=median", "allocation=single"), ("model=fuzzy",))):
        for sampler in few(("gp", "random")):
            found = [
                _tuned(*keys, *case, f"tune.sampler={sampler}", f"seed={s}") for s in few((1, 2, 3))
            ]
            yield f"{' '.join(case)}, {sampler}: {', '.join(found)}"
    costs = np.tile([0.6, 1, 1.7], (100_000, 1))
    loads = np.random.default_rng(0).uniform(1, 2, len(costs))
    small, large = (
        seconds(lambda n=n: cheapest_mixes(25 * n * loads, [3.5, 8, 25], costs), 5)
        for n in (10, 1e6)
    )
    yield f"a link of a million vehicles takes {large / small:.2f} times as long as one of ten"


def _tuned(*keys):
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        best = sweep.tune(
            ROOT / "examples/brazil", *keys, workspace=folder, workers=sized(None, 0)
        ).best
    return f"{best.origin['fleet_saving_percent']:.2f}% in {time.perf_counter() - start:.0f} s"


def _tightest(problem):
    distances = np.unique(problem.instance.distance)
    low, high = 0, len(distances) - 1
    while low < high:
        middle = (low + high) // 2
        try:
            check_solvable(replace(problem, cover=distances[middle]), Settings())
            high = middle
        except InputError:
            low = middle + 1
    return distances[low]


def cover():
    """AP200 with p = 10 under the tightest cover that can be met, against none; 5 seeds"""

    def solved(problem, seed):
        covers._known.clear()
        start = time.perf_counter()
        cost = solve(problem, seed=seed).cost
        return time.perf_counter() - start, cost

    for allocation in ("multiple", "single"):
        free = Problem(
            read(DATA / sized("ap/200.3", "ap/10.3")), p=sized(10, 3), allocation=allocation
        )
        tight = replace(free, cover=_tightest(free))
        (before, _), (after, costs) = (
            zip(*(solved(p, s) for s in range(5)), strict=True) for p in (free, tight)
        )
        yield (
            f"{allocation}, {tight.cover:.3f} km: {median(after):.2f} s against "
            f"{median(before):.2f}, {median(after) / median(before):.2f} times; "
            f"costs {min(costs):,.0f} to {max(costs):,.0f}"
        )
