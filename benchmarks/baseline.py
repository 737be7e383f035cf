"""Solves beside those of an earlier commit, turn by turn, in CPU seconds on one thread."""

import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from statistics import fmean
from typing import NamedTuple

from benchmarks.measuring import DATA
from benchmarks.single import published_rows
from hubsolver import Problem, generate, read
from sweep.study.catalog import PUBLISHED
from tests.hubsolver.published import published_problem
from tests.processes import ROOT, rows

BASELINE = "8b451d9"
SHORT = 1  # The seconds under which a proof's time is mostly noise.

# What both commits know of a problem.
_FIELDS = (
    *("nodes", "distance", "flow", "fixed_cost", "capacity"),
    *("time_sensitivity", "choice_constant", "candidates"),
)
_OPTIONS = ("model", "allocation", "p", "alpha", "chi", "gamma")

# A first solve loads the kernels. HiGHS works in a child process.
_TIMED = """
import os, pickle, sys, hubsolver as h
instance, options, method, seed = pickle.load(sys.stdin.buffer)
problem = h.Problem(h.Instance(**instance), **options)
settings = h.Settings(method=method)
h.solve(problem, settings, threads=1, watch=lambda now: True)
before = sum(os.times()[:4])
result = h.solve(problem, settings, seed=seed, threads=1)
print(sum(os.times()[:4]) - before, result.cost)
"""


class Compared(NamedTuple):
    then: float
    now: float
    change: float  # Of the cost, in percent.

    def __str__(self):
        times = f"{self.now:.1f} s for {self.then:.1f} s"
        return f"{times}, {self.then / self.now:.2f} times as fast; cost {self.change:+.4f}%"


def _mean(solves):
    return Compared(*map(fmean, zip(*solves, strict=True)))


@contextmanager
def _baseline():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", BASELINE, "hubsolver"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield folder


def _timed(folder, problem, method, seed):
    instance = {name: getattr(problem.instance, name) for name in _FIELDS}
    options = {name: getattr(problem, name) for name in _OPTIONS}
    said = subprocess.check_output(
        [sys.executable, "-c", _TIMED],
        input=pickle.dumps((instance, options, method, seed)),
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
    )
    return tuple(map(float, said.split()))


def _compared(old, problem, method="memetic", seed=0):
    then, old_cost = _timed(old, problem, method, seed)
    now, cost = _timed(ROOT, problem, method, seed)
    return Compared(then, now, 100 * (cost / old_cost - 1))


def large():
    """default fuzzy solves with p = 20, against commit 8b451d9"""
    families = {
        "n=500": (generate(500, seed) for seed in range(5)),
        "n=1000": (generate(1000, seed) for seed in range(5)),
        "n=2000": (generate(2000, seed) for seed in range(1)),
        "USA423": [read(DATA / "real/USA423data.zip")],
    }
    with _baseline() as old:
        for name, instances in families.items():
            solves = []
            for instance in instances:
                solves.append(_compared(old, Problem(instance, model="fuzzy", p=20)))
                yield f"  {solves[-1]}"
            yield f"{name}: {_mean(solves)}"


def median():
    """default median solves of AP200 with p = 20, against commit 8b451d9"""
    problem = Problem(read(DATA / "ap/200.3"), p=20)
    with _baseline() as old:
        yield str(_mean([_compared(old, problem, seed=seed) for seed in range(5)]))


def proof_times():
    """exact on the published rows that `proofs` and `single_proofs` prove, against 8b451d9"""
    problems = {
        "{dataset}{n} p={p} α={alpha}".format(**row): published_problem(DATA, row)
        for row in rows(PUBLISHED / "published.csv")
    }
    problems |= {name: each for name, each, _ in published_rows() if each.instance.n <= 25}
    short = []
    with _baseline() as old:
        for name, problem in problems.items():
            proof = _compared(old, problem, "exact")
            if max(proof.then, proof.now) < SHORT:
                short.append(proof)
            else:
                yield f"{name}: {proof}"
    yield f"the mean of {len(short)} under {SHORT} s: {_mean(short)}"
