"""Proofs under multiple allocation: a bound settles sites, and the quickest method the rest."""

from collections.abc import Callable, Iterator

from hubsolver.core.errors import InputError
from hubsolver.core.notes import StopReason
from hubsolver.exact.multiple import branching, center, enumeration, lagrangian, program
from hubsolver.exact.multiple.choice import Choice
from hubsolver.exact.multiple.lagrangian import MAX_TOLLS, tolls_needed
from hubsolver.models.multiple import legs
from hubsolver.models.multiple.pricer import RoutePricer
from hubsolver.models.state import SearchState, Stop

QUICK = 1  # An enumeration of up to so many seconds takes the place of the relaxation.
LONGEST = 3600  # A longer one is not begun.
TOLL_BYTES = 22
ROUTE_BYTES = 2500  # In HiGHS.

Method = Callable[[RoutePricer, SearchState, Choice], Iterator[float]]


def check_size(pricer: RoutePricer, proof: bool) -> None:
    """Raises InputError, with the size, if there can be no bound and, if asked for, no proof."""
    problem = pricer.problem
    choice = Choice.of(pricer.problem)
    if not problem.cost_model.sums_costs or tolls_needed(problem) <= MAX_TOLLS:
        return
    size = (
        f"nodes² × sites is {tolls_needed(problem):,}, and a bound's limit is {MAX_TOLLS:,} "
        "(300 nodes, or more with fewer candidates)"
    )
    if not proof:
        raise InputError(f"too large for a bound: {size}", problem.instance.source)
    if not method_for(pricer, choice):
        size = f"{choice.sets:.2g} hub sets to enumerate; {size}"
        raise InputError(f"too large for exact: {size}. Use memetic", problem.instance.source)


def memory_needed(n: int, proof: bool) -> int:
    tolls = TOLL_BYTES * min(n**3, MAX_TOLLS)
    return tolls + (ROUTE_BYTES * min(n**4, program.MAX_ROUTES) if proof else 0)


def method_for(pricer: RoutePricer, choice: Choice) -> Method | None:
    seconds = enumeration.estimated_seconds(pricer, choice)
    if seconds <= pricer.enumerated_up_to:
        return enumeration.prove
    if program.estimated_routes(pricer, choice) <= program.MAX_ROUTES:
        return program.prove
    return enumeration.prove if seconds <= LONGEST else None


def _is_relaxed(pricer: RoutePricer) -> bool:
    problem = pricer.problem
    slow = enumeration.estimated_seconds(pricer, Choice.of(problem)) > QUICK
    return slow and problem.cost_model.sums_costs and tolls_needed(problem) <= MAX_TOLLS


def load(pricer: RoutePricer) -> None:
    legs.load()
    if _is_relaxed(pricer):
        lagrangian.load(pricer)


def bounds(pricer: RoutePricer, state: SearchState, proof: bool) -> Iterator[float]:
    """Bounds on whatever may be cheaper than the search's best. A quick proof is always made."""
    choice = Choice.of(pricer.problem)
    quick = float(QUICK)
    yield 0.0
    slow = enumeration.estimated_seconds(pricer, choice) > quick
    if slow and not pricer.problem.cost_model.sums_costs:
        yield program.simple_bound(pricer)
        yield from center.bounds(pricer, state, proof)
        return
    if _is_relaxed(pricer):
        relaxation = lagrangian.Relaxation(pricer, state)
        for bound in relaxation.bounds():
            yield bound
            choice = relaxation.choice
            quick = max(QUICK, relaxation.work / 30)
            if enumeration.estimated_seconds(pricer, choice) <= quick:
                break
        else:
            # The relaxation is far from tight under the other models, and knows of no cover.
            if proof and not pricer.problem.decentralized and not pricer.cover:
                yield from branching.prove(pricer, state, relaxation, bound)
                return
            if not (proof and method_for(pricer, choice)):
                yield from branching.raised(relaxation, bound)
    if proof or enumeration.estimated_seconds(pricer, choice) <= quick:
        method = method_for(pricer, choice)
        if not method:
            raise Stop(StopReason.TOO_LARGE)
        yield from method(pricer, state, choice)


def conclude(pricer: RoutePricer, _state: SearchState, bound: float) -> float:
    return bound or program.simple_bound(pricer)
