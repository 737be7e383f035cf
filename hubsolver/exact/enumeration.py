"""Prices every hub set."""

import math
from decimal import Decimal
from itertools import combinations, islice

import numpy as np

from hubsolver.models.multiple import RoutePricer
from hubsolver.problem import Problem
from hubsolver.solution import Hubs, Solution
from hubsolver.state import SearchState, Stop


def _sizes(problem: Problem) -> range:
    if isinstance(problem.p, int):
        return range(problem.p, problem.p + 1)
    return range(len(problem.candidates) + 1)


def count(problem: Problem) -> Decimal:
    return Decimal(sum(math.comb(len(problem.candidates), size) for size in _sizes(problem)))


def _seconds_a_set(pricer: RoutePricer, size: int) -> float:
    return 1e-6 + (size + len(pricer.problem.frozen)) * pricer.pairs * pricer.rates.price


def estimated_seconds(pricer: RoutePricer) -> float:
    """A rough figure from the sizes alone, so that every machine chooses the same method."""
    sizes = _sizes(pricer.problem)
    return float(count(pricer.problem)) * _seconds_a_set(pricer, sizes[len(sizes) // 2])


def prove(pricer: RoutePricer, state: SearchState) -> tuple[float, str]:
    """Sets whose quick price is too near the best to tell are priced again in float64."""
    problem, margin = pricer.problem, pricer.tolerance

    def precise(hubs: Hubs) -> float:
        return pricer.network(Solution(hubs)).cost if margin else pricer.price(hubs)

    # The start's quick price might hide a better set, so the proof begins from its precise one.
    state.best_cost = precise(state.best.hubs)
    try:
        for size in _sizes(problem):
            sets = combinations(problem.candidates, size)
            while chunk := list(islice(sets, math.ceil(0.03 / _seconds_a_set(pricer, size)))):
                state.spend(len(chunk), len(chunk) * _seconds_a_set(pricer, size))
                costs = pricer.price_each(np.array(chunk, dtype=np.int64))
                near = (costs < state.best_cost + margin) & (costs <= costs.min() + 2 * margin)
                for index in np.flatnonzero(near):
                    state.record(Solution(chunk[index]), precise(chunk[index]))
                    state.check()
    except Stop as stop:
        return 0.0, str(stop)
    return state.best_cost, "optimal"
