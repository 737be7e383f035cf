"""Loads a user's solver. This runs the user's code."""

import atexit
import importlib
import inspect
import pickle
import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from hubsolver.core.errors import InputError, suggest
from hubsolver.search.source import Solver, is_installed

_PACKAGE = Path(__file__).parents[1]


@dataclass
class _Imported:
    folder: Path
    stamps: list[object]  # Of the files there, when they were known to hold the solver's source.
    modules: dict[str, ModuleType] = field(default_factory=dict)


_imported: dict[tuple[str, Path | None], _Imported] = {}


def _stamps(solver: Solver, folder: Path) -> list[object]:
    """They change with any edit, even one that is undone."""
    with suppress(OSError):
        stats = [(folder / name).stat() for name in solver.files]
        return [(each.st_ino, each.st_size, each.st_ctime_ns) for each in stats]
    return []


def was_edited(solver: Solver) -> bool:
    """Whether the files that the solver was loaded from have changed since."""
    own = _imported.get((solver.digest, solver.folder))
    return own is not None and own.stamps != _stamps(solver, own.folder)


def _place_for(solver: Solver) -> _Imported:
    """The solver's own folder while that has its source, and otherwise a copy of the source."""
    own = solver.folder
    if own and not was_edited(solver):
        stamps = _stamps(solver, own)
        with suppress(OSError):
            if all((own / name).read_bytes() == text for name, text in solver.files.items()):
                return _Imported(own, stamps)
    folder = Path(tempfile.mkdtemp(prefix="solver"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    solver.write_files(folder)
    return _Imported(folder, _stamps(solver, folder))


@contextmanager
def _own_modules(solver: Solver) -> Iterator[None]:
    """Within this the solver's files take their names, which others' files may have outside."""
    if not solver.files or (solver.folder and is_installed(solver.folder)):
        yield
        return
    key = solver.digest, solver.folder
    if key not in _imported or was_edited(solver):
        _imported[key] = _place_for(solver)
        importlib.invalidate_caches()
    own = _imported[key]
    packages = {name.partition("/")[0].removesuffix(".py") for name in solver.files}

    def taken_out() -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in packages]
        return {name: sys.modules.pop(name) for name in names}

    others = taken_out()
    sys.modules.update(own.modules)
    sys.path.insert(0, str(own.folder))
    # Python would take compiled code for current after an edit within the same second.
    had_none = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = had_none
        sys.path.remove(str(own.folder))
        own.modules |= taken_out()
        sys.modules.update(others)


@contextmanager
def loaded(solver: Solver) -> Iterator[Callable[..., Any]]:
    """The solver's function, to be called within the block. Raises InputError."""
    if solver.given:
        yield solver.given
        return
    if not (solver.module or solver.pickled):
        raise InputError(
            f"the solver {solver.name} is only named here, and no code is run from a registry or a "
            "journal. Name your own copy: --set solver=FILE.py:FUNCTION, or solver in a study"
        )
    with _own_modules(solver):
        try:
            if solver.pickled:
                found = {solver.function: pickle.loads(solver.pickled)}
            else:
                found = vars(importlib.import_module(solver.module))
        except (Exception, SystemExit) as error:
            raise InputError(f"cannot be imported:\n{users_traceback(error)}", solver) from None
        if not callable(found.get(solver.function)):
            functions = [name for name, value in found.items() if inspect.isfunction(value)]
            hint = suggest(solver.function, functions)
            raise InputError(f"there is no function {solver.function!r}{hint}", solver)
        yield found[solver.function]


def users_traceback(error: BaseException) -> str:
    """Without the frames of hubsolver and of Python's own importing."""
    shown = traceback.TracebackException.from_exception(error)
    shown.stack[:] = [
        frame
        for frame in shown.stack
        if "importlib" not in frame.filename and not Path(frame.filename).is_relative_to(_PACKAGE)
    ]
    return "".join(shown.format()).rstrip()[-5000:]
