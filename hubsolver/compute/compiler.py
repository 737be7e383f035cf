"""How kernels are compiled and cached."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])


def _checksum_of_kernels() -> int:
    """Of every file of the package that holds compiled code."""
    package = Path(__file__).parents[1]
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    marks = (b"from numba", b"from hubsolver.compute.compiler")
    return zlib.crc32(b"".join(text for text in sources if any(mark in text for mark in marks)))


# Numba's cache notices a change to a kernel's own file only. Naming each kernel after all the
# sources makes a change to a callee in another file count too.
_SOURCES = _checksum_of_kernels()


class _CheckedCache(FunctionCache):
    """Numba's cache, with a checksum on its machine code. Whatever is damaged is compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling may raise anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None


class _CheckedFiles(IndexDataCacheFile):
    def _save_data(self, name: str, data: Any) -> None:
        pickled = self._dump(data)
        super()._save_data(name, (zlib.crc32(pickled), pickled))

    def _load_data(self, name: str) -> Any:
        checksum, pickled = super()._load_data(name)
        if zlib.crc32(pickled) != checksum:
            raise pickle.UnpicklingError(name)
        return pickle.loads(pickled)


def kernel(function: Function) -> Function:
    """Compiles a function that allocates nothing, so its inner loops count no references.

    Fast-math stays off: a search must take the same path on every machine of a cluster.
    """
    function.__qualname__ += f"_{_SOURCES:08x}"
    options = {"nogil": True, "error_model": "numpy", "_nrt": False}
    compiled = njit(**options)(function)
    with suppress(RuntimeError):  # No writable folder for the cache.
        compiled._cache = _CheckedCache(function)
    return compiled


def inlined(function: Function) -> Function:
    """Compiles a step of a kernel into that kernel."""
    return njit(forceinline=True, error_model="numpy", _nrt=False)(function)
