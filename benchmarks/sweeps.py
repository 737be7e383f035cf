"""How fast sweeps are, and how much memory they take."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import fmean

from benchmarks.measuring import command
from tests.processes import rows
from tracking.journal import Journal

SHORT = (
    "cases: [{generate: 20, instance_seed: [0, 1, 2, 3, 4], p: [2, 3, 4, 5]}]\nprocedure: single"
)


def _study(folder, text):
    (path := Path(folder, "bench.yaml")).write_text(text)
    return "run", path, "--workspace", Path(folder, "runs")


def workers():
    """replicates a second with one worker and with two, from the first result to the last"""
    rates = {}
    for count in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            run = _study(
                folder, "cases: [{generate: 170, p: 14}]\nprocedure: single\nreplicates: {ga1: 160}"
            )
            whole = command(*run, "--workers", count).seconds
            with closing(Journal(Path(folder, "runs/bench"))) as journal:
                query = "SELECT posted FROM entries WHERE parent NOT NULL ORDER BY posted"
                arrivals = [posted / 1000 for (posted,) in journal.db.execute(query)]
            each = fmean(
                float(row["seconds"]) for row in rows(Path(folder, "runs/bench/results.csv"))
            )
        rates[count] = (len(arrivals) - arrivals.count(arrivals[0])) / (arrivals[-1] - arrivals[0])
        yield (
            f"{count}: {rates[count]:.2f} a second, {each * 1000:.0f} ms a replicate; the whole "
            f"command {whole:.0f} s"
        )
    yield f"two workers give {rates[2] / rates[1]:.2f} times one worker's rate"


def publishing():
    """short replicates, each an MLflow run, against Ray Tune trials with its MLflow callback"""
    with tempfile.TemporaryDirectory() as folder:
        ours = 2000 / command(*_study(folder, SHORT + "\nreplicates: {ga1: 100}")).seconds
        start = time.perf_counter()
        tune = [sys.executable, "-m", "benchmarks.ray_tune", folder, "200"]
        subprocess.run(
            tune, check=True, capture_output=True, env=os.environ | {"PYTHONPATH": str(Path.cwd())}
        )
        theirs = 200 / (time.perf_counter() - start)
    yield (
        f"hubsweep {ours:.1f} a second, Ray Tune {theirs:.1f}, start-up included: "
        f"{ours / theirs:.1f} times faster"
    )


def volume():
    """10,000 and 100,000 short replicates at one run a case"""
    usages = {}
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            run = _study(folder, SHORT + f"\npublish: case\nreplicates: {{ga1: {count // 20}}}")
            usages[count], again = command(*run), command(*run)
        usage = usages[count]
        yield (
            f"{count:,}: {usage.seconds:.0f} s, driver {usage.megabytes:.0f} MB; again "
            f"{again.seconds:.1f} s"
        )
    few, many = usages.values()
    each = (many.cpu - few.cpu) / 90_000
    yield (
        f"{many.seconds / few.seconds:.1f} times the time; the driver spends {each * 1000:.2f} ms "
        "of CPU a replicate"
    )
    with tempfile.TemporaryDirectory() as folder:
        run = _study(folder, "cases: [{generate: 200, p: 20}]\nprocedure: single\npublish: case")
        few, many = (command(*run, f"replicates.ga1={n}", f"seed={n}") for n in (10, 210))
    yield f"where every replicate is a call of its own, {(many.cpu - few.cpu) / 200 * 1000:.1f} ms"


def actors():
    """an actor's peak memory over the study `beyond`"""
    with tempfile.TemporaryDirectory() as folder:
        usage = command("run", "beyond", "--workspace", folder)
    yield f"{usage.actor_megabytes:.0f} MB; the study takes {usage.seconds:.0f} s"
