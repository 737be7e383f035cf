"""Clears up after a local Ray, even when the driver is killed.

Two of Ray's agents outlive a killed driver by minutes, and its folder would stay for good.
"""

import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil


def start(folder: Path, others: set[psutil.Process]) -> "subprocess.Popen[bytes]":
    """Watches this process's descendants but `others`, until its standard input is closed."""
    watched = set(psutil.Process().children(recursive=True)) - others
    command = [sys.executable, "-P", __file__, str(folder), *(str(p.pid) for p in watched)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)


def _watch(folder: str, *pids: str) -> None:
    # A Process remembers when it began, so an id that is later reused is left alone.
    processes = []
    for pid in pids:
        with suppress(psutil.Error):
            processes.append(psutil.Process(int(pid)))
    sys.stdin.read()
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(*sys.argv[1:])
