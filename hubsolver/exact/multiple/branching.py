"""Raises a stalled Lagrangian bound by splitting the hub sets on fractional sites."""

import math
from collections.abc import Iterator

from hubsolver.exact.multiple import enumeration
from hubsolver.exact.multiple.lagrangian import Relaxation
from hubsolver.models.multiple.evaluator import RouteEvaluator
from hubsolver.models.state import SearchState

SPLITS = 4  # At most, for a bound alone.
SPLITS_WORK = 5  # The nominal seconds after which it begins no further split.
QUICK = 0.05  # A part that takes up to so many seconds is enumerated.
PARTS = 6  # With more of them waiting, the newest goes first: each holds its own multipliers.
CLOSED = 1 - 5e-8  # A part whose bound is at this share of the cost holds nothing better.


def raised(whole: Relaxation, bound: float) -> Iterator[float]:
    """Splits the part with the lowest bound, a few times."""
    parts = [(bound, whole)]
    work = whole.work
    for _ in range(SPLITS):
        parts.sort(key=lambda part: -part[0])
        bound, lowest = parts.pop()
        if work > SPLITS_WORK or lowest.choice.sets < 2:
            return
        for half in lowest.halves():
            own = bound
            for found in half.resumed():
                own = max(own, found)
                yield bound
            parts.append((own, half))
            work += half.work
        yield min(own for own, _ in parts)


def prove(
    evaluator: RouteEvaluator, state: SearchState, whole: Relaxation, bound: float
) -> Iterator[float]:
    """Splits until every part is enumerated, or is bounded by the best cost."""

    def is_small(part: Relaxation) -> bool:
        return (
            part.choice.sets < 2 or enumeration.estimated_seconds(evaluator, part.choice) <= QUICK
        )

    parts = [(bound, whole)]
    while parts:
        least = min(own for own, _ in parts)
        if len(parts) <= PARTS:
            parts.sort(key=lambda part: -part[0])
        bound, part = parts.pop()
        if is_small(part):
            yield from (least for _ in enumeration.prove(evaluator, state, part.choice))
            continue
        for half in part.halves():
            own = bound
            for found in half.resumed():
                own = max(own, found)
                yield least
                if own >= CLOSED * state.best_cost or is_small(half):
                    break
            if own < CLOSED * state.best_cost:
                parts.append((own, half))
    yield math.inf
