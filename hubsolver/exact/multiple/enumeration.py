"""Prices every hub set."""

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from hubsolver.core.solution import Hubs, Solution
from hubsolver.exact.multiple.choice import Choice
from hubsolver.models.multiple.pricer import RoutePricer
from hubsolver.models.state import SearchState


def _seconds_a_set(pricer: RoutePricer, size: int) -> float:
    return 1e-6 + (size + len(pricer.problem.frozen)) * pricer.pairs * pricer.rates.price


def estimated_seconds(pricer: RoutePricer, choice: Choice) -> float:
    """A rough figure from the sizes alone, so that every machine chooses the same method."""
    size = len(choice.certain) + choice.sizes[len(choice.sizes) // 2]
    return choice.sets * _seconds_a_set(pricer, size)


def prove(pricer: RoutePricer, state: SearchState, choice: Choice) -> Iterator[float]:
    """Sets whose quick price is too near the best to tell are priced again in float64."""
    margin = pricer.tolerance

    def precise(hubs: Hubs) -> float:
        return pricer.precise_price(hubs) if margin else pricer.price(hubs)

    for size in choice.sizes:
        sets = map(choice.certain.__add__, combinations(choice.possible, size))
        each = _seconds_a_set(pricer, len(choice.certain) + size)
        while chunk := list(islice(sets, math.ceil(0.03 / each))):
            state.spend(len(chunk), len(chunk) * each)
            costs = pricer.price_each(np.array(chunk, dtype=np.int64))
            near = (costs < state.best_cost + margin) & (costs <= costs.min() + 2 * margin)
            for index in np.flatnonzero(near):
                hubs = tuple(sorted(chunk[index]))
                state.record(Solution(hubs), precise(hubs))
                state.check()
    yield math.inf
