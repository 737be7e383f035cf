"""What a tuner may choose from."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

from hubsolver import InputError, Settings
from hubsolver.backend import as_list, changed, suggest, with_checked_parameters
from sweep.study.columns import column_of, settings_cells
from sweep.study.schema import Ranges, Starts
from sweep.study.settings import flattened
from sweep.tuning.findings import Params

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
STEP = 0.01  # Of probabilities and discounts.

_TUNABLE = (
    *("population", "iterations", "moves", "spacing", "stagnation", "effort"),
    *("crossover", "mutation", "survivors", "start", "local_search"),
)
_FORMS = "[low, high], {log: [low, high]}, {choices: [...]} or one value"


@dataclass(frozen=True)
class Range:
    """`values` are the choices, or else the two ends. Ends that are both whole make it whole."""

    values: tuple[Any, ...]
    is_choice: bool = False
    asks_log: bool = False
    step: float | None = None

    @classmethod
    def in_hundredths(cls, low: float, high: float) -> "Range":
        """If its ends allow that."""
        on_grid = round(low, 2) == low and round(high, 2) == high
        return cls((float(low), float(high)), step=STEP if on_grid else None)

    @property
    def is_whole(self) -> bool:
        return not self.is_choice and all(isinstance(end, int) for end in self.values)

    @property
    def is_log(self) -> bool:
        return self.asks_log or (self.is_whole and 0 < 10 * self.values[0] < self.values[1])

    @property
    def size(self) -> float:
        """How many values it holds."""
        if self.is_choice or self.values[0] == self.values[1]:
            return len(set(self.values))
        step = 1 if self.is_whole else self.step
        return round((self.values[1] - self.values[0]) / step) + 1 if step else math.inf

    def levels(self, count: int) -> list[Any]:
        """So many of its values, evenly spread from end to end, and perhaps repeated."""
        shares = [index / max(count - 1, 1) for index in range(count)]
        if self.is_choice:
            return [self.values[round(share * (len(self.values) - 1))] for share in shares]
        low, high = self.values
        if self.is_log and count < self.size:
            levels = [low * (high / low) ** share for share in shares]
        else:
            levels = [low + share * (high - low) for share in shares]
        return [round(level) if self.is_whole else self.tidied(level) for level in levels]

    def tidied(self, value: float) -> float:
        """Without digits that mean nothing."""
        low, high = self.values
        if self.asks_log:
            return self.nearest(float(f"{value:.4g}"))
        digits = 10 if self.step or low == high else 4 - math.floor(math.log10(high - low))
        return self.nearest(round(value, digits))

    def nearest(self, value: Any) -> Any:
        if self.is_choice:
            return value if value in self.values else self.values[0]
        return min(max(value, self.values[0]), self.values[1])

    def as_written(self) -> Any:
        """For a fingerprint or a description."""
        if self.is_choice and not isinstance(self.values[0], str):
            return {"choices": list(self.values)}
        return {"log": list(self.values)} if self.asks_log else list(self.values)


Space = dict[str, Range]


def as_written(space: Space) -> Ranges:
    return {name: each.as_written() for name, each in space.items()}


def every_point(space: Space, most: int) -> list[Params] | None:
    """None if the space holds more than `most`."""
    if math.prod(each.size for each in space.values()) > most:
        return None
    levels = (each.levels(int(each.size)) for each in space.values())
    return [dict(zip(space, values, strict=True)) for values in product(*levels)]


def configured(base: Settings, params: Params) -> Settings:
    """`base` with a tuner's choices: a solver's parameters, or else the method's own settings."""
    if not base.solver:
        return base.model_copy(update=params)
    own = {name.removeprefix("parameters."): value for name, value in params.items()}
    return base.model_copy(update={"parameters": base.parameters | own})


def point_of(settings: Settings, space: Space) -> Params:
    """The reverse of `configured`."""
    cells = settings_cells(settings)
    return {name: cells.get(name) for name in space}


def _checked(base: Settings, key: str, value: Any) -> tuple[str, Any]:
    """A key's name in trials, and a value of the type that it has."""
    if base.solver:
        key = key.removeprefix("parameters.")
        trying = with_checked_parameters(changed(base, {"parameters": {key: value}}, None))
        return column_of(f"parameters.{key}"), trying.parameters[key]
    if key not in _TUNABLE or key in base.unread:
        other = "; a solver is named in tune.settings, and discounts go under tune.discounts"
        cause = f"not a setting that can be tuned here{suggest(key, _TUNABLE) or other}"
        raise InputError(cause, place=key)
    return key, getattr(changed(base, {key: value}, None), key)


def space_of(base: Settings, ranges: Ranges, source: str) -> Space:
    """The method's default ranges with the study's own laid over them."""
    defaults = GA_RANGES if base.method == "ga" else MEMETIC_RANGES
    wanted = ({} if base.solver else defaults) | flattened(ranges)
    try:
        space = dict(_range(base, key, given) for key, given in wanted.items())
    except InputError as error:
        raise InputError(error, source) from None
    if not space:
        known = f"; it has {', '.join(base.parameters)}" if base.parameters else ""
        raise InputError(f"name the parameters of {base.name} that are to be tuned{known}", source)
    return space


def _range(base: Settings, key: str, given: Any) -> tuple[str, Range]:
    form = None
    if isinstance(given, dict) and len(given) == 1:
        ((form, given),) = given.items()
    listed = as_list(given)
    is_plain = all(each is None or isinstance(each, int | float | str) for each in listed)
    if form not in (None, "log", "choices") or not listed or not is_plain:
        raise InputError(f"should be {_FORMS}", place=key)
    names, values = zip(*(_checked(base, key, value) for value in listed), strict=True)
    are_numbers = all(type(value) in (int, float) for value in values)
    if form == "choices" or (form is None and not are_numbers):
        return names[0], Range(tuple(dict.fromkeys(values)), is_choice=True)
    if not are_numbers or len(values) > 2 or values[0] > values[-1]:
        cause = (
            f"should be a range [low, high], not {list(values)}; choices go in {{choices: [...]}}"
        )
        raise InputError(cause, place=key)
    low = values[0]
    high = values[-1]
    if form == "log" and low <= 0:
        raise InputError("a logarithmic range must lie above 0", place=key)
    if form is None and not base.solver and isinstance(low, float):
        return names[0], Range.in_hundredths(low, high)
    return names[0], Range((low, high), asks_log=form == "log")


def starts_in(space: Space, base: Settings, starts: Starts, source: str, fit: bool) -> list[Params]:
    """Each start, with the base's values for what it leaves out.

    A value outside the space is refused or, if the starts are to `fit`, moved into it.
    """
    known = {name: value for name, value in point_of(base, space).items() if value is not None}
    found: list[Params] = []
    for index, start in enumerate(starts):
        try:
            own = dict(_checked(base, key, value) for key, value in flattened(start).items())
        except InputError as error:
            raise InputError(error, f"{source}.{index}") from None
        for name, value in own.items():
            if not fit and name not in space:
                raise InputError("has no range, so it is not tuned", f"{source}.{index}", name)
            if not fit and not _holds(space[name], value):
                steps = f" in steps of {STEP}" if space[name].step else ""
                cause = f"{value!r} is not within {space[name].as_written()}{steps}"
                raise InputError(cause, f"{source}.{index}", name)
        values = known | own
        point = {name: _fitted(space[name], values[name]) for name in space if name in values}
        if point not in found:
            found.append(point)
    return found


def _fitted(within: Range, value: Any) -> Any:
    nearest = within.nearest(value)
    if within.is_whole:
        return round(nearest)
    return round(nearest, 2) if within.step else nearest


def _holds(within: Range, value: Any) -> bool:
    is_number = type(value) in (int, float)
    return (within.is_choice or is_number) and _fitted(within, value) == value
