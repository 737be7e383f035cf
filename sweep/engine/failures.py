"""Work that could not be done although its input was good."""

import math
import os
import signal
import sys

from hubsolver import Settings
from hubsolver.core.functions.source import UserFunction

GRACE = 5  # The seconds by which a user's code may pass its time limit, besides a tenth of that.


class Failure(RuntimeError):
    """Ends a command with its message and exit status 1."""


def longest_run(settings: Settings) -> float:
    """The seconds after which a search that runs a user's code is ended by force."""
    return 1.1 * settings.time_limit + GRACE if settings.time_limit else math.inf


def overrun(settings: Settings) -> str:
    return (
        f"it overran its time limit of {settings.time_limit:g} s, "
        f"and was ended by force after {longest_run(settings):.0f} s"
    )


def blamed(functions: list[UserFunction]) -> str:
    """How a message names the code that has crashed or hung."""
    return " or ".join(each.label for each in functions)


class SlowStart(Failure):
    """A private Ray has not come up in time, as happens on a busy machine."""


def check_posix(what: str) -> None:
    if sys.platform == "win32" or not (hasattr(os, "killpg") and hasattr(signal, "SIGHUP")):
        raise Failure(
            f"{what} cannot run on Windows itself: install hubsweep in WSL (`wsl --install`). "
            "solve, evaluate and generate work here"
        )
