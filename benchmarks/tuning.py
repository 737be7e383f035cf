"""Tunings of the shipped studies, and whether a champion keeps its word."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np

import sweep
from benchmarks.measuring import TINY, few, sized
from hubsolver import Problem, Settings, generate, solve
from hubsolver.core.generator import demand_draw
from hubsolver.reading import read
from sweep.results.paired import margin
from sweep.tuning.result import stored_tuning
from tests.processes import ROOT
from tracking.journal import Journal

HELD_OUT = range(7001, 7041)


@cache
def _case(instance):
    problem = Problem(generate(50, instance), p=8)
    return problem, solve(problem, threads=1).cost


def _held_out(settings):
    return fmean(
        100 * (solve(problem, settings, seed=seed, threads=1).cost / best - 1)
        for problem, best in map(_case, few(HELD_OUT))
        for seed in (1, 2)
    )


def _tuned(study, *overrides):
    with tempfile.TemporaryDirectory() as folder:
        return sweep.tune(
            study, *overrides, *sized((), TINY), workspace=folder, workers=sized(None, 0)
        ).best


def annealing():
    """ten tunings of the example annealing, each judged on 40 other instances"""
    # The benchmark has held-out instances of its own.
    keys = "tune.holdout={generate: 9, p: 2}", "tune.holdout_seeds=2"
    winners = [_tuned("annealing", f"seed={seed}", *keys) for seed in few(range(1, 11))]
    with ProcessPoolExecutor() as pool:
        gaps = np.array(list(pool.map(_held_out, winners * sized(1, 2))))
    yield f"mean gap {gaps.mean():.3f}% ± {margin(gaps):.3f}, worst {gaps.max():.3f}%"
    yield str(gaps.round(3))


# Each is tuned with a study seed of its own, on eight instances or draws.
FAMILIES = [
    {"generate": 80, "p": 12},
    {"generate": 30, "p": 5},
    {"generate": 30, "p": 8, "model": "crisp"},
    {"generate": 40, "p": 6},
    {"generate": 40, "p": "free"},
    {"generate": 50, "p": 9},
    {"generate": 50, "p": 8, "model": "median"},
    {"generate": 70, "p": 12, "model": "median"},
    {"file": ROOT / "examples/brazil", "p": 6},
    {"file": ROOT / "examples/brazil", "p": 8, "model": "median"},
]


def _unseen_gap(family, best, number):
    options = {key: value for key, value in family.items() if key not in ("generate", "file")}
    seed = 500_000 + number
    if "file" in family:
        instance = demand_draw(read(family["file"]), 0.2, seed)
    else:
        instance = generate(family["generate"], seed)
    problem = Problem(instance, **options)
    tuned, default = (
        solve(problem, each, seed=seed, threads=1).cost for each in (best, Settings())
    )
    return 100 * (tuned / min(tuned, default) - 1)


def champions():
    """each champion's mean gap on 100 unseen instances, against its tolerance of 0.01%"""
    for seed, family in enumerate(sized(FAMILIES, [{"generate": 9, "p": 2}]), 1):
        many = {"instance_seed": range(8)}
        if "file" in family:
            many = {"demand_spread": 0.2, "demand_seed": range(8)}
        study = {"seed": seed, "cases": [family | many], "procedure": "single"}
        best = _tuned(study, "tune.settings=memetic")
        with ProcessPoolExecutor() as pool:
            gaps = np.array(list(pool.map(_unseen_gap, [family] * 100, [best] * 100, range(100))))
        yield (
            f"{' '.join(str(value) for value in family.values()).removeprefix(f'{ROOT}/')}: "
            f"{gaps.mean():.4f}% ± {margin(gaps):.4f}, "
            f"confirmed: {best.origin['tolerance_confirmed']}, "
            f"{best.origin['held_out']['times_faster']} times faster"
        )


def contest():
    """Optuna against Taguchi and the controls, with three seeds"""
    for seed in few((1, 2, 3)):
        with tempfile.TemporaryDirectory() as folder:
            sweep.tune(
                "contest",
                f"seed={seed}",
                *sized((), TINY),
                workspace=folder,
                workers=sized(None, 0),
            )
            with closing(Journal(Path(folder, "contest"))) as journal:
                found = stored_tuning(journal).tuners
        yield ", ".join(f"{row.settings} {row.mean_gap:.2f}%" for row in found.rows)
        yield ", ".join(f"{test.first}/{test.second}: p = {test.p:.2g}" for test in found.pairs)
