"""What a tuner may choose from."""

from typing import Any

from hubsolver import InputError, Settings
from hubsolver.backend import suggest, validated
from sweep.study.case import Case
from sweep.study.schema import Ranges

Space = dict[str, list[Any]]  # [low, high] for a number, or the choices of a word

GA_RANGES: Space = {
    "crossover": [0.0, 1.0],
    "mutation": [0.05, 1.0],
    "population": [2, 60],
    "iterations": [10, 5000],
}
MEMETIC_RANGES: Space = {
    "crossover": [0.0, 1.0],
    "mutation": [0.2, 1.0],
    "population": [2, 24],
    "moves": [1, 12],
    "spacing": [1, 4],
    "stagnation": [1, 24],
}
WHOLE = ("population", "iterations", "moves", "spacing", "stagnation", "effort")
STEP = 0.01  # Of probabilities and discounts; alpha stays at least this far below chi and gamma.

_TUNABLE = (*WHOLE, "crossover", "mutation", "survivors", "start", "local_search")


def settings_space(defaults: Space, given: Ranges, method: str, source: str) -> Space:
    """The default ranges with the study's own laid over them. One value fixes a setting."""
    space = dict(defaults)
    for name, values in given.items():
        if name not in _TUNABLE or (name, method) == ("local_search", "ga"):
            hint = suggest(name, _TUNABLE) or "; discounts go under tune.discounts"
            raise InputError(f"not a setting that can be tuned here{hint}", source, name)
        checked = [getattr(validated(Settings, {name: value}, source), name) for value in values]
        if name != "start" and (len(checked) > 2 or checked != sorted(checked)):
            raise InputError(f"should be a range [low, high], not {checked}", source, name)
        space[name] = checked if name == "start" else [checked[0], checked[-1]]
    return space


def discount_space(ranges: Space, cases: list[Case], source: str) -> Space:
    """The ranges, narrowed so that alpha can always be put below chi and gamma."""
    space = {name: list(bounds) for name, bounds in ranges.items()}
    bounded = any(case.options.cost_model.direct_links for case in cases)
    for name, (_, high) in space.items():
        if bounded and high > 1:
            raise InputError("must stay within 0 to 1 under fuzzy and crisp", source, name)
    alpha = space["alpha"][0] if "alpha" in space else max(c.options.alpha for c in cases)
    for name in ("chi", "gamma"):
        own = min(case.options.factors[name] for case in cases)
        low, high = space.get(name, [own, own])
        if high < round(alpha + STEP, 10):
            raise InputError(f"alpha is at least {alpha:g}, so not below {name} ({high:g})", source)
        if name in space:
            space[name][0] = max(low, round(alpha + STEP, 10))
        if "alpha" in space:
            space["alpha"][1] = min(space["alpha"][1], round(high - STEP, 10))
    return space
