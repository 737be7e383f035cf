"""Loads a user's solver. This runs the user's code."""

import atexit
import importlib
import inspect
import os
import pickle
import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.functions.source import UserFunction, is_installed

_PACKAGE = Path(__file__).parents[2]


@dataclass
class _Copy:
    """A solver's source in a temporary folder, and the modules that were imported from there."""

    folder: Path
    original: Path | None
    modules: dict[str, ModuleType] = field(default_factory=dict)


_copies: dict[tuple[str, Path | None], _Copy] = {}


def _copy_of(solver: UserFunction) -> _Copy:
    key = solver.digest, solver.folder
    if key not in _copies:
        folder = Path(tempfile.mkdtemp(prefix="solver"))
        atexit.register(_remove, folder, os.getpid())
        solver.write_files(folder)
        _copies[key] = _Copy(folder, solver.folder)
    return _copies[key]


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked child leaves the folder to its parent.
        shutil.rmtree(folder, ignore_errors=True)


def running_folder(solver: UserFunction) -> Path:
    """Where a solver runs. It holds only the declared source, so no other file can affect it."""
    return _copy_of(solver).folder


@contextmanager
def _own_modules(solver: UserFunction) -> Iterator[None]:
    """Within this the solver's files take their names, which others' files may have outside."""
    if not solver.files or (solver.folder and is_installed(solver.folder)):
        yield
        return
    own = _copy_of(solver)
    packages = {name.partition("/")[0].removesuffix(".py") for name in solver.files}

    def taken_out() -> dict[str, ModuleType]:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in packages]
        return {name: sys.modules.pop(name) for name in names}

    others = taken_out()
    sys.modules.update(own.modules)
    sys.path.insert(0, str(own.folder))
    try:
        yield
    finally:
        sys.path.remove(str(own.folder))
        own.modules |= taken_out()
        sys.modules.update(others)


@contextmanager
def loaded(solver: UserFunction) -> Iterator[Callable[..., Any]]:
    """The solver's function, to be called within the block. Raises InputError."""
    if solver.given:
        yield solver.given
        return
    if not solver.can_run:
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
            cause = f"cannot be imported:\n{users_traceback(error)}{advice_on(error)}"
            raise InputError(cause, solver) from None
        if not callable(found.get(solver.function)):
            functions = [name for name, value in found.items() if inspect.isfunction(value)]
            hint = suggest(solver.function, functions)
            raise InputError(f"there is no function {solver.function!r}{hint}", solver)
        yield found[solver.function]


def advice_on(error: BaseException) -> str:
    """The tail of a message on an error that a user's code has raised."""
    if not isinstance(error, FileNotFoundError):
        return ""
    return ". A solver runs from a copy of its source, so name each file that it needs in depends"


def users_traceback(error: BaseException) -> str:
    """With the user's own paths, and without the frames of hubsolver and of Python's importing."""
    shown = traceback.TracebackException.from_exception(error)
    shown.stack[:] = [
        frame
        for frame in shown.stack
        if "importlib" not in frame.filename and not Path(frame.filename).is_relative_to(_PACKAGE)
    ]
    text = "".join(shown.format())
    for copy in _copies.values():
        text = text.replace(f'File "{copy.folder}', f'File "{copy.original or copy.folder}')
    return text.rstrip()[-5000:]
