"""Checks the parameters of a user's function against its signature, and gives them their types."""

import inspect
import json
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from enum import Enum
from functools import lru_cache, partial, reduce
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import (
    BeforeValidator,
    ConfigDict,
    JsonValue,
    PydanticUserError,
    TypeAdapter,
    ValidationError,
)

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.functions.loading import loaded
from hubsolver.core.functions.source import ARGUMENTS, UserFunction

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


def checked_parameters(users: Sequence[UserFunction], given: Parameters) -> Parameters:
    """As they are stored. Each must be a parameter of one of the functions."""
    with ExitStack() as stack:
        functions = [(user, stack.enter_context(loaded(user))) for user in users]
        own = [_own_parameters(*each) for each in functions]
        known = [name for named, _ in own for name in named]
        for name in given:
            if name not in known and not (name.isidentifier() and any(rest for _, rest in own)):
                hint = suggest(name, known) or f"; it has {', '.join(known) or 'none'}"
                cause = f"the function has no parameter {name!r}{hint}"
                raise InputError(cause, " or ".join(users))
        converted = (_converted(*each, given) for each in functions)
        return {name: each.stored for values in converted for name, each in values.items()}


def as_data(value: Any) -> Any:
    """A parameter that is given from Python, as YAML would give it."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, list | tuple):
        return [as_data(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


ParameterValues = dict[str, Annotated[JsonValue, BeforeValidator(as_data)]]


def are_converted(solver: UserFunction, given: Parameters) -> bool:
    """Whether any of them is more than a number or a text, such as an Enum, a list or None."""
    return _are_converted(solver, json.dumps(given))


@lru_cache(4096)
def _are_converted(solver: UserFunction, given: str) -> bool:
    with loaded(solver) as function:
        values = _converted(solver, function, json.loads(given)).values()
    return any(
        type(each.stored) not in _SCALARS or type(each.argument) not in _SCALARS for each in values
    )


@contextmanager
def bound(user: UserFunction, given: Parameters) -> Iterator[Callable[..., Any]]:
    """The function with its parameters, to be called within the block."""
    with loaded(user) as function:
        keywords = {name: x.argument for name, x in _converted(user, function, given).items()}
        yield partial(function, **keywords)


def _own_parameters(
    user: UserFunction, function: Callable[..., Any]
) -> tuple[dict[str, inspect.Parameter], inspect.Parameter | None]:
    """Those that have names, and the one that takes any other."""
    signature = _signature(function)
    first = ARGUMENTS[user.role]
    try:
        signature.bind_partial(*first)
    except TypeError:
        raise InputError(f"its function must take ({', '.join(first)}) first", user) from None
    others = list(signature.parameters.values())[len(first) :]
    rest = next((each for each in others if each.kind is each.VAR_KEYWORD), None)
    return {each.name: each for each in others if each.kind in _NAMED}, rest


def _converted(
    user: UserFunction, function: Callable[..., Any], given: Parameters
) -> dict[str, Converted]:
    """Those that the function has.

    A solver's or a model's plain defaults are added. Operators share their parameters, so one's
    default must not reach another.
    """
    named, rest = _own_parameters(user, function)
    key = "model_parameters" if user.role == "model" else "parameters"
    values = {}
    for name, value in given.items():
        if parameter := named.get(name, rest):
            try:
                values[name] = _convert(value, parameter)
            except InputError as error:
                raise InputError(error, user, f"{key}.{name}") from None
    for name, each in named.items():
        if name in values:
            continue
        if each.default is _EMPTY:
            raise MissingParameter("is required, as it has no default", user, f"{key}.{name}")
        if type(each.default) in _SCALARS and user.role in ("solver", "model"):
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
    is_whole = _is_whole(default)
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


def _is_whole(default: Any) -> bool:
    """Whether it is an integer, or a collection of nothing else."""
    if isinstance(default, dict):
        return _is_whole(list(default.values()))
    if isinstance(default, list | tuple | set | frozenset):
        return bool(default) and all(map(_is_whole, default))
    return type(default) is int


def _union(defaults: Iterable[Any]) -> Any:
    kinds = [_type_like(each) for each in defaults]
    return reduce(operator.or_, kinds) if kinds and Any not in kinds else Any


def _parsed(value: Any, is_whole: bool, any_case: bool) -> Any:
    """With each text that spells a number, None, True or False replaced by that."""
    if isinstance(value, list):
        return [_parsed(each, is_whole, any_case) for each in value]
    if isinstance(value, dict):
        return {key: _parsed(each, is_whole, any_case) for key, each in value.items()}
    if isinstance(value, float) and is_whole and value.is_integer() and abs(value) < 1e18:
        return int(value)
    if not isinstance(value, str):
        return value
    if any_case or value.istitle():
        value = _CONSTANTS.get(value.lower(), value)
    if not isinstance(value, str) or not _NUMBER.fullmatch(value):
        return value
    with suppress(ValueError):
        return int(value)
    return _parsed(float(value), is_whole, any_case)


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
