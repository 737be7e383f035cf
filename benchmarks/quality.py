"""How good the solver's answers are."""

import math
import os
from collections import Counter
from pathlib import Path
from random import Random

import numpy as np
from hypothesis import assume, given, settings

from benchmarks.measuring import DATA, few, sized
from hubsolver import Problem, Settings, generate, read, solve
from hubsolver.core.generator import demand_draw
from sweep.study.catalog import PUBLISHED
from sweep.tuning.ranges import GA_RANGES, MEMETIC_RANGES
from tests import plain
from tests.hubsolver.published import OTHER_VALUES, published_problem
from tests.hubsolver.strategies import single_problems
from tests.processes import rows

SEEDS = range(10)


def published():
    """default settings against every published cost, ten seeds each"""
    table, matched, slowest = few(rows(PUBLISHED / "published.csv")), 0, 0.0
    for row in table:
        problem, cost = published_problem(DATA, row), float(row["cost"])
        results = [solve(problem, seed=seed) for seed in SEEDS]
        digits = len(row["cost"].partition(".")[2])
        hits = sum(round(result.cost, digits) <= cost for result in results)
        matched, slowest = matched + (hits >= 9), max(slowest, *(r.seconds for r in results))
        if hits < len(SEEDS):
            line = (
                f"{row['dataset']}{row['n']} p={row['p']} α={row['alpha']}: {hits} of 10 at or "
                f"below {cost}"
            )
            proof = solve(problem, Settings(method="exact", time_limit=30))
            same = sum(result.cost <= proof.cost for result in results)
            yield (
                f"{line}; exact gives {proof.cost:.4f} ({proof.stop_reason}), which {same} of "
                "10 reach"
            )
    yield (
        f"{matched} of {len(table)} rows in at least 9 of 10 seeds; the slowest solve took "
        f"{slowest:.1f} s"
    )
    for file, costs, options, cost, _ in few(OTHER_VALUES):
        problem = Problem(
            read(DATA / "ap" / file, fixed_costs=costs and DATA / "ap" / costs), **options
        )
        hits = sum(abs(solve(problem, seed=seed).cost / cost - 1) < 2e-7 for seed in SEEDS)
        yield f"{file} {costs or problem.model}: {hits} of 10 at {cost}"


def agreement():
    """default settings on generated fuzzy cases: against exact, and between seeds"""
    small = [
        Problem(generate(n, seed), p=p)
        for n in few((10, 15, 20))
        for seed in few(range(4))
        for p in range(1, 6)
    ]
    small += [Problem(generate(n, seed), p="free") for n in few((10, 15)) for seed in few(range(4))]
    proven = [solve(problem, Settings(method="exact")).cost for problem in small]
    hits = sum(
        solve(p, seed=s).cost <= c for p, c in zip(small, proven, strict=True) for s in SEEDS
    )
    yield f"n <= 20: {hits} of {10 * len(small)} solves equal exact"
    for n, seed, p in sized(
        ((100, 0, 10), (100, 1, 12), (100, 2, 14), (100, 3, "free"), (200, 0, 20)), [(9, 0, 2)]
    ):
        results = [solve(Problem(generate(n, seed), p=p), seed=s) for s in SEEDS]
        costs, slowest = [r.cost for r in results], max(r.seconds for r in results)
        spread = 100 * (max(costs) / min(costs) - 1)
        yield (
            f"n={n}, p={p}: {costs.count(min(costs))} of 10 agree, spread {spread:.3f}%, at most "
            f"{slowest:.1f} s"
        )


def reuse():
    """each tuned best.yaml in the workspace against the default, on problems that no tuning saw"""
    paths = sorted(Path(os.environ.get("WORKSPACE", "runs")).glob("*/best.yaml"))
    tuned = {path.parent.name: Settings.from_file(path) for path in paths}
    sizes = ((50, 6), (50, 9), (100, 10), (100, 14))
    generated = [
        Problem(generate(n, 9000 + 100 * p + i), p=p) for n, p in few(sizes) for i in few(range(15))
    ]
    if general := {name: each for name, each in tuned.items() if "network" not in each.origin}:
        yield from _against_default(general, generated)
    else:
        yield "skipped: `make sweep` has not written a best.yaml"
    if turkish := {name: each for name, each in tuned.items() if name.startswith("tr81")}:
        turkey = read(DATA / "turkey/tr81.xlsx", flows="flow_original")
        draws = [Problem(demand_draw(turkey, 0.2, 9000 + i), p=8) for i in range(60)]
        yield from _against_default(turkish, draws)


def _against_default(tuned, problems):
    compared = {"default": Settings()} | tuned
    results = [
        [solve(problem, each, seed=seed, threads=1) for each in compared.values()]
        for seed, problem in enumerate(problems)
    ]
    costs, times = (
        np.array([[getattr(r, name) for r in row] for row in results])
        for name in ("cost", "seconds")
    )
    gaps = 100 * (costs / costs.min(axis=1, keepdims=True) - 1)
    for name, own, total in zip(compared, gaps.T, times.sum(axis=0), strict=True):
        yield (
            f"{name}: {total:.1f} s, {times[:, 0].sum() / total:.1f} times faster; mean gap "
            f"{own.mean():.4f}%, worst {own.max():.3f}%, "
            f"above the best on {(own > 1e-9).sum()} of {len(own)}"
        )


def work():
    """seconds over work, across the tuners' whole ranges on one case"""
    rng = Random(0)

    def draw(ranges):
        return {
            name: round(math.exp(rng.uniform(*map(math.log, ends))))
            if isinstance(ends[0], int)
            else rng.uniform(*ends)
            for name, ends in ranges.items()
        }

    tried = [Settings(**draw(MEMETIC_RANGES)) for _ in range(8)]
    tried += [
        Settings(**{name: ends[end] for name, ends in MEMETIC_RANGES.items()}) for end in (0, 1)
    ]
    tried += [Settings(method="ga", max_evaluations=330, **draw(GA_RANGES)) for _ in range(12)]
    tried += [
        Settings(method="ga"),
        Settings(method="ga", population=3, iterations=3000, max_evaluations=330),
    ]
    cases = [
        (10, 4, "fuzzy"),
        (30, "free", "fuzzy"),
        (50, 8, "crisp"),
        (100, 12, "fuzzy"),
        (100, 10, "median"),
    ]
    for n, p, model in few(cases):
        problem = Problem(generate(n), p=p, model=model)
        rounds = [[solve(problem, one, threads=1) for one in tried] for _ in range(3)]
        ratios = np.min(
            [[result.seconds / result.work for result in each] for each in rounds], axis=0
        )
        seconds_each = [result.seconds / result.evaluations for result in rounds[0]]
        yield (
            f"n={n}, p={p}, {model}: within a factor of {(ratios.max() / ratios.min()) ** 0.5:.2f} "
            f"of {(ratios.max() * ratios.min()) ** 0.5:.2f} s a unit; "
            f"evaluations: {(max(seconds_each) / min(seconds_each)) ** 0.5:.1f}"
        )


CENTERS = ((100, 20, 0.2, 19035.3215), (200, 40, 0.2, 16186.6707), (200, 10, 0.5, 39957.5208))


def centers():
    """default settings, 10 seeds, on three best-known costs of center"""
    for n, p, alpha, cost in sized(CENTERS, [(10, 2, 0.2, 0)]):
        instance = read(DATA / f"ap/{n}.3", distance_scale=1)
        problem = Problem(instance, model="center", p=p, alpha=alpha, chi=1, gamma=1)
        results = [solve(problem, seed=seed) for seed in range(10)]
        reached = sum(result.cost <= cost + 1e-4 for result in results)
        slowest = max(result.seconds for result in results)
        yield f"AP{n} p={p}: {reached} of 10, each within {slowest:.1f} s"


def small_centers():
    """default settings on 1,000 random single-allocation center problems, against brute force"""
    seen = Counter()

    @settings(max_examples=sized(1000, 3), derandomize=True, deadline=None, database=None)
    @given(single_problems(most=9, models=("center",)))
    def compare(problem):
        least = plain.brute_force_single(problem)
        assume(least < math.inf)
        seen[problem.instance.n, math.isclose(solve(problem, threads=1).cost, least)] += 1

    compare()
    equal = sum(count for (_, is_equal), count in seen.items() if is_equal)
    yield f"{equal} of {seen.total()} equal"
    yield "by nodes: " + ", ".join(f"{n}: {seen[n, True] + seen[n, False]}" for n in range(3, 10))
