"""Solves beside those of an earlier commit, turn by turn, in CPU seconds on one thread."""

import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from statistics import fmean
from typing import NamedTuple

from benchmarks.measuring import few
from hubsolver import Problem, generate
from tests.processes import ROOT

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
def _checked_out(commit):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "hubsolver"], cwd=ROOT)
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


def against_commit():
    """default solves and a proof, against those of the commit that COMMIT names"""
    commit = os.environ.get("COMMIT")
    if not commit:
        yield "skipped: name a commit, as in COMMIT=HEAD~10 make bench ONLY=against_commit"
        return
    solves = {
        "fuzzy, 100 nodes": (Problem(generate(100), p=12), "memetic"),
        "fuzzy, 500 nodes": (Problem(generate(500), p=20), "memetic"),
        "the paper's GA, 100 nodes": (Problem(generate(100), p=12), "ga"),
        "median, 200 nodes": (Problem(generate(200), model="median", p=20), "memetic"),
        "a proof of median, 50 nodes": (Problem(generate(50), model="median", p=5), "exact"),
    }
    with _checked_out(commit) as old:
        for name, (problem, method) in few(solves.items()):
            compared = [_compared(old, problem, method, seed) for seed in few(range(3))]
            yield f"{name}: {_mean(compared)}"
