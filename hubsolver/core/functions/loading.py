"""Loads a user's function. This runs the user's code."""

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

from hubsolver.core.errors import InputError, Misuse, UserCodeError, suggest
from hubsolver.core.functions.source import UserFunction, is_installed

_PACKAGE = Path(__file__).parents[2]


@dataclass
class _Copy:
    """A function's source in a temporary folder, and the modules that were imported from there."""

    folder: Path
    original: Path | None
    modules: dict[str, ModuleType] = field(default_factory=dict)


_copies: dict[tuple[str, Path | None], _Copy] = {}


def _copy_of(user: UserFunction) -> _Copy:
    key = user.digest, user.folder
    if key not in _copies:
        folder = Path(tempfile.mkdtemp(prefix="solver"))
        atexit.register(_remove, folder, os.getpid())
        user.write_files(folder)
        _copies[key] = _Copy(folder, user.folder)
    return _copies[key]


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # A forked child leaves the folder to its parent.
        shutil.rmtree(folder, ignore_errors=True)


def running_folder(user: UserFunction) -> Path:
    """Where a function runs. It holds only the declared source, so no other file can affect it."""
    return _copy_of(user).folder


@contextmanager
def _own_modules(user: UserFunction) -> Iterator[None]:
    """Within this the function's files take their names, which others' files may have outside."""
    if not user.files or (user.folder and is_installed(user.folder)):
        yield
        return
    own = _copy_of(user)
    packages = {name.partition("/")[0].removesuffix(".py") for name in user.files}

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
def loaded(user: UserFunction) -> Iterator[Callable[..., Any]]:
    """The function, to be called within the block. Raises InputError."""
    if user.given:
        yield user.given
        return
    if not user.can_run:
        raise InputError(
            f"the {user.label} is only named here, and no code is run from a registry or a "
            f"journal. Name your own copy: --set {user.role}=FILE.py:FUNCTION, or {user.role} in "
            "a study"
        )
    with _own_modules(user):
        try:
            if user.pickled:
                found = {user.function: pickle.loads(user.pickled)}
            else:
                found = vars(importlib.import_module(user.module))
        except (Exception, SystemExit) as error:
            cause = f"cannot be imported:\n{_users_traceback(error)}{_advice_on(error)}"
            raise InputError(cause, user) from None
        if not callable(found.get(user.function)):
            functions = [name for name, value in found.items() if inspect.isfunction(value)]
            hint = suggest(user.function, functions)
            raise InputError(f"there is no function {user.function!r}{hint}", user)
        yield found[user.function]


def failure_of(user: UserFunction, error: BaseException) -> UserCodeError:
    """For an error that the function has raised."""
    if isinstance(error, UserCodeError):  # A solver has called a model, which has failed.
        return error
    cause = f"{type(error).__name__}: {error!s:.300}{_advice_on(error)}"
    if isinstance(error, SystemExit):
        cause = f"it called sys.exit({error.code!r})"
    if isinstance(error, Misuse):
        cause = str(error)
    return UserCodeError(cause, user.label, _users_traceback(error))


def _advice_on(error: BaseException) -> str:
    """The tail of a message on an error that a user's code has raised."""
    if not isinstance(error, FileNotFoundError):
        return ""
    return (
        ". Your code runs from a copy of its source, so name each file that it needs in depends "
        "(for a model, in model_depends)"
    )


def _users_traceback(error: BaseException) -> str:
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
