"""Runs users' solvers in a child of the worker, which may crash, print or hang at no cost to it."""

import math
import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from hubsolver import InputError, Instance
from hubsolver.core.errors import SolverError
from hubsolver.search.loading import running_folder
from hubsolver.search.settings import with_checked_parameters
from sweep.engine.failures import longest_run, overrun
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate
from sweep.engine.runner import ONE_THREAD, Improvement, ReplicateRunner
from tracking.children import start_module

_DESCRIPTORS = "HUBSWEEP_DESCRIPTORS"
_STARTED = "started"
CLEANING = 1.0  # The seconds that a library's helper processes get to remove their files.


class SolverProcess:
    """Stands in for a `ReplicateRunner`. Its child starts on first use, and after a crash."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._instance = ""  # The one that the child has.

    def compute(self, instance: Instance, replicate: Replicate) -> Record | Failed:
        settings = replicate.search.settings
        if not self._child or self._child.poll() is not None:
            self._start()
        is_new = self._instance != replicate.search.instance
        self._instance = replicate.search.instance
        reported: list[Improvement] = []
        try:
            self._link.send((instance if is_new else None, replicate))
            deadline = math.inf  # Starting up does not count towards the time limit.
            while not isinstance(reply := self._reply(deadline), Record | Failed):
                if reply == _STARTED:
                    reported = []
                    deadline = time.monotonic() + longest_run(settings)
                else:
                    reported.append(reply)
            return reply
        except TimeoutError:
            self._end()
            if record := ReplicateRunner().overrun(
                instance, replicate, reported, longest_run(settings)
            ):
                return record
            cause = overrun(settings)
        except (EOFError, OSError):
            cause = _death(self._end())
        return Failed(str(SolverError(cause, settings.name)), traceback="")

    def close(self) -> None:
        if self._child:
            self._end()

    def _start(self) -> None:
        self.close()
        self._link, link = Pipe()
        lifeline, self._lifeline = Pipe(duplex=False)
        self._instance = ""
        with link, lifeline:
            descriptors = link.fileno(), lifeline.fileno()
            self._child = start_module(
                __name__,
                {**ONE_THREAD, _DESCRIPTORS: " ".join(map(str, descriptors))},
                pass_fds=descriptors,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
            )

    def _reply(self, deadline: float) -> Any:
        assert self._child
        while not self._link.poll(0.1):
            if self._child.poll() is not None:
                raise EOFError
            if time.monotonic() > deadline:
                raise TimeoutError
        return self._link.recv()

    def _end(self) -> int:
        """Ends the child with all that it has started, and gives its exit status."""
        assert self._child
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(0.2)
        self._link.close()
        self._lifeline.close()
        self._child.kill()
        status = self._child.wait()
        self._child = None
        return status


def _death(status: int) -> str:
    if status >= 0:
        return f"it ended its process, with status {status}"
    return f"its process crashed or was killed ({signal.strsignal(-status)})"


def _guard(lifeline: int, folder: str) -> None:
    """When the worker lets go or dies, ends the solver and whatever that has started.

    A process of its own, since a thread could not run beside a loop in compiled code.
    """
    group = os.getpgid(0)
    os.setpgid(0, 0)
    os.read(lifeline, 1)
    with suppress(OSError):
        # The resource trackers of joblib and multiprocessing outlive SIGTERM, to clean up.
        os.killpg(group, signal.SIGTERM)
        deadline = time.monotonic() + CLEANING
        while time.monotonic() < deadline:
            os.killpg(group, 0)  # Raises once the group is empty.
            time.sleep(0.02)
        os.killpg(group, signal.SIGKILL)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _attempt(
    runner: ReplicateRunner, instance: Instance, replicate: Replicate, link: Connection
) -> Record | Failed:
    settings = replicate.search.settings
    os.chdir(running_folder(settings.solver))  # For the files that it opens by relative paths.
    try:
        with_checked_parameters(settings)
        runner.prepare(instance, replicate)
    except InputError as error:  # This node may lack a library that the solver imports.
        return Failed(f"solver {error}", traceback="")
    link.send(_STARTED)
    return runner.compute(instance, replicate, link.send if settings.time_limit else None)


def _serve() -> None:
    descriptor, lifeline = map(int, os.environ.pop(_DESCRIPTORS).split())
    tempfile.tempdir = tempfile.mkdtemp(prefix="solver")
    if not os.fork():
        os.close(descriptor)
        _guard(lifeline, tempfile.tempdir)
    os.set_inheritable(descriptor, False)
    link = Connection(descriptor)
    runner = ReplicateRunner()
    instance, replicate = link.recv()
    while True:
        link.send(_attempt(runner, instance, replicate, link))
        another, replicate = link.recv()
        instance = another or instance


if __name__ == "__main__":
    _serve()
