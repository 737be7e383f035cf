"""Checks a solver's parameters against its function's signature, and gives them their types."""

import inspect
import json
import math
import operator
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from enum import Enum
from functools import lru_cache, reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.functions.loading import loaded
from hubsolver.core.functions.source import UserFunction

Parameters = dict[str, Any]

_NUMBER = re.compile(r"[-+]?((0|[1-9](_?\d)*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?|[-+]?inf")
_SCIENTIFIC = re.compile(r"[-+]?[\d.]+[eE][-+]?\d+")
_CONSTANTS = {"none": None, "null": None, "true": True, "false": False}
_UNCLEAR = ("yes", "no", "on", "off", "nil", "~")
_SCALARS = (bool, int, float, str)
_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_EMPTY = inspect.Parameter.empty


class MissingParameter(InputError):
    """The function has a parameter without a default, and no value is given for it."""


class Converted(NamedTuple):
    stored: Any  # Plain data, for keys and files. Converting it gives the same again.
    argument: Any


def checked_parameters(solver: UserFunction, given: Parameters) -> Parameters:
    """As they are stored, with the function's plain defaults for those that are left out."""
    with loaded(solver) as function:
        return {name: each.stored for name, each in _converted(solver, function, given).items()}


def are_converted(solver: UserFunction, given: Parameters) -> bool:
    """Whether any of them is more than a number or a text, such as an Enum, a list or None."""
    return _are_converted(solver, solver.digest, json.dumps(given))


@lru_cache(4096)
def _are_converted(solver: UserFunction, _digest: str, given: str) -> bool:
    with loaded(solver) as function:
        values = _converted(solver, function, json.loads(given)).values()
    return any(
        type(each.stored) not in _SCALARS or type(each.argument) not in _SCALARS for each in values
    )


def arguments(solver: UserFunction, function: Callable[..., Any], given: Parameters) -> Parameters:
    """As the function is given them."""
    return {name: each.argument for name, each in _converted(solver, function, given).items()}


def _converted(
    solver: UserFunction, function: Callable[..., Any], given: Parameters
) -> dict[str, Converted]:
    signature = _signature(function)
    try:
        signature.bind_partial("search")
    except TypeError:
        raise InputError("its function must take a search as its first argument", solver) from None
    others = list(signature.parameters.values())[1:]
    named = {each.name: each for each in others if each.kind in _NAMED}
    rest = next((each for each in others if each.kind is each.VAR_KEYWORD), None)
    values = {}
    for name, value in given.items():
        parameter = named.get(name, rest if name.isidentifier() else None)
        if parameter is None:
            hint = suggest(name, named) or f"; it has {', '.join(named) or 'none'}"
            raise InputError(f"the function has no parameter {name!r}{hint}", solver)
        try:
            values[name] = _convert(value, parameter)
        except InputError as error:
            raise InputError(error, solver, f"parameters.{name}") from None
    for name, each in named.items():
        if name not in values and each.default is _EMPTY:
            cause = "is required, as it has no default"
            raise MissingParameter(cause, solver, f"parameters.{name}")
        if name not in values and type(each.default) in _SCALARS:
            values[name] = Converted(each.default, each.default)
            with suppress(InputError):  # So that 1 and 1.0 are one setting.
                values[name] = _convert(each.default, each)
    return {name: values[name] for name in [*named, *values] if name in values}


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    with suppress(NameError, AttributeError):  # An annotation may be for type checkers alone.
        return inspect.signature(function, eval_str=True)
    return inspect.signature(function)


def _convert(value: Any, parameter: inspect.Parameter) -> Converted:
    """YAML leaves 0.10, 1e-3 and None as text, so only the function can tell what they are."""
    default = parameter.default
    kind = parameter.annotation
    if kind is _EMPTY or isinstance(kind, str) or kind is Any:
        kind = _type_like(default)
    is_word = kind is Any and isinstance(default, str) and isinstance(value, str)
    if value is None or (is_word and not _SCIENTIFIC.fullmatch(value)):
        return Converted(value, value)
    is_open = kind is Any and not isinstance(default, str)
    if is_open and isinstance(value, str) and value.lower() in _UNCLEAR:
        raise InputError(f"{value!r} is unclear: write true, false or null, or annotate it as str")
    is_whole = type(default) is int
    parsed = _parsed(value, is_whole, any_case=is_open)
    if kind is np.ndarray:
        return Converted(parsed, np.array(parsed))
    # The text itself comes second, so that `str` keeps it, and `int | str` takes a number.
    readings = [(parsed, False), (value, True), (_parsed(value, is_whole, any_case=True), False)]
    if inspect.isclass(kind) and issubclass(kind, Enum):
        name = str(value).rpartition(".")[2]
        readings += [(each.value, False) for each in kind if each.name == name]
    failures = []
    for reading, numbers_as_text in readings:
        try:
            typed = _validator(kind, numbers_as_text)(reading)
        except ValidationError as failure:
            failures.append(failure)
            continue
        if isinstance(typed, float) and math.isnan(typed) and value is not default:
            raise InputError(f"should be a number, not {value!r}")
        plain = typed.value if isinstance(typed, Enum) else typed
        return Converted(plain if type(plain) in _SCALARS else reading, typed)
    raise InputError(_refusal(failures[0], value))


def _type_like(default: Any) -> Any:
    """The type that a default suggests. A word, such as "auto", often stands in for a number."""
    if isinstance(default, str):
        return str if _NUMBER.fullmatch(default) else Any
    if isinstance(default, Enum):
        return type(default)
    if type(default) is dict:
        return dict[Any, _union(default.values())]  # type: ignore[misc]
    if type(default) is tuple:
        return tuple[_union(default), ...]  # type: ignore[misc]
    if type(default) in (list, set, frozenset):
        return type(default)[_union(default)]
    kinds: dict[type, Any] = {bool: bool, int: int | float, float: float}
    kinds |= {Path: Path, np.ndarray: np.ndarray}
    return next((kind for base, kind in kinds.items() if isinstance(default, base)), Any)


def _union(defaults: Iterable[Any]) -> Any:
    kinds = [_type_like(each) for each in defaults]
    return reduce(operator.or_, kinds) if kinds and Any not in kinds else Any


def _parsed(value: Any, is_whole: bool, any_case: bool) -> Any:
    """With each text that spells a number, None, True or False replaced by that."""
    if isinstance(value, list):
        return [_parsed(each, is_whole, any_case) for each in value]
    if isinstance(value, dict):
        return {key: _parsed(each, is_whole, any_case) for key, each in value.items()}
    if not isinstance(value, str):
        return value
    if any_case or value.istitle():
        value = _CONSTANTS.get(value.lower(), value)
    if not isinstance(value, str) or not _NUMBER.fullmatch(value):
        return value
    with suppress(ValueError):
        return int(value)
    number = float(value)
    return int(number) if is_whole and "e" in value.lower() and number.is_integer() else number


def _validator(kind: Any, numbers_as_text: bool) -> Callable[[Any], Any]:
    try:
        return _cached_validator(kind, repr(kind), numbers_as_text)
    except TypeError:  # The annotation cannot be hashed.
        return _cached_validator.__wrapped__(kind, repr(kind), numbers_as_text)


@lru_cache(256)
def _cached_validator(kind: Any, spelling: str, numbers_as_text: bool) -> Callable[[Any], Any]:
    """`spelling` tells apart unions that differ only in their order."""
    for config in (ConfigDict(coerce_numbers_to_str=numbers_as_text), None):
        with suppress(PydanticUserError):  # A dataclass or a model has a config of its own.
            return TypeAdapter(kind, config=config).validate_python
    return lambda value: value  # A class that pydantic does not know.


def _refusal(failure: ValidationError, value: Any) -> str:
    error = failure.errors()[0]
    should = error["msg"].replace("Input should", "should").partition(", unable to parse")[0]
    cause = f"{should}, not {error['input']!r}"
    if error["type"] in ("list_type", "tuple_type", "set_type"):
        return f"{cause}. A study sweeps a list, so write one list there as [[a, b]]"
    if isinstance(value, dict) and isinstance(error["input"], list):
        return f"{error['loc'][0]} {cause}. A list inside a mapping is not swept: list mappings"
    return cause
