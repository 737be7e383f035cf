"""Proofs of optimality: enumeration where the hub sets are few, else an integer program."""

import math
from collections.abc import Callable

from hubsolver.errors import InputError
from hubsolver.exact import enumeration, program, single
from hubsolver.models.base import Pricer
from hubsolver.models.multiple import RoutePricer
from hubsolver.models.single import SinglePricer
from hubsolver.state import SearchState

_LONGEST_ENUMERATION = 3600  # estimated seconds

Proof = Callable[[RoutePricer, SearchState], tuple[float, str]]


def method_for(pricer: Pricer) -> Proof:
    """The method that proves a problem. Raises InputError, with the size, if it is beyond all."""
    problem = pricer.problem
    if not isinstance(pricer, RoutePricer):
        raise InputError(f"{problem.instance.source}: exact has no proof under {problem.model}")
    seconds = enumeration.estimated_seconds(pricer)
    if seconds <= pricer.enumerated_up_to:
        return enumeration.prove
    routes = program.estimated_routes(pricer) if problem.cost_model.sums_costs else math.inf
    if routes <= program.MAX_ROUTES:
        return program.prove
    if seconds <= _LONGEST_ENUMERATION:
        return enumeration.prove
    size = f"{enumeration.count(problem):.2g} hub sets to enumerate"
    if routes < math.inf:
        gigabytes = routes * program.BYTES_A_ROUTE / 2**30
        size += f", or an integer program of about {routes:,.0f} routes and {gigabytes:,.0f} GB"
        size += f" (the limit is {program.MAX_ROUTES:,} routes)"
    raise InputError(f"{problem.instance.source}: too large for exact: {size}. Use memetic")


def prove(state: SearchState, reason: str) -> tuple[float, str]:
    """Improves on the search's best or proves it. Gives a lower bound and why the work stopped.

    `reason` is why the search for a start stopped.
    """
    pricer, bound = state.pricer, 0.0
    stopped = reason if reason in ("time", "interrupted", "evaluations") else None
    if isinstance(pricer, SinglePricer):
        return single.prove(pricer, state, stopped)
    assert isinstance(pricer, RoutePricer)
    if not stopped:
        bound, reason = method_for(pricer)(pricer, state)
    if reason != "optimal":
        bound = max(bound, program.simple_bound(pricer))
    return bound, reason
