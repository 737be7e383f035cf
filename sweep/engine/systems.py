"""Refuses, with a way out, the systems on which studies cannot run."""

import os
import signal
import sys

from sweep.engine.failures import Failure


def check_posix(what: str) -> None:
    if sys.platform == "win32" or not (hasattr(os, "killpg") and hasattr(signal, "SIGHUP")):
        raise Failure(
            f"{what} cannot run on Windows itself: install hubsweep in WSL (`wsl --install`). "
            "solve, evaluate and generate work here"
        )
