"""Evaluates every hub set."""

import math
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from hubsolver.core.solution import Hubs, Solution
from hubsolver.exact.multiple.choice import SiteChoice
from hubsolver.models.multiple.evaluator import RouteEvaluator
from hubsolver.models.state import SearchState


def _seconds_a_set(evaluator: RouteEvaluator, size: int) -> float:
    return (
        1e-6 + (size + len(evaluator.problem.frozen)) * evaluator.pairs * evaluator.rates.evaluation
    )


def estimated_seconds(evaluator: RouteEvaluator, choice: SiteChoice) -> float:
    """A rough figure from the sizes alone, so that every machine chooses the same method."""
    size = len(choice.certain) + choice.sizes[len(choice.sizes) // 2]
    return choice.sets * _seconds_a_set(evaluator, size)


def prove(evaluator: RouteEvaluator, state: SearchState, choice: SiteChoice) -> Iterator[float]:
    """Sets whose quick cost is too near the best to tell are evaluated again in float64."""
    margin = evaluator.tolerance

    def precise(hubs: Hubs) -> float:
        return evaluator.precise_cost(hubs) if margin else evaluator.cost(hubs)

    for size in choice.sizes:
        sets = map(choice.certain.__add__, combinations(choice.possible, size))
        each = _seconds_a_set(evaluator, len(choice.certain) + size)
        while chunk := list(islice(sets, math.ceil(0.03 / each))):
            state.spend(len(chunk), len(chunk) * each)
            costs = evaluator.evaluate_each(np.array(chunk, dtype=np.int64))
            near = (costs < state.best_cost + margin) & (costs <= costs.min() + 2 * margin)
            for index in np.flatnonzero(near):
                hubs = tuple(sorted(chunk[index]))
                state.record(Solution(hubs), precise(hubs))
                state.check()
    yield math.inf
