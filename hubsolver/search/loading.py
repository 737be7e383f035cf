"""Loads a user's solver, and checks its parameters. This runs the user's code."""

import atexit
import importlib
import inspect
import pickle
import re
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

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from hubsolver.core.errors import InputError, suggest
from hubsolver.search.source import Solver, is_installed

Parameters = dict[str, Any]

_PACKAGE = Path(__file__).parents[1]
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class MissingParameter(InputError):
    """The function has a parameter without a default, and no value is given for it."""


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


def checked_parameters(solver: Solver, given: Parameters) -> Parameters:
    """As the function's signature types them, with its plain defaults for those left out."""
    with loaded(solver) as function:
        signature = _signature(function)
    try:
        signature.bind_partial("search")
    except TypeError:
        raise InputError("its function must take a search as its first argument", solver) from None
    others = list(signature.parameters.values())[1:]
    named = {each.name: each for each in others if each.kind in _NAMED}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in others)
    values = {}
    for name, value in given.items():
        if name not in named and not (takes_any and name.isidentifier()):
            hint = suggest(name, named) or f"; it has {', '.join(named) or 'none'}"
            raise InputError(f"the function has no parameter {name!r}{hint}", solver)
        try:
            values[name] = _typed(value, named.get(name))
        except ValidationError as failure:
            should = failure.errors()[0]["msg"].replace("Input should", "should")
            raise InputError(f"{should}, not {value!r}", solver, f"parameters.{name}") from None
    for name, each in named.items():
        if name in values:
            continue
        if each.default is each.empty:
            raise MissingParameter(
                "is required, as it has no default", solver, f"parameters.{name}"
            )
        if type(each.default) in (bool, int, float, str):
            values[name] = each.default
            with suppress(ValidationError):  # So that 1 and 1.0 are one setting.
                values[name] = _typed(each.default, each)
    return {name: values[name] for name in [*named, *values] if name in values}


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    with suppress(NameError, AttributeError):  # An annotation may be for type checkers alone.
        return inspect.signature(function, eval_str=True)
    return inspect.signature(function)


def _typed(value: Any, parameter: inspect.Parameter | None) -> Any:
    """YAML leaves 0.10 and 1e-3 as text, so only the function can tell what they are."""
    kind: Any = Any
    if parameter and parameter.annotation is not parameter.empty:
        kind = Any if isinstance(parameter.annotation, str) else parameter.annotation
    if parameter and kind is Any:
        kinds = {bool: bool, int: int | float, float: float, str: str}
        kind = kinds.get(type(parameter.default), Any)
    if kind is not str and isinstance(value, str) and _NUMBER.fullmatch(value):
        value = int(value) if value.lstrip("+-").isdecimal() else float(value)
    if not isinstance(value, int | float | str):
        return value
    try:
        adapter = TypeAdapter(kind, config=ConfigDict(coerce_numbers_to_str=True))
    except PydanticUserError:  # A class of the user's own.
        return value
    typed = adapter.validate_python(value)
    return typed if type(typed) in (bool, int, float, str) else value
