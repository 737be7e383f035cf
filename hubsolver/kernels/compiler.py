"""How kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's cache notices a change to a kernel's own file only. Naming each kernel after all the
# sources makes a change to a callee in another file count too.
_SOURCES = zlib.crc32(b"".join(p.read_bytes() for p in sorted(Path(__file__).parent.glob("*.py"))))


def kernel(function: Function) -> Function:
    """Compiles a function that allocates nothing, so its inner loops count no references.

    Fast-math stays off: a search must take the same path on every machine of a cluster.
    """
    function.__qualname__ += f"_{_SOURCES:08x}"
    options = {"nogil": True, "error_model": "numpy", "_nrt": False}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # No writable folder for the cache.
        return njit(**options)(function)


def inlined(function: Function) -> Function:
    """Compiles a step of a kernel into that kernel."""
    return njit(forceinline=True, error_model="numpy", _nrt=False)(function)
