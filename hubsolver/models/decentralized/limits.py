"""Finds out where the distance limits keep much of the flow from the hubs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.network import Network
from hubsolver.core.problem import Problem
from hubsolver.core.transport import Transport

MUCH = 0.5  # Of the flow, by both limits together.
SOME = 0.1  # From this share on, a limit is named.


def check_assumed(problem: Problem) -> None:
    """Refuses a user's data if the limits that the user has not given keep much of it away."""
    assumed = problem.transport.assumed
    if not assumed or problem.instance.defaults:  # Benchmarks and generated instances have those.
        return
    limits = replace(Transport(direct_below=0, max_access=math.inf), **assumed)  # type: ignore[arg-type]
    if reasons := list(_wherever_the_hubs_are(problem, limits)):
        confirmation = " ".join(f"--{key.replace('_', '-')} {km:g}" for key, km in assumed.items())
        raise InputError(
            f"{'; '.join(reasons)}. To keep the paper's limits, give {confirmation}",
            problem.instance.source,
        )


def problem_warnings(problem: Problem) -> Iterator[str]:
    return _wherever_the_hubs_are(problem, problem.transport)


def _wherever_the_hubs_are(problem: Problem, limits: Transport) -> Iterator[str]:
    distance = problem.instance.distance
    near = distance <= limits.max_access
    np.fill_diagonal(near, False)
    sites = [*problem.frozen, *problem.candidates]
    is_hub = np.isin(np.arange(len(near)), problem.frozen)
    reached = np.outer(is_hub | near[:, sites].any(axis=1), is_hub | near[sites].any(axis=0))
    reached |= limits.max_access == math.inf
    why = (
        "starts or ends at a place that has no possible hub within {} km, "
        "so it can use hubs only if that place is one itself"
    )
    yield from _warnings(problem, limits, reached, why, float(distance.max()))


def network_warnings(network: Network) -> Iterator[str]:
    """On what holds for these hubs, unless the problem has said it."""
    problem = network.problem
    hubs = problem.instance.indices(network.hubs)
    if not hubs or any(problem_warnings(problem)):
        return
    outward = problem.instance.distance[:, hubs].min(axis=1)
    inward = problem.instance.distance[hubs].min(axis=0)
    reach = problem.transport.max_access
    why = "must go direct, as it starts or ends over {} km from every hub"
    reached = np.outer(outward <= reach, inward <= reach)
    enough = float(max(outward.max(), inward.max()))
    yield from _warnings(problem, problem.transport, reached, why, enough)


def _warnings(
    problem: Problem, limits: Transport, reached: np.ndarray, why: str, enough: float
) -> Iterator[str]:
    """`reached` has the pairs that max_access lets use hubs, and `enough` would let all."""
    distance = problem.instance.distance
    flow = problem.instance.flow * ~np.eye(len(distance), dtype=bool)
    if not flow.any():
        return
    share = flow / flow.sum()
    is_short = distance < limits.direct_below
    if share[is_short | ~reached].sum() < MUCH:
        return
    opening = "the distance limits keep flow from the hubs:"
    if share[is_short].sum() >= SOME:
        shorter = np.quantile(distance, SOME / 2, weights=share, method="inverted_cdf")
        yield (
            f"{opening} {share[is_short].sum():.0%} of it must go direct, as it travels under "
            f"{limits.direct_below:g} km. {_advice('direct_below', _round_down(shorter))}"
        )
    if share[~reached].sum() >= SOME:
        yield (
            f"{opening} {share[~reached].sum():.0%} of it {why.format(f'{limits.max_access:g}')}. "
            f"{_advice('max_access', _round_up(enough))}"
        )


def _advice(key: str, km: float) -> str:
    return f"Try --{key.replace('_', '-')} {km:.12g}"


def _round_down(km: float) -> float:
    unit = 10 ** math.floor(math.log10(km)) if km else 1
    return math.floor(km / unit) * unit


def _round_up(km: float) -> float:
    unit = 10 ** (math.floor(math.log10(km)) - 1) if km else 1
    return math.ceil(km / unit) * unit
