"""Ends the programs that a user's code has started, also those that have left its process group.

They are known by a variable in their environment, which every program hands on by default.
"""

import os
import secrets
from contextlib import suppress
from time import monotonic, sleep
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hubsolver.compute.children import Link

CLEANING = 1.0  # The seconds that a library's helper processes get to remove their files.


def new_mark() -> str:
    """The name for such a variable."""
    return f"HUBSWEEP_SOLVER_{secrets.token_hex(8).upper()}"


def end_marked(mark: str, session: int | None = None) -> None:
    """Ends all other processes that have the mark, or that are in this session."""
    import psutil

    def belongs(process: psutil.Process) -> bool:
        with suppress(psutil.Error, OSError):
            if process.pid != os.getpid() and process.status() != psutil.STATUS_ZOMBIE:
                is_in_session = session is not None and os.getsid(process.pid) == session
                return is_in_session or mark in process.environ()
        return False

    deadline = monotonic() + CLEANING
    asked: set[psutil.Process] = set()
    while processes := {*filter(belongs, psutil.process_iter())}:
        is_late = monotonic() > deadline
        for process in processes if is_late else processes - asked:
            with suppress(psutil.Error):
                if is_late:
                    process.kill()
                else:
                    process.terminate()  # A resource tracker outlives this, to clean up.
        if is_late:
            return
        asked |= processes
        sleep(0.02)


def serve(parent: "Link") -> None:
    """In a child process, ends the marked programs once its parent has ended, in whatever way."""
    mark = parent.receive()
    with suppress(EOFError):
        parent.receive()
    end_marked(mark)
