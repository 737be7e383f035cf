"""Default solves beside those of an earlier commit, in one run."""

import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from statistics import fmean

from benchmarks.measuring import DATA
from hubsolver.compute.threads import cores
from tests.processes import ROOT

BASELINE = "8b451d9"
_TIMED = """
import sys, hubsolver as h
instance, model, seed, threads = sys.argv[1:]
problem = h.Problem(eval(instance), model=model, p=20)
result = h.solve(problem, seed=int(seed), threads=int(threads))
print(result.seconds, result.cost)
"""


@contextmanager
def _baseline():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", BASELINE, "hubsolver"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield folder


def _timed(folder, *arguments):
    script = [sys.executable, "-c", _TIMED, *map(str, arguments)]
    env = os.environ | {"PYTHONPATH": str(folder)}
    return tuple(map(float, subprocess.check_output(script, cwd=folder, env=env).split()))


def _compared(old, solves):
    before = [_timed(old, *each) for each in solves]
    now = [_timed(ROOT, *each) for each in solves]
    then, seconds = (fmean(seconds for seconds, _ in each) for each in (before, now))
    changes = [100 * (new[1] / was[1] - 1) for was, new in zip(before, now, strict=True)]
    return (
        f"{seconds:.1f} s for {then:.1f} s, {then / seconds:.2f} times faster; "
        f"cost {fmean(changes):+.4f}%, at worst {max(changes):+.4f}%"
    )


def large():
    """default fuzzy solves with p = 20 on all cores, against commit 8b451d9"""
    families = {
        f"n={n}": [f"h.generate({n}, {seed})" for seed in range(count)]
        for n, count in ((500, 5), (1000, 5), (2000, 1))
    }
    families["USA423"] = [f"h.read({str(DATA / 'real/USA423data.zip')!r})"]
    with _baseline() as old:
        for name, instances in families.items():
            yield f"{name}: {_compared(old, [(each, 'fuzzy', 0, cores()) for each in instances])}"


def median():
    """default median solves of AP200 with p = 20 on one thread, against commit 8b451d9"""
    instance = f"h.read({str(DATA / 'ap/200.3')!r})"
    with _baseline() as old:
        yield _compared(old, [(instance, "median", seed, 1) for seed in range(3)])
