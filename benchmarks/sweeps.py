"""How fast sweeps are, and how much memory they take."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean

from benchmarks.measuring import command, few, seconds, sized
from sweep.engine.driver_process import private_environment
from tests.processes import HUBSWEEP, ROOT, rows, until
from tests.stores import count

REPLICATES = sized(160, 20)
SHORT = (
    "cases: [{generate: 20, instance_seed: [0, 1, 2, 3, 4], p: [2, 3, 4, 5]}]\nprocedure: single"
)


def _study(folder, text):
    (path := Path(folder, "bench.yaml")).write_text(text)
    return "run", path, "--workspace", Path(folder, "runs")


def _rate(publish, workers, replicates=REPLICATES):
    """Replicates a second, from the first tenth of the results to the last."""
    text = f"cases: [{{generate: 170, p: 14}}]\nprocedure: single\npublish: {publish}"
    with tempfile.TemporaryDirectory() as folder:
        run = *_study(folder, text), f"replicates.ga1={replicates}", "--workers", workers
        study, marks = Path(folder, "runs/bench"), []
        with subprocess.Popen([HUBSWEEP, *map(str, run)], stdout=subprocess.DEVNULL):
            for least in (replicates // 10, replicates):
                until(lambda least=least: count(study, "records") >= least)
                marks.append((count(study, "records"), time.perf_counter()))
        each = fmean(float(row["seconds"]) for row in rows(study / "results.csv"))
    (first, start), (last, end) = marks
    return (last - first) / (end - start), each


def workers():
    """replicates a second with one worker and with two"""
    for publish in few(("case", "replicate")):
        (one, each), (two, _) = _rate(publish, 1), _rate(publish, 2)
        yield (
            f"one run a {publish}, {each * 1000:.0f} ms per replicate: {one:.2f} and {two:.2f} a "
            f"second, {two / one:.2f} times"
        )


def publishing():
    """short replicates, each an MLflow run, against Ray Tune trials with its MLflow callback"""
    with tempfile.TemporaryDirectory() as folder:
        run = [
            HUBSWEEP,
            *_study(folder, SHORT + "\nreplicates: {ga1: 100}"),
            *sized((), ["replicates.ga1=1", "--workers", "0"]),
        ]
        ours = 2000 / seconds(lambda: subprocess.run(run, check=True, capture_output=True))
    yield f"hubsweep: {ours:.1f} a second, start-up included"
    for actors, trials in sized((("reused", 200), ("default", 24)), [("reused", 4)]):
        with tempfile.TemporaryDirectory() as folder:
            tune = [sys.executable, "-m", "benchmarks.ray_tune", folder, str(trials), actors]
            env = os.environ | {"PYTHONPATH": str(ROOT)} | private_environment(Path(folder))
            start = time.perf_counter()
            subprocess.run(tune, check=True, capture_output=True, env=env)
            theirs = trials / (time.perf_counter() - start)
        yield f"Ray Tune, {actors} actors: {theirs:.1f}; {ours / theirs:.1f} times slower"


def volume():
    """10,000 and 100,000 short replicates at one run a case"""
    usages = {}
    for total in sized((10_000, 100_000), (20, 40)):
        with tempfile.TemporaryDirectory() as folder:
            run = _study(folder, SHORT + f"\npublish: case\nreplicates: {{ga1: {total // 20}}}")
            run += sized((), ("--workers", 0))
            usages[total], again = command(*run), command(*run)
        usage = usages[total]
        yield (
            f"{total:,}: {usage.seconds:.0f} s, driver {usage.megabytes:.0f} MB; again "
            f"{again.seconds:.1f} s"
        )
    small, large = usages.values()
    each = (large.cpu - small.cpu) / 90_000
    yield (
        f"{large.seconds / small.seconds:.1f} times the time; the driver spends "
        f"{each * 1000:.2f} ms of CPU a replicate"
    )
    with tempfile.TemporaryDirectory() as folder:
        run = _study(folder, "cases: [{generate: 200, p: 20}]\nprocedure: single\npublish: case")
        run += sized((), ("--workers", 0))
        small, large = (
            command(*run, f"replicates.ga1={n}", f"seed={n}") for n in sized((10, 210), (1, 2))
        )
    each = (large.cpu - small.cpu) / 200
    yield f"where every replicate is a call of its own, {1000 * each:.1f} ms"


def actors():
    """an actor's peak memory over the study `beyond`"""
    with tempfile.TemporaryDirectory() as folder:
        usage = command(
            "run", "beyond", *sized((), ["cases={generate: 9, p: 2}"]), "--workspace", folder
        )
    yield f"{usage.actor_megabytes:.0f} MB; the study takes {usage.seconds:.0f} s"
