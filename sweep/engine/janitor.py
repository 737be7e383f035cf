"""Clears up after a local Ray, even when the driver is killed.

Two of Ray's agents outlive a killed driver by minutes, and its folder would stay for good.
"""

import select
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil


@contextmanager
def watching(folder: Path) -> Iterator["subprocess.Popen[bytes]"]:
    """A janitor that ends what this process starts within the block, once its input is closed."""
    command = [sys.executable, "-P", __file__, str(folder)]
    janitor = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, start_new_session=True
    )
    assert janitor.stdin and janitor.stdout
    janitor.stdout.readline()
    try:
        yield janitor
    finally:
        with suppress(BrokenPipeError):
            janitor.stdin.write(b"started\n")


def _watch(folder: str) -> None:
    # A Process remembers when it began, so an id that is later reused is left alone.
    driver, started = psutil.Process().parent(), set()
    earlier = set(driver.children(recursive=True))
    print("watching", flush=True)
    starting = True
    while starting:
        starting = not select.select([sys.stdin], [], [], 0.05)[0]
        with suppress(psutil.Error):
            started |= set(driver.children(recursive=True)) - earlier
    sys.stdin.read()
    for process in started:
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(sys.argv[1])
