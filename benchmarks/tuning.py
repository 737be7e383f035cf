"""The tuner against its peers, and whether a champion keeps its word."""

import json
import math
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import cache
from pathlib import Path
from random import Random
from statistics import fmean

import numpy as np
from scipy import stats

import sweep
from hubsolver import Problem, Settings, generate, solve
from hubsolver.core.demand import demand_draw
from hubsolver.reading import read
from sweep import pipeline
from sweep.results.paired import margin
from sweep.tuning.space import configured, point_of
from tests.processes import ROOT

PEERS = Path(__file__).with_name("peers")
SEEDS = range(1, 6)
TRAINING = range(1, 11)  # The instances of the study `annealing`.
HELD_OUT = range(7001, 7041)


@cache
def _setup():
    return pipeline.prepare("tune", "annealing", (), Path("unused"), None).design.setup


@cache
def _case(instance):
    problem = Problem(generate(50, instance), p=8)
    return problem, solve(problem, threads=1).cost


def _gap(params, instance, seed):
    problem, best = _case(instance)
    return 100 * (
        solve(problem, configured(_setup().capped, params), seed=seed, threads=1).cost / best - 1
    )


def _held_out(params):
    return fmean(_gap(params, instance, seed) for instance in HELD_OUT for seed in (1, 2))


def _ours(seed):
    """The pick, and the solves that the search and its final race took."""
    with tempfile.TemporaryDirectory() as folder:
        done = sweep.tune("annealing", f"seed={seed}", workspace=folder)
        with closing(sqlite3.connect(done.folder / "journal.db")) as db:
            bodies = [json.loads(body) for (body,) in db.execute("SELECT body FROM records")]
            findings = json.loads(
                db.execute("SELECT body FROM documents WHERE name = 'tuning'").fetchone()[0]
            )
    annealed = [body["evaluations"] for body in bodies if body["stop_reason"] != "stagnation"]
    return point_of(done.best, _setup().space), round(findings["spent"]["optuna"] / fmean(annealed))


def _random(solves, seed):
    """Each draw on every training case, and the best mean wins."""
    rng = Random(seed)

    def drawn(within):
        low, high = within.values
        high += within.is_whole
        value = (
            math.exp(rng.uniform(math.log(low), math.log(high)))
            if within.is_log
            else rng.uniform(low, high)
        )
        return int(value) if within.is_whole else value

    space = _setup().space
    draws = [{name: drawn(space[name]) for name in space} for _ in range(solves // len(TRAINING))]
    return min(draws, key=lambda params: fmean(_gap(params, case, seed) for case in TRAINING))


def _ranges():
    space = sorted(_setup().space.items())
    return [(name, "i" if r.is_whole else "r", *r.values, r.is_log) for name, r in space]


def _peer(command):
    def params(words):
        pairs = zip(_ranges(), words, strict=True)
        return {
            name: (int if kind == "i" else float)(float(word)) for (name, kind, *_), word in pairs
        }

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes) as peer:
        for line in peer.stdout:
            what, *words = line.split() or [""]
            if what == "pick":
                return params(words)
            if what == "solve":
                gap = _gap(params(words[2:]), TRAINING[int(words[0])], int(words[1]))
                print(gap, file=peer.stdin, flush=True)
    raise RuntimeError(f"{command[1]} gave no pick")


def _irace(solves, seed):
    lines = [
        f'{name} "" {kind}{",log" if log else ""} ({low:f}, {high:f})'
        for name, kind, low, high, log in _ranges()
    ]
    script = PEERS / "irace_tuner.R"
    return _peer(["Rscript", script, solves, len(TRAINING), seed, "\n".join(lines)])


def _smac(solves, seed):
    script = PEERS / "smac_tuner.py"
    return _peer([_smac_python(), script, solves, len(TRAINING), seed, json.dumps(_ranges())])


def _smac_python():
    return os.environ.get("SMAC_PYTHON", sys.executable)


def _runs(*command):
    return shutil.which(command[0]) and not subprocess.run(command, capture_output=True).returncode


def tuners():
    """tuning the example annealing, against random search, irace and SMAC on as many solves"""
    picks, solves = zip(*map(_ours, SEEDS), strict=True)
    peers = {"random search": _random}
    if _runs("Rscript", "-e", "library(irace)"):
        peers["irace"] = _irace
    else:
        yield "irace is skipped: install R's package irace (Debian: r-cran-irace)"
    if _runs(_smac_python(), "-c", "import smac"):
        peers["SMAC"] = _smac
    else:
        yield "SMAC is skipped: pip install smac, here or in the Python that SMAC_PYTHON names"
    with ProcessPoolExecutor() as pool:
        yield f"solves: {solves}; the defaults' gap: {_held_out({}):.3f}%"
        ours = np.array(list(pool.map(_held_out, picks)))
        yield f"hubsweep: {ours.mean():.3f}% ± {margin(ours):.3f} {ours.round(3)}"
        for name, tune in peers.items():
            gaps = np.array(list(pool.map(_held_out, list(pool.map(tune, solves, SEEDS)))))
            p = stats.ttest_ind(ours, gaps, equal_var=False).pvalue
            yield f"{name}: {gaps.mean():.3f}% ± {margin(gaps):.3f} {gaps.round(3)}; p = {p:.2g}"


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
    for seed, family in enumerate(FAMILIES, 1):
        many = {"instance_seed": range(8)}
        if "file" in family:
            many = {"demand_spread": 0.2, "demand_seed": range(8)}
        study = {"seed": seed, "cases": [family | many], "procedure": "single"}
        with tempfile.TemporaryDirectory() as folder:
            best = sweep.tune(study, "tune.trials=4", workspace=folder).best
        with ProcessPoolExecutor() as pool:
            gaps = np.array(list(pool.map(_unseen_gap, [family] * 100, [best] * 100, range(100))))
        yield (
            f"{' '.join(str(value) for value in family.values()).removeprefix(f'{ROOT}/')}: "
            f"{gaps.mean():.4f}% ± {margin(gaps):.4f}, "
            f"confirmed: {best.origin['tolerance_confirmed']}, "
            f"{best.origin['held_out']['times_faster']} times faster"
        )
