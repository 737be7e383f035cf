"""The discounts when cost is the aim: alpha stays a step below chi and gamma."""

from dataclasses import replace

from hubsolver import InputError, Problem, evaluate
from sweep.study.case import Case
from sweep.tuning.findings import Params
from sweep.tuning.space import STEP

Ends = dict[str, list[float]]  # [low, high] by factor


def discount_ends(ranges: Ends, cases: list[Case], source: str) -> Ends:
    """The ranges, narrowed so that alpha can always be put below chi and gamma."""
    ends = {name: list(bounds) for name, bounds in ranges.items()}
    bounded = any(case.options.cost_model.direct_links for case in cases)
    for name, (_, high) in ends.items():
        if bounded and high > 1:
            raise InputError("must stay within 0 to 1 under fuzzy and crisp", source, name)
    alpha = ends["alpha"][0] if "alpha" in ends else max(c.options.alpha for c in cases)
    for name in ("chi", "gamma"):
        own = min(case.options.factors[name] for case in cases)
        low, high = ends.get(name, [own, own])
        if high < round(alpha + STEP, 10):
            raise InputError(f"alpha is at least {alpha:g}, so not below {name} ({high:g})", source)
        if name in ends:
            ends[name][0] = max(low, round(alpha + STEP, 10))
        if "alpha" in ends:
            ends["alpha"][1] = min(ends["alpha"][1], round(high - STEP, 10))
    return ends


def alpha_ends(ends: Ends, others: dict[str, float]) -> list[float]:
    """What is left of alpha's range, given the other factors that are searched."""
    low, high = ends["alpha"]
    high = min([high, *(round(factor - STEP, 10) for factor in others.values())])
    return [low, max(low, high)]


def diagonal(ends: Ends, share: float) -> Params:
    """The factors at a share of the way from the deepest discounts to the shallowest."""
    point = {}
    for name, (low, high) in ends.items():
        steps = int(share * (high - low) / STEP)
        point[name] = high if share == 1 else round(low + STEP * steps, 10)
    if "alpha" in point:
        others = {name: factor for name, factor in point.items() if name != "alpha"}
        point["alpha"] = min(point["alpha"], alpha_ends(ends, others)[1])
    return point


def elasticities(problem: Problem, hubs: tuple[str, ...]) -> dict[str, float]:
    """By how many percent these hubs' cost falls when one factor falls by a percent."""
    cost = evaluate(problem, hubs).cost
    lower = {name: replace(problem, **{name: 0.99 * f}) for name, f in problem.factors.items()}  # type: ignore[arg-type]
    return {name: 100 * (cost - evaluate(lower[name], hubs).cost) / (cost or 1) for name in lower}
