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
    modules: dict[str, ModuleType] = field(default_factory=dict)


_imported: dict[tuple[str, Path | None], _Imported] = {}


def _folder_for(solver: Solver) -> Path:
    """The solver's own folder while that has its source, and otherwise a copy of the source."""
    with suppress(OSError):
        own = solver.folder
        if own and all((own / name).read_bytes() == text for name, text in solver.files.items()):
            return own
    folder = Path(tempfile.mkdtemp(prefix="solver"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, text in solver.files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text)
    return folder


@contextmanager
def _own_modules(solver: Solver) -> Iterator[None]:
    """Within this the solver's files take their names, which others' files may have outside."""
    if not solver.files or (solver.folder and is_installed(solver.folder)):
        yield
        return
    key = solver.digest, solver.folder
    if key not in _imported:
        _imported[key] = _Imported(_folder_for(solver))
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
