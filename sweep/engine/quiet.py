"""Keeps what libraries do when they are imported or called from reaching the caller."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Filters belong to the process, so two threads that each saved and restored them would mix them up.
_LOCK = threading.RLock()
_OPENMP = ("KMP_DUPLICATE_LIB_OK", "KMP_INIT_AT_FORK")  # Set by scikit-learn, which Optuna imports.


@contextmanager
def quietly() -> Iterator[None]:
    """For short stretches only: other threads' warnings are silenced meanwhile."""
    with _LOCK, warnings.catch_warnings(action="ignore"):
        unset = [name for name in _OPENMP if name not in os.environ]
        try:
            yield
        finally:
            for name in unset:
                os.environ.pop(name, None)
