"""Keeps libraries' warnings from the caller, without changing the caller's filters."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Filters belong to the process, so two threads that each saved and restored them would mix them up.
_LOCK = threading.RLock()


@contextmanager
def quietly() -> Iterator[None]:
    """For short stretches only: other threads' warnings are silenced meanwhile."""
    with _LOCK, warnings.catch_warnings(action="ignore"):
        yield
