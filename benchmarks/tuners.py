"""The tuner against random search, irace and SMAC, on equal numbers of runs."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy import stats

from benchmarks.cheap_solvers import SOLVERS, gap
from benchmarks.measuring import sized
from sweep import pipeline
from sweep.engine.jobs import run_serially
from sweep.tuning.objectives.gap import LeastGap
from sweep.tuning.runs import Reference
from sweep.tuning.search import run_search
from sweep.tuning.trial import Observation

PEERS = Path(__file__).with_name("peers")
BUDGETS = sized((400, 1500), (10, 20))
SEEDS = int(os.environ.get("TUNER_SEEDS", sized(10, 2)))
SMAC_SEEDS = int(os.environ.get("SMAC_SEEDS", "3"))  # A tuning of 400 runs takes it minutes.
SMAC_PYTHON = os.environ.get("SMAC_PYTHON", sys.executable)
TRAINING = range(1, 11)
HELD_OUT = range(7001, sized(7041, 7002))


def takes_anything(search, **parameters): ...


def search_for(name, runs, seed):
    """As a study with this solver's ranges gets it."""
    solver = SOLVERS[name]
    settings = {"solver": takes_anything, "parameters": solver.defaults}
    tune = {"settings": settings, "ranges": solver.ranges, "forbid": solver.forbid, "budget": runs}
    train, holdout = ({"generate": 5, "instance_seed": s, "p": 2} for s in (TRAINING, HELD_OUT))
    study = {"seed": seed, "cases": [train], "tune": tune | {"holdout": [holdout]}}
    return pipeline.prepare("tune", study, (), Path("unused"), None).tuning.lead


class Direct(LeastGap):
    """Calls a cheap solver in place of the pool."""

    def __init__(self, name, seed):
        self._name = name
        self._seed = seed

    def references(self, cases):
        yield from ()
        return [Reference(case, "ga1", 100) for case in cases]

    def run(self, trial, runs):
        yield from ()
        ((_, number),) = runs
        seed = 10**6 * self._seed + 100 * number + trial.block
        cost = 100 + gap(self._name, trial.settings.parameters, TRAINING[trial.block], seed)
        key = str(trial.block)
        trial.observations = [Observation(key, "ga1", 1, seed, cost, (), 1, 0, 100, key=key)]


def ours(name, runs, seed):
    search = replace(search_for(name, runs, seed), objective=Direct(name, seed))
    return run_serially(run_search(search, lambda trials: None), None).winner.settings.parameters


@cache
def _space(name):
    space = search_for(name, BUDGETS[0], 1).space
    ranges = {key.removeprefix("parameters."): within for key, within in space.ranges.items()}
    when = {
        key: {other.removeprefix("parameters."): values for other, values in within.when.items()}
        for key, within in ranges.items()
    }
    return replace(space, ranges={key: replace(ranges[key], when=when[key]) for key in ranges})


def random_search(name, runs, seed):
    """Each draw runs on every training instance, and the least mean wins."""
    rng = np.random.default_rng(seed)
    draws = [_space(name).sample(rng) for _ in range(runs // len(TRAINING))]
    return min(draws, key=lambda params: fmean(gap(name, params, i, seed + i) for i in TRAINING))


def _peer(name, *command):
    """Answers a peer's requests for runs, and returns its winner."""
    defaults = SOLVERS[name].defaults

    def params(words):
        given = dict(word.split("=") for word in words if not word.endswith("=NA"))
        return {key: type(defaults[key])(value) for key, value in given.items()}

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(list(map(str, command)), **pipes) as peer:
        for line in peer.stdout:
            what, *words = line.split() or [""]
            if what == "winner":
                return params(words)
            if what == "run":
                found = gap(name, params(words[2:]), TRAINING[int(words[0])], int(words[1]))
                print(found, file=peer.stdin, flush=True)
    raise RuntimeError(f"{command[1]} gave no winner")


def irace(name, runs, seed):
    """It is given the defaults as a first configuration, as hubsweep and SMAC are."""
    space = _space(name)
    lines = []
    for key, within in space.ranges.items():
        kind = "c" if within.is_choice else "i" if within.is_whole else "r"
        values = ", ".join(v if within.is_choice else f"{v:f}" for v in within.values)
        when = "".join(f' | {other} == "{value}"' for other, (value,) in within.when.items())
        lines.append(f'{key} "" {kind}{",log" * within.is_log} ({values}){when}')
    first = dict.fromkeys(space.ranges, "NA") | space.active(SOLVERS[name].defaults)
    table = f"{' '.join(first)}\n{' '.join(map(str, first.values()))}"
    texts = "\n".join(lines), table, *SOLVERS[name].forbid
    return _peer(name, "Rscript", PEERS / "irace_tuner.R", runs, len(TRAINING), seed, *texts)


def smac(name, runs, seed):
    solver = SOLVERS[name]
    ranges = [
        (key, within.values, within.is_log, within.when, solver.defaults[key])
        for key, within in _space(name).ranges.items()
    ]
    texts = json.dumps(ranges), *solver.forbid
    return _peer(name, SMAC_PYTHON, PEERS / "smac_tuner.py", runs, len(TRAINING), seed, *texts)


def held_out(tuner, name, runs, seed):
    params = tuner(name, runs, seed)
    return fmean(gap(name, params, i, 10 * i + each) for i in HELD_OUT for each in range(5))


def pooled(first, second):
    """The geometric mean, over the solvers, of the ratio of mean gaps, with its 95% interval."""
    logs = np.log(first.mean(axis=1) / second.mean(axis=1))
    variances = [g.var(axis=1, ddof=1) / g.shape[1] / g.mean(axis=1) ** 2 for g in (first, second)]
    error = np.sqrt(np.sum(variances)) / len(logs)
    freedom = len(logs) * (min(first.shape[1], second.shape[1]) - 1)
    margin = stats.t.ppf(0.975, freedom) * error
    ratio, low, high = 100 * np.expm1(logs.mean() + np.array([0, -margin, margin]))
    return f"{ratio:+.1f}% ({low:+.1f}% to {high:+.1f}%)"


def _succeeds(*command):
    return shutil.which(command[0]) and not subprocess.run(command, capture_output=True).returncode


def tuners():
    """mean held-out gaps after tuning four cheap solvers, against random search, irace and SMAC"""
    plans = [(tuner, runs, SEEDS) for runs in BUDGETS for tuner in (ours, random_search)]
    if _succeeds("Rscript", "-e", "library(irace)"):
        plans += sized([(irace, runs, SEEDS) for runs in BUDGETS], [])  # It refuses a tiny budget.
    else:
        yield "irace is skipped: install R's package irace (Debian: r-cran-irace)"
    if _succeeds(SMAC_PYTHON, "-c", "import smac"):
        plans.append((smac, BUDGETS[0], SMAC_SEEDS))
    else:
        yield "SMAC is skipped: pip install smac, here or in the Python that SMAC_PYTHON names"
    yield f"solvers: {', '.join(SOLVERS)}"
    gaps = {}
    with ProcessPoolExecutor() as pool:
        for tuner, runs, count in plans:
            seeds = range(1, count + 1)
            tunings = [pool.map(partial(held_out, tuner, name, runs), seeds) for name in SOLVERS]
            own = gaps[tuner, runs] = np.array([list(each) for each in tunings])
            line = f"{tuner.__name__}, {runs} runs, {count} seeds: {own.mean(axis=1).round(3)}"
            if tuner is not ours:
                line += f"; ours against it: {pooled(gaps[ours, runs], own)}"
            yield line
    small, large = BUDGETS
    yield f"ours with {large} runs against {small}: {pooled(gaps[ours, large], gaps[ours, small])}"
