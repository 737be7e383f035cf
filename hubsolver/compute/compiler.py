"""How kernels are compiled and cached."""

import os
import pickle
import stat
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from numba import config, njit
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

before_compiling: list[Callable[[], None]] = []  # Each is called once, and then removed.


class _CheckedCache(FunctionCache):
    """Numba's cache, with a checksum on its machine code. Whatever is damaged is compiled again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if compiled := super().load_overload(signature, context):
                return compiled
        except Exception:  # Unpickling may raise anything.
            try:
                self.flush()
            except OSError:
                self.disable()
        while before_compiling:
            before_compiling.pop()()
        return None


class _CheckedFiles(IndexDataCacheFile):
    """Numba numbers its files without a lock, so one may hold another processor's code."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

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
    try:
        compiled._cache = _CheckedCache(function)
    except RuntimeError:  # Neither the package's folder nor the user's home can be written to.
        _cache_privately(compiled, function)
    return compiled


def _cache_privately(compiled: Any, function: Callable[..., Any]) -> None:
    """In a temporary folder that no other user can write to, since a cache holds code that is run.

    Without such a folder, every process compiles for itself.
    """
    usual = vars(config)["CACHE_DIR"]
    with suppress(OSError, RuntimeError, AttributeError):  # Windows has no user ids.
        folder = Path(tempfile.gettempdir(), f"hubsweep-kernels-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        if (
            stat.S_ISDIR(status.st_mode)
            and status.st_uid == os.getuid()
            and not status.st_mode & 0o77
        ):
            vars(config)["CACHE_DIR"] = str(folder)
            compiled._cache = _CheckedCache(function)
    vars(config)["CACHE_DIR"] = usual


def inlined(function: Function) -> Function:
    """Compiles a step of a kernel into that kernel."""
    return njit(forceinline=True, error_model="numpy", _nrt=False)(function)
