"""Reads the users' functions that a study names, wherever in it they stand."""

from pathlib import Path
from typing import Any

from hubsolver import InputError
from hubsolver.core.files.documents import as_list
from hubsolver.core.functions.source import ARGUMENTS, UserFunction, is_function
from hubsolver.search.settings import OPERATORS

_OPAQUE = ("parameters", "model_parameters", "where", "column")  # Their keys are the user's own.
_OF_TRIALS = ("ranges", "starts")  # Their keys may be a solver's parameters.


def with_functions(value: Any, folder: Path, place: tuple[str, ...] = ()) -> Any:
    """A study's data, with a `UserFunction` for each function. Paths start from `folder`."""
    if isinstance(value, list):
        return [with_functions(each, folder, (*place, str(n))) for n, each in enumerate(value)]
    if isinstance(value, dict):
        read = {
            key: each if key in _OPAQUE else with_functions(each, folder, (*place, str(key)))
            for key, each in value.items()
        }
        return _with_dependencies(read, folder, place)
    roles = OPERATORS if {*place} & {*_OF_TRIALS} else ARGUMENTS
    role = next((step for step in reversed(place) if step in roles), None)
    if not role or not (is_function(value) or (role == "solver" and value)):
        return value
    try:
        function = UserFunction.of(value, role, folder)
    except InputError as error:
        raise InputError(error, place=".".join(place)) from None
    if not function.digest:
        cause = f"{function} cannot be sent to workers: it refers to a lock, a file or the like"
        raise InputError(cause, place=".".join(place))
    return function


def _with_dependencies(entry: dict[str, Any], folder: Path, place: tuple[str, ...]) -> Any:
    """Reads the files into the entry's functions, and names them as from those."""

    def extended(function: Any, key: str, names: list[str]) -> Any:
        if isinstance(function, UserFunction) and names:
            function = function.depending_on(names, folder)
            found[key] = list(function.depends)
        return function

    found: dict[str, Any] = {}
    for role in ARGUMENTS.keys() & entry.keys():
        key = "model_depends" if role == "model" else "depends"
        names = list(map(str, as_list(entry.get(key) or [])))
        try:
            functions = [extended(each, key, names) for each in as_list(entry[role])]
        except InputError as error:
            raise InputError(error, place=".".join(place) or None) from None
        found[role] = functions if isinstance(entry[role], list) else functions[0]
    return entry | found
