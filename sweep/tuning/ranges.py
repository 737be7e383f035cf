"""Reads a study's ranges, conditions, forbidden combinations and starts into a search space."""

import ast
import re
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import permutations
from typing import Any

import numpy as np

from hubsolver import InputError, Settings
from hubsolver.core.errors import suggest
from hubsolver.core.files.documents import as_list
from hubsolver.search.settings import OPERATORS, changed, with_checked_parameters
from sweep.study.columns import column_of, settings_cells
from sweep.study.schema import Ranges, Starts
from sweep.study.settings import flattened
from sweep.tuning.result import Params
from sweep.tuning.space import STEP, Comparison, Parameter, Range, Space

GA_RANGES: Ranges = {
    "crossover": [0.0, 1.0],
    "mutation": [0.05, 1.0],
    "population": [2, 60],
    "iterations": [10, 5000],
}
MEMETIC_RANGES: Ranges = {
    "crossover": [0.0, 1.0],
    "mutation": [0.2, 1.0],
    "population": [2, 24],
    "moves": [1, 12],
    "spacing": [1, 4],
    "stagnation": [1, 24],
}

_TUNABLE = (
    *("population", "iterations", "moves", "spacing", "stagnation", "effort"),
    *("crossover", "mutation", "survivors", "start", "local_search"),
    *(*OPERATORS, "tournament_size"),
)
_FORMS = "[low, high], {range: [low, high]}, {log: [low, high]}, {choices: [...]} or one value"
LONGEST_RULE = 300
_SYMBOLS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}


def read_space(
    base: Settings, ranges: Ranges, forbid: list[str], source: str, with_defaults: bool = True
) -> Space:
    """The study's ranges, perhaps laid over the method's default ones."""
    defaults = GA_RANGES if base.method == "ga" else MEMETIC_RANGES
    wanted = (defaults if with_defaults and not base.solver else {}) | flattened(ranges)
    try:
        read = dict(_range(base, key, given) for key, given in wanted.items())
        read = _parents_first(read if base.solver else _with_tournaments_only(read, base))
    except InputError as error:
        raise InputError(error, f"{source}.ranges") from None
    if not read:
        known = f"; it has {', '.join(base.parameters)}" if base.parameters else ""
        cause = f"name the parameters of {base.name} that are to be tuned{known}"
        raise InputError(cause, f"{source}.ranges")
    try:
        space = Space(read, tuple(_rule(text, read, base) for text in forbid))
    except InputError as error:
        raise InputError(error, f"{source}.forbid") from None
    if space.sample(np.random.default_rng(0)) is None:
        raise InputError("rules out all or nearly all configurations", f"{source}.forbid")
    return space


def _with_tournaments_only(ranges: dict[str, Range], base: Settings) -> dict[str, Range]:
    """A tournament's size is active only where there is one."""
    size = ranges.get("tournament_size")
    if size and "selection" in ranges:
        when = size.when | {"selection": ("tournament",)}
        return ranges | {"tournament_size": replace(size, when=when)}
    if size and base.selection != "tournament":
        raise InputError("needs the selection tournament", place="tournament_size")
    return ranges


def _checked(base: Settings, key: str, value: Any) -> tuple[str, Any]:
    """A key's name in trials, and a value of the type that it has."""
    if base.solver or (base.functions and key.startswith("parameters.")):
        key = key.removeprefix("parameters.")
        trying = with_checked_parameters(changed(base, {"parameters": {key: value}}, None))
        return column_of(f"parameters.{key}"), trying.parameters[key]
    if key not in _TUNABLE or key in {*base.unread} - {"tournament_size"}:
        other = "; a solver is named in tune.settings, and discounts go under tune.discounts"
        cause = f"not a setting that can be tuned here{suggest(key, _TUNABLE) or other}"
        raise InputError(cause, place=key)
    trying = changed(base, {key: value}, None)
    if key in OPERATORS:
        with_checked_parameters(trying)
    return key, getattr(trying, key)


def _range(base: Settings, key: str, given: Any) -> tuple[str, Range]:
    form = None
    when = {}
    if isinstance(given, dict) and len(given.keys() - {"when"}) == 1:
        when = _condition(base, key, given.get("when", {}))
        (form,) = given.keys() - {"when"}
        given = given[form]
    if isinstance(given, str) and (ends := re.fullmatch(r"(-?[\d.]*\d)\.\.(-?[\d.]+)", given)):
        given = list(ends.groups())
    listed = as_list(given)
    is_plain = all(each is None or isinstance(each, int | float | str) for each in listed)
    if form == "choices" and not is_plain:
        cause = "a choice cannot be a list or a mapping; give each a name, and choose among those"
        raise InputError(cause, place=key)
    if form not in (None, "range", "log", "choices") or not listed or not is_plain:
        raise InputError(f"should be {_FORMS}", place=key)
    names, values = zip(*(_checked(base, key, value) for value in listed), strict=True)
    are_numbers = all(map(_is_number, values))
    if form == "choices" or (form is None and not are_numbers):
        return names[0], Range(tuple(dict.fromkeys(values)), is_choice=True, when=when)
    if not are_numbers or len(values) > 2 or not -1e100 < values[0] <= values[-1] < 1e100:
        cause = (
            f"should be a range [low, high], not {list(values)}; choices go in {{choices: [...]}}"
        )
        raise InputError(cause, place=key)
    low = values[0]
    high = values[-1]
    if form == "log" and low <= 0:
        raise InputError("a logarithmic range must lie above 0", place=key)
    if form != "log" and not base.solver and isinstance(low, float):
        return names[0], replace(Range.in_hundredths(low, high), when=when)
    return names[0], Range((low, high), asks_log=form == "log", when=when)


def _condition(base: Settings, key: str, when: Any) -> dict[str, tuple[Any, ...]]:
    if not isinstance(when, dict) or [] in when.values():
        raise InputError("when should be like {accept: annealing}", place=key)
    condition = {}
    for other, given in when.items():
        checked = [_checked(base, str(other), value) for value in as_list(given)]
        condition[checked[0][0]] = tuple(value for _, value in checked)
    return condition


def _parents_first(ranges: dict[str, Range]) -> dict[str, Range]:
    for name, within in ranges.items():
        for parent, values in within.when.items():
            if parent not in ranges:
                raise InputError(f"when names {parent}, which has no range", place=name)
            if ranges[parent].size == float("inf"):
                raise InputError(f"when needs choices or whole numbers for {parent}", place=name)
            for value in values:
                if not _holds(ranges[parent], value):
                    raise InputError(f"when: {parent} is never {value!r}", place=name)
    try:
        order = TopologicalSorter({name: each.when for name, each in ranges.items()}).static_order()
        depth: dict[str, int] = {}
        for name in order:
            depth[name] = max((depth[parent] + 1 for parent in ranges[name].when), default=0)
    except CycleError as error:
        raise InputError(f"the conditions form a circle: {', '.join(error.args[1])}") from None
    return {name: ranges[name] for name in sorted(ranges, key=depth.__getitem__)}


def _rule(text: str, ranges: dict[str, Range], base: Settings) -> tuple[Comparison, ...]:
    """Parses comparisons that are joined by `and`. The text is never run."""
    unreadable = InputError("should be a comparison, such as 'kmin > kmax'", place=f"{text!r:.80}")
    if len(text) > LONGEST_RULE:
        raise InputError(
            f"{unreadable.cause}, of at most {LONGEST_RULE} characters", unreadable.place
        )
    try:
        tree = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise unreadable from None
    is_joined = isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And)
    rule = []
    for part in tree.values if isinstance(tree, ast.BoolOp) and is_joined else [tree]:
        if not isinstance(part, ast.Compare) or len(part.ops) > 1:
            raise unreadable
        symbol = _SYMBOLS.get(type(part.ops[0]))
        if not symbol:
            raise unreadable
        try:
            left, right = (_side(node, ranges, base) for node in (part.left, *part.comparators))
            _check_comparable(left, symbol, right, ranges)
        except InputError as error:
            raise InputError(error, place=repr(text)) from None
        rule.append(Comparison(left, symbol, right))
    return tuple(rule)


def _side(node: ast.expr, ranges: dict[str, Range], base: Settings) -> Any:
    """A parameter that has a range, the value of one that has none, or a value as written."""
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        word = ast.unparse(node)
    name = column_of(f"parameters.{word.removeprefix('parameters.')}") if base.solver else word
    if name in ranges:
        return Parameter(name)
    choices = {str(value).lower(): value for each in ranges.values() for value in each.values}
    known = choices | settings_cells(base)
    for spelling in (name, word.lower()):
        if spelling in known:
            return known[spelling]
    raise InputError(f"{word} is neither a parameter nor a value{suggest(word, ranges)}")


def _check_comparable(left: Any, symbol: str, right: Any, ranges: dict[str, Range]) -> None:
    parameters = [side for side in (left, right) if isinstance(side, Parameter)]
    constants = [side for side in (left, right) if not isinstance(side, Parameter)]
    if not parameters:
        raise InputError("names no parameter that has a range")
    for one, other in permutations(parameters, 2):
        if one.name in ranges[other.name].values:
            raise InputError(
                f"{one.name} is ambiguous: it is a parameter, and a choice of {other.name}. "
                f"For the choice, write '{one.name}' in quotes"
            )
    within = ranges[parameters[0].name]
    values = [value for each in parameters for value in ranges[each.name].values] + constants
    if symbol not in ("==", "!=") and not all(map(_is_number, values)):
        raise InputError(f"{symbol} compares numbers only")
    if symbol in ("==", "!=") and constants and not _holds(within, constants[0]):
        raise InputError(f"{parameters[0].name} is never {constants[0]!r}")


def first_trials(space: Space, base: Settings, starts: Starts, source: str) -> list[Params]:
    """The study's starts, then the defaults as far as the ranges allow, then the midpoint.

    What a start leaves out is as in the defaults.
    """
    cells = settings_cells(base)
    middle = {name: within.at(0.5) for name, within in space.ranges.items()}
    defaults = middle | {
        name: _fitted(within, cells[name])
        for name, within in space.ranges.items()
        if within.is_choice or _is_number(cells.get(name))
        if name in cells
    }
    points = []
    for index, start in enumerate(starts):
        try:
            points.append(_start(space, base, defaults, start))
        except InputError as error:
            raise InputError(error, f"{source}.starts.{index}") from None
    points += filter(space.allows, map(space.active, (defaults, middle)))
    return list({str(point): point for point in points}.values())


def _start(space: Space, base: Settings, defaults: Params, start: dict[str, Any]) -> Params:
    own = dict(_checked(base, key, value) for key, value in flattened(start).items())
    for name, value in own.items():
        if name not in space.ranges:
            raise InputError("has no range, so it is not tuned", place=name)
        if not _holds(within := space.ranges[name], value):
            steps = f" in steps of {STEP}" if within.step else ""
            raise InputError(f"{value!r} is not within {within.as_written()}{steps}", place=name)
    point = space.active(defaults | own)
    if inactive := own.keys() - point.keys():
        raise InputError("is not active with the start's other values", place=min(inactive))
    if not space.allows(point):
        raise InputError("is ruled out by tune.forbid")
    return point


def discount_space(ranges: dict[str, list[float]], own: list[Params], source: str) -> Space:
    """The factors' ranges, in which alpha stays a step below chi and gamma.

    `own` has each case's factors, which apply where there is no range.
    """
    ends = {name: list(bounds) for name, bounds in ranges.items()}
    alpha = ends["alpha"][0] if "alpha" in ends else max(each["alpha"] for each in own)
    for name in ("chi", "gamma"):
        low, high = ends.get(name, [min(each[name] for each in own)] * 2)
        if high < round(alpha + STEP, 10):
            raise InputError(f"alpha is at least {alpha:g}, so not below {name} ({high:g})", source)
        if name in ends:
            ends[name][0] = max(low, round(alpha + STEP, 10))
        if "alpha" in ends:
            ends["alpha"][1] = min(ends["alpha"][1], round(high - STEP, 10))
    rules = tuple(
        (Comparison(Parameter("alpha", STEP), ">", Parameter(name)),) for name in ("chi", "gamma")
    )
    return Space({name: Range.in_hundredths(*bounds) for name, bounds in ends.items()}, rules)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _fitted(within: Range, value: Any) -> Any:
    nearest = within.nearest(value)
    if within.is_whole:
        return round(nearest)
    return round(nearest, 2) if within.step else nearest


def _holds(within: Range, value: Any) -> bool:
    return (within.is_choice or _is_number(value)) and _fitted(within, value) == value
