"""Proofs under multiple allocation: a bound settles sites, and the quickest method the rest."""

from collections.abc import Callable, Iterator

from hubsolver.core.errors import InputError
from hubsolver.core.notes import StopReason
from hubsolver.exact.multiple import branching, center, enumeration, lagrangian, program
from hubsolver.exact.multiple.choice import SiteChoice
from hubsolver.exact.multiple.lagrangian import MAX_MULTIPLIERS, multipliers_needed
from hubsolver.models.multiple import legs
from hubsolver.models.multiple.evaluator import RouteEvaluator
from hubsolver.models.state import SearchState, Stop

QUICK = 1  # An enumeration of up to so many seconds takes the place of the relaxation.
LONGEST = 3600  # A longer one is not begun.
MULTIPLIER_BYTES = 22
ROUTE_BYTES = 2500  # In HiGHS.

Method = Callable[[RouteEvaluator, SearchState, SiteChoice], Iterator[float]]


def check_size(evaluator: RouteEvaluator, proof: bool) -> None:
    """Raises InputError, with the size, if there can be no bound and, if asked for, no proof."""
    problem = evaluator.problem
    choice = SiteChoice.of(evaluator.problem)
    if not problem.cost_model.sums_costs or multipliers_needed(problem) <= MAX_MULTIPLIERS:
        return
    size = (
        f"nodes² × sites is {multipliers_needed(problem):,}, "
        f"and a bound's limit is {MAX_MULTIPLIERS:,} "
        "(300 nodes, or more with fewer candidates)"
    )
    if not proof:
        raise InputError(f"too large for a bound: {size}", problem.instance.source)
    if not method_for(evaluator, choice):
        size = f"{choice.sets:.2g} hub sets to enumerate; {size}"
        raise InputError(f"too large for exact: {size}. Use memetic", problem.instance.source)


def memory_needed(n: int, proof: bool) -> int:
    multipliers = MULTIPLIER_BYTES * min(n**3, MAX_MULTIPLIERS)
    return multipliers + (ROUTE_BYTES * min(n**4, program.MAX_ROUTES) if proof else 0)


def method_for(evaluator: RouteEvaluator, choice: SiteChoice) -> Method | None:
    seconds = enumeration.estimated_seconds(evaluator, choice)
    if seconds <= evaluator.enumerated_up_to:
        return enumeration.prove
    if program.estimated_routes(evaluator, choice) <= program.MAX_ROUTES:
        return program.prove
    return enumeration.prove if seconds <= LONGEST else None


def _is_relaxed(evaluator: RouteEvaluator) -> bool:
    problem = evaluator.problem
    slow = enumeration.estimated_seconds(evaluator, SiteChoice.of(problem)) > QUICK
    return slow and problem.cost_model.sums_costs and multipliers_needed(problem) <= MAX_MULTIPLIERS


def load(evaluator: RouteEvaluator) -> None:
    legs.load()
    if _is_relaxed(evaluator):
        lagrangian.load(evaluator)


def bounds(evaluator: RouteEvaluator, state: SearchState, proof: bool) -> Iterator[float]:
    """Bounds on whatever may be cheaper than the search's best. A quick proof is always made."""
    choice = SiteChoice.of(evaluator.problem)
    quick = float(QUICK)
    yield 0.0
    slow = enumeration.estimated_seconds(evaluator, choice) > quick
    if slow and not evaluator.problem.cost_model.sums_costs:
        yield program.simple_bound(evaluator)
        yield from center.bounds(evaluator, state, proof)
        return
    if _is_relaxed(evaluator):
        relaxation = lagrangian.Relaxation(evaluator, state)
        for bound in relaxation.bounds():
            yield bound
            choice = relaxation.choice
            quick = max(QUICK, relaxation.work / 30)
            if enumeration.estimated_seconds(evaluator, choice) <= quick:
                break
        else:
            # The relaxation is far from tight under the other models, and knows of no cover.
            if proof and not evaluator.problem.decentralized and not evaluator.cover:
                yield from branching.prove(evaluator, state, relaxation, bound)
                return
            if not (proof and method_for(evaluator, choice)):
                yield from branching.raised(relaxation, bound)
    if proof or enumeration.estimated_seconds(evaluator, choice) <= quick:
        method = method_for(evaluator, choice)
        if not method:
            raise Stop(StopReason.TOO_LARGE)
        yield from method(evaluator, state, choice)


def conclude(evaluator: RouteEvaluator, _state: SearchState, bound: float) -> float:
    return bound or program.simple_bound(evaluator)
