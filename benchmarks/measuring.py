"""Clocks and gauges."""

import os
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.processes import HUBSWEEP, ROOT

DATA = Path(os.environ.get("HUBSWEEP_DATA", ROOT.parent / "shared" / "data"))
IS_TINY = bool(os.environ.get("BENCH_TINY"))  # Only to see that every benchmark runs.


def sized(full, tiny):
    return tiny if IS_TINY else full


def few(items):
    return list(items)[: sized(None, 1)]


def seconds(work, repeats=1):
    """The least time that `work` takes."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@dataclass
class Usage:
    seconds: float = 0
    cpu: float = 0  # Of the command's own process.
    megabytes: float = 0
    actor_megabytes: float = 0


def command(*arguments, output=None):
    """Runs hubsweep, sampling its time and its peak resident memory."""
    usage, start = Usage(), time.perf_counter()
    with open(output or os.devnull, "w") as out:  # noqa: PTH123
        process = psutil.Popen(
            [HUBSWEEP, *map(str, arguments)], stdout=out, stderr=subprocess.DEVNULL
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                usage.megabytes = max(usage.megabytes, process.memory_info().rss / 2**20)
                usage.cpu = sum(process.cpu_times()[:2])
                for child in process.children(recursive=True):
                    if child.name().startswith("ray::Actor"):
                        usage.actor_megabytes = max(
                            usage.actor_megabytes, child.memory_info().rss / 2**20
                        )
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.2)
    assert process.returncode == 0, arguments
    usage.seconds = time.perf_counter() - start
    return usage


# Overrides that make any tuning tiny.
TINY = (
    *("tune.train={generate: 8, p: 2}", "tune.holdout={generate: 9, p: 2}"),
    *("tune.trials=2", "tune.memetic={trials: 0}"),
)
