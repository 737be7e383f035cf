"""The search space: ranges, the conditions under which they apply, and forbidden combinations."""

import math
import operator
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from hubsolver import Settings
from sweep.tuning.result import Params

STEP = 0.01  # Of probabilities and discounts.
MOST_DRAWS = 10_000  # In search of one configuration that is not forbidden.
OPERATORS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


@dataclass(frozen=True)
class Range:
    """`values` are the choices, or else the two ends. Ends that are both whole make it whole.

    The parameter is active only while each parameter in `when` has one of the values listed there.
    """

    values: tuple[Any, ...]
    is_choice: bool = False
    asks_log: bool = False
    step: float | None = None
    when: dict[str, tuple[Any, ...]] = field(default_factory=dict)

    @classmethod
    def in_hundredths(cls, low: float, high: float) -> "Range":
        """If its ends allow that."""
        on_grid = round(low, 2) == low and round(high, 2) == high
        return cls((float(low), float(high)), step=STEP if on_grid else None)

    @cached_property
    def is_whole(self) -> bool:
        return not self.is_choice and all(isinstance(end, int) for end in self.values)

    @cached_property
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

    def at(self, share: float) -> Any:
        """The value at a share of the way through the range. Uniform shares give uniform values."""
        if self.is_choice:
            return self.values[min(int(share * len(self.values)), len(self.values) - 1)]
        low, high = self._scaled_ends
        value = low + float(share) * (high - low)
        value = math.exp(value) if self.is_log else value
        if self.is_whole:
            return self.nearest(round(value))
        return self.tidied(round(value, 2) if self.step else value)

    def share(self, value: Any) -> float:
        """The reverse of `at`."""
        if self.is_choice:
            return (self.values.index(value) + 0.5) / len(self.values)
        low, high = self._scaled_ends
        return ((math.log(value) if self.is_log else value) - low) / (high - low or 1)

    @cached_property
    def _scaled_ends(self) -> tuple[float, float]:
        margin = 0.5 if self.is_whole else 0
        low = self.values[0] - margin
        high = self.values[1] + margin
        return (math.log(low), math.log(high)) if self.is_log else (low, high)

    def as_written(self) -> Any:
        """For a fingerprint or a description."""
        form = "choices" if self.is_choice else "log" if self.asks_log else "range"
        if self.when:
            return {form: list(self.values), "when": {n: list(v) for n, v in self.when.items()}}
        return list(self.values) if form == "range" else {form: list(self.values)}


@dataclass(frozen=True)
class Parameter:
    """In a comparison, the value of a parameter plus a constant."""

    name: str
    plus: float = 0


@dataclass(frozen=True)
class Comparison:
    """Each side is a `Parameter` or a value. It never holds for a parameter that is not active."""

    left: Any
    symbol: str
    right: Any

    def holds(self, params: Params) -> bool:
        sides = []
        for side in (self.left, self.right):
            if not isinstance(side, Parameter):
                sides.append(side)
            elif side.name not in params:
                return False
            else:
                value = params[side.name]
                sides.append(round(value + side.plus, 10) if side.plus else value)
        return bool(OPERATORS[self.symbol](*sides))


@dataclass(frozen=True)
class Space:
    """A range follows those that its condition names.

    A configuration is forbidden if all the comparisons of any entry in `forbidden` hold.
    """

    ranges: dict[str, Range]
    forbidden: tuple[tuple[Comparison, ...], ...] = ()

    def without(self, names: Iterable[str]) -> "Space":
        left_out = set(names)
        return replace(self, ranges={n: r for n, r in self.ranges.items() if n not in left_out})

    def is_active(self, name: str, params: Params) -> bool:
        when = self.ranges[name].when
        return all(other in params and params[other] in when[other] for other in when)

    def active(self, values: Params) -> Params:
        """Those of the values that have an effect."""
        params: Params = {}
        for name in self.ranges:
            if self.is_active(name, params):
                params[name] = values[name]
        return params

    def allows(self, params: Params) -> bool:
        return not any(all(each.holds(params) for each in rule) for rule in self.forbidden)

    def at(self, shares: Iterable[float]) -> Params:
        """The configuration at a point of the unit cube. It may be a forbidden one."""
        pairs = zip(self.ranges.items(), shares, strict=True)
        return self.active({name: within.at(share) for (name, within), share in pairs})

    def sample(self, rng: np.random.Generator) -> Params | None:
        """A uniform draw of an allowed configuration, or None if there seems to be none."""
        draws = (self.at(rng.random(len(self.ranges))) for _ in range(MOST_DRAWS))
        return next(filter(self.allows, draws), None)

    def grid(self, most: int) -> list[Params] | None:
        """Every allowed configuration, or None if there are more than `most`."""
        if math.prod(each.size for each in self.ranges.values()) > max(most, MOST_DRAWS):
            return None
        levels = product(*(each.levels(int(each.size)) for each in self.ranges.values()))
        points = (self.active(dict(zip(self.ranges, values, strict=True))) for values in levels)
        allowed = {str(point): point for point in points if self.allows(point)}
        return list(allowed.values()) if len(allowed) <= most else None

    def as_written(self) -> dict[str, Any]:
        return {name: each.as_written() for name, each in self.ranges.items()}


def configured(base: Settings, params: Params) -> Settings:
    """`base` with a tuner's choices: the method's own settings, or its functions' parameters."""
    own = {} if base.solver else {n: x for n, x in params.items() if n in Settings.model_fields}
    others = {name.removeprefix("parameters."): x for name, x in params.items() if name not in own}
    return base.model_copy(update=own | {"parameters": base.parameters | others})
