"""Whether a tuning keeps to its time, and how good the forecast of a study's time is."""

import tempfile
from pathlib import Path

import psutil

from benchmarks.measuring import TINY, command, few, sized
from sweep import pipeline
from sweep.cli.dry_run import cpu_seconds
from sweep.study.estimates import Pace

SOLVER = """
import time

def sleeps(search, tries=2, noise=0.0):
    time.sleep(0.25)
    for _ in range(tries):
        search.cost(search.rng.choice(search.sites, search.p, replace=False))
"""
STUDY = """
cases: [{generate: 20, instance_seed: [1, 2, 3, 4], p: 3, model: median}]
tune: {settings: {solver: "s.py:sleeps"}, ranges: {tries: [1, 50], noise: [0.0, 1.0]}}
"""


def max_time():
    """the share of tune.max_time that the command takes, with a solver that sleeps for 0.25 s"""
    for limit, workers in few([(60, 2), (60, 16), (300, 2), (300, 16)]):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "s.py").write_text(SOLVER.replace("0.25", sized("0.25", "0")))
            (folder / "s.yaml").write_text(STUDY)
            options = "--workspace", folder, "--workers", sized(workers, 0)
            keys = f"tune.max_time={limit}", *sized((), ["tune.budget=2"])
            seconds = command("tune", folder / "s.yaml", *keys, *options).seconds
        yield f"{limit} s on {workers} workers: {seconds:.0f} s, {seconds / limit:.0%}"


def _busy_seconds():
    """Of the whole machine, since Ray's processes end without being waited for."""
    times = psutil.cpu_times()
    return times.user + times.system + times.nice


def forecast():
    """the CPU time that --dry-run forecasts, against that of an otherwise idle machine"""
    studies = [("tune", "annealing"), ("run", "beyond"), ("sweep", "paper")]
    for name, study in few(studies):
        with tempfile.TemporaryDirectory() as folder:
            keys = sized((), TINY[:3])
            checked = pipeline.prepare(name, study, keys, Path(folder), None)
            expected = cpu_seconds(Pace(), checked.workload)
            before = _busy_seconds()
            usage = command(name, study, *keys, "--workspace", folder, *sized((), ["--workers", 0]))
            real = _busy_seconds() - before
        yield (
            f"{study}: {expected:.0f} s forecast, {real:.0f} s taken "
            f"({expected / real:.2f} times), in {usage.seconds:.0f} s"
        )
