"""Solves beside those of an earlier commit, in CPU seconds on one thread."""

import os
import pickle
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.measuring import DATA, few
from hubsolver import Problem, generate, read
from tests.processes import ROOT

# What both commits know of a problem.
_FIELDS = (
    *("nodes", "distance", "flow", "fixed_cost", "capacity"),
    *("time_sensitivity", "choice_constant", "candidates"),
)
_OPTIONS = ("model", "allocation", "p", "alpha", "chi", "gamma")

# A first solve loads the kernels. HiGHS works in a child process.
_TIMED = """
import os, pickle, re, sys, hubsolver as h
instance, options, method, seed = pickle.load(sys.stdin.buffer)
problem = h.Problem(h.Instance(**instance), **options)
settings = h.Settings(method=method)
h.solve(problem, settings, threads=1, watch=lambda now: True)
before = sum(os.times()[:4])
result = h.solve(problem, settings, seed=seed, threads=1)
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(sum(os.times()[:4]) - before, result.cost, int(peak) / 1024)
"""


class Solved(NamedTuple):
    seconds: float
    cost: float
    megabytes: float


def _comparison(then, now):
    """Of the same solves by both commits."""
    then, now = (Solved(*np.transpose(list(each))) for each in (then, now))
    changes = 100 * (now.cost / then.cost - 1)
    return (
        f"{now.seconds.mean():.1f} s for {then.seconds.mean():.1f} s, "
        f"{then.seconds.sum() / now.seconds.sum():.2f} times as fast; "
        f"cost {changes.mean():+.4f}% on average, {changes.max():+.4f}% at worst; "
        f"{now.megabytes.max():.0f} MB for {then.megabytes.max():.0f} MB"
    )


def skewed(n, seed):
    """A generated instance in which a few places have most of the flow."""
    instance = generate(n, seed)
    size = np.random.default_rng(seed).lognormal(0, 1.5, n)
    flow = instance.flow * np.outer(size, size)
    return replace(instance, flow=flow * instance.flow.sum() / flow.sum())


@contextmanager
def _checked_out(commit):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "hubsolver"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield folder


def _timed(folder, method, problem, seed):
    instance = {name: getattr(problem.instance, name) for name in _FIELDS}
    options = {name: getattr(problem, name) for name in _OPTIONS}
    said = subprocess.check_output(
        [sys.executable, "-c", _TIMED],
        input=pickle.dumps((instance, options, method, seed)),
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
    )
    return Solved(*map(float, said.split()))


def _families():
    """By name: the method, and the problems with their seeds."""
    for n, count in {2000: 1, 1000: 2, 500: 8, 200: 4}.items():
        for name, make in (("generated", generate), ("skewed", skewed)):
            problems = [Problem(make(n, seed), p=20) for seed in range(count)]
            yield f"fuzzy, {count} {name} of {n} nodes", "memetic", problems, [0] * count
    if DATA.is_dir():
        problem = Problem(read(DATA / "real/USA423data.zip"), model="fuzzy", p=20)
        yield "USA423, with 20 seeds", "memetic", [problem] * 20, range(20)
    for name, method, problem in (
        ("fuzzy, 100 nodes", "memetic", Problem(generate(100), p=12)),
        ("the paper's GA, 100 nodes", "ga", Problem(generate(100), p=12)),
        ("median, 200 nodes", "memetic", Problem(generate(200), model="median", p=20)),
        ("a proof of median, 50 nodes", "exact", Problem(generate(50), model="median", p=5)),
    ):
        yield name, method, [problem] * 3, range(3)


def against_commit():
    """default solves and a proof, against those of the commit that COMMIT names"""
    commit = os.environ.get("COMMIT")
    if not commit:
        yield "skipped: name a commit, as in COMMIT=HEAD~10 make bench ONLY=against_commit"
        return
    with _checked_out(commit) as old, ThreadPoolExecutor(os.cpu_count()) as pool:
        started = {
            name: [pool.map(partial(_timed, folder, method), *solves) for folder in (old, ROOT)]
            for name, method, *solves in few(_families())
        }
        for name, (then, now) in started.items():
            yield f"{name}: {_comparison(then, now)}"
