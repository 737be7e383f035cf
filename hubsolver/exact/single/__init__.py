"""Proofs under single allocation: a bound rules out hubs for each node, and HiGHS does the rest."""

import math
from collections.abc import Iterator

import numpy as np

from hubsolver.core.notes import StopReason
from hubsolver.core.solution import Solution
from hubsolver.exact.highs import minimise
from hubsolver.exact.single import center, median
from hubsolver.exact.single.program import Assignment, possible
from hubsolver.models.single.evaluator import SingleEvaluator
from hubsolver.models.state import SearchState, Stop

MAX_ENTRIES = 1_000_000  # Of the matrix under `median`.
MAX_CHOICES = 5000  # Of a hub for a node under `center`, where any two may conflict.


def bounds(evaluator: SingleEvaluator, state: SearchState, proof: bool) -> Iterator[float]:
    """Bounds on whatever may be cheaper than the search's best."""
    if evaluator.tables.center:
        yield from center.bounds(evaluator, min(state.best_cost, evaluator.ceiling))
        if proof:
            yield from _center(evaluator, state)
        return
    allowed = possible(evaluator)
    if state.has_network:
        allowed = yield from median.bounds(evaluator, state.best, state.best_cost, allowed)
    else:
        yield 0.0
    if proof:
        yield from _median(evaluator, state, allowed)


def conclude(evaluator: SingleEvaluator, state: SearchState, bound: float) -> float:
    if bound == math.inf and not state.has_network:
        hubs = "hubs that cover them" if evaluator.cover else "the hubs"
        raise evaluator.capacities.impossible(f"the nodes' flows cannot be divided among {hubs}")
    return bound


def _median(evaluator: SingleEvaluator, state: SearchState, allowed: np.ndarray) -> Iterator[float]:
    if 3 * allowed.sum() * allowed.diagonal().sum() > MAX_ENTRIES:
        raise Stop(StopReason.TOO_LARGE)
    assignment = Assignment(evaluator, allowed)
    program = median.program(evaluator, assignment, state.best.allocation)
    for news in minimise(program, min(state.best_cost, evaluator.ceiling), state.check):
        _record(evaluator, state, assignment.solution(news.chosen))
        yield news.bound


def _center(evaluator: SingleEvaluator, state: SearchState) -> Iterator[float]:
    """Asks for a network below the best one's cost, until there is none."""
    asked = None
    while asked != state.best_cost:
        asked = state.best_cost
        limit = min(asked, evaluator.ceiling) * (1 - 1e-9)
        allowed = center.within(evaluator, limit)
        if allowed is None:
            yield math.inf
            return
        if allowed.sum() > MAX_CHOICES:
            raise Stop(StopReason.TOO_LARGE)
        assignment = Assignment(evaluator, allowed)
        for news in minimise(center.program(evaluator, assignment, limit), 1, state.check):
            _record(evaluator, state, assignment.solution(news.chosen))
            if news.bound == math.inf:
                yield math.inf


def _record(evaluator: SingleEvaluator, state: SearchState, solution: Solution | None) -> None:
    """HiGHS's tolerances may let a load pass its capacity, so that is checked again."""
    if solution is None or solution.allocation is None:
        return
    if not evaluator.fault_in(solution):
        state.record(solution, evaluator.network(solution).cost)
