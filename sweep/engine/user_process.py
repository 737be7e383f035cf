"""Runs users' code in a child of the worker, which may crash, print or hang at no cost to it."""

import math
import os
import select
import shutil
import signal
import tempfile
from contextlib import suppress
from subprocess import TimeoutExpired
from time import monotonic

from hubsolver import InputError, Instance
from hubsolver.compute.children import Child, Link
from hubsolver.core.errors import UserCodeError
from hubsolver.core.functions.loading import running_folder
from hubsolver.search.settings import with_checked_parameters
from sweep.engine.descendants import end_marked, new_mark
from sweep.engine.failures import blamed, longest_run, overrun
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate
from sweep.engine.runner import ONE_THREAD, Improvement, ReplicateRunner

_STARTED = "started"


class UserProcess:
    """Stands in for a `ReplicateRunner`. Its child starts on first use, and after a crash."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._instance = ""  # The one that the child has.

    def compute(self, instance: Instance, replicate: Replicate) -> Record | Failed:
        settings = replicate.search.settings
        if not self._child or self._child.process.poll() is not None:
            self.close()
            mark = new_mark()
            self._child = Child(__name__, ONE_THREAD | {mark: "1"})
            self._child.send(mark)
            self._instance = ""
        child = self._child
        is_new = self._instance != replicate.search.instance
        self._instance = replicate.search.instance
        reported: list[Improvement] = []
        try:
            child.send((instance if is_new else None, replicate))
            deadline = math.inf  # Starting up does not count towards the time limit.
            while not isinstance(reply := child.receive(deadline - monotonic()), Record | Failed):
                if reply == _STARTED:
                    reported = []
                    deadline = monotonic() + longest_run(settings)
                else:
                    reported.append(reply)
            return reply
        except TimeoutError:
            child.close()
            if reported and not replicate.search.options.functions:  # A model might hang again.
                seconds = longest_run(settings)
                if record := ReplicateRunner().overrun(instance, replicate, reported, seconds):
                    return record
            cause = overrun(settings)
        except EOFError:
            with suppress(TimeoutExpired):
                child.process.wait(0.2)
            cause = _death(child.close())
        return Failed(str(UserCodeError(cause, blamed(replicate.search.functions))), traceback="")

    def close(self) -> None:
        if self._child:
            self._child.close()


def _death(status: int) -> str:
    if status >= 0:
        return f"it ended its process, with status {status}"
    return f"its process crashed or was killed ({signal.strsignal(-status)})"


def _guard(parent: Link, folder: str, mark: str) -> None:
    """When the worker lets go or dies, ends the user's code and whatever that has started.

    A process of its own, since a thread could not run beside a loop in compiled code.
    """
    os.setpgid(0, 0)
    os.close(parent.outgoing.fileno())
    hang_up = select.poll()
    hang_up.register(parent.incoming, select.POLLHUP)
    hang_up.poll()
    end_marked(mark, os.getsid(0))
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _attempt(
    runner: ReplicateRunner, instance: Instance, replicate: Replicate, parent: Link
) -> Record | Failed:
    settings = replicate.search.settings
    functions = replicate.search.functions
    os.chdir(running_folder(functions[0]))  # For the files that it opens by relative paths.
    try:
        with_checked_parameters(settings)
        runner.prepare(instance, replicate)
    except InputError as error:  # This node may lack a library that the code imports.
        return Failed(f"{' or '.join(each.role for each in functions)} {error}", traceback="")
    except UserCodeError as error:
        return Failed(str(error), error.traceback)
    parent.send(_STARTED)
    return runner.compute(instance, replicate, parent.send if settings.time_limit else None)


def serve(parent: Link) -> None:
    mark = parent.receive()
    tempfile.tempdir = tempfile.mkdtemp(prefix="solver")
    if not os.fork():
        _guard(parent, tempfile.tempdir, mark)
    runner = ReplicateRunner()
    instance, replicate = parent.receive()
    while True:
        parent.send(_attempt(runner, instance, replicate, parent))
        another, replicate = parent.receive()
        instance = another or instance
