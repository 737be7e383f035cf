"""Work that could not be done although its input was good."""

import math
import os
import signal
import sys

from hubsolver import Settings

GRACE = 5  # The seconds by which a user's solver may pass its time limit, besides a tenth of that.


class Failure(RuntimeError):
    """Ends a command with its message and exit status 1."""


def longest_run(settings: Settings) -> float:
    """The seconds after which a search is ended by force."""
    if settings.solver and settings.time_limit:
        return 1.1 * settings.time_limit + GRACE
    return math.inf


def overrun(settings: Settings) -> str:
    return (
        f"it overran its time limit of {settings.time_limit:g} s, "
        f"and was ended by force after {longest_run(settings):.0f} s"
    )


class SlowStart(Failure):
    """A private Ray has not come up in time, as happens on a busy machine."""


def check_posix(what: str) -> None:
    if sys.platform == "win32" or not (hasattr(os, "killpg") and hasattr(signal, "SIGHUP")):
        raise Failure(
            f"{what} cannot run on Windows itself: install hubsweep in WSL (`wsl --install`). "
            "solve, evaluate and generate work here"
        )
