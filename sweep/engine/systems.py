"""Refuses, with a way out, the systems on which studies cannot run."""

import os
import signal
import sys
from importlib.util import find_spec

from sweep.engine.failures import Failure


def check_posix(what: str) -> None:
    if sys.platform == "win32" or not (hasattr(os, "killpg") and hasattr(signal, "SIGHUP")):
        raise Failure(
            f"{what} cannot run on Windows itself: install hubsweep in WSL (`wsl --install`). "
            "solve, evaluate and generate work here"
        )


def check_for_studies() -> None:
    check_posix("A study")
    if "ray" not in sys.modules and not find_spec("ray"):
        raise Failure("a study needs Ray, which is not installed; there is none for Intel Macs")
