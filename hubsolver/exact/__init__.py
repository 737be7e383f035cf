"""Lower bounds, and proofs of optimality."""

import math

from hubsolver.core.errors import InputError
from hubsolver.exact import multiple, single
from hubsolver.exact.multiple import program
from hubsolver.models.multiple.pricer import RoutePricer
from hubsolver.models.pricer import Pricer
from hubsolver.models.single.pricer import SinglePricer
from hubsolver.models.state import SearchState, Stop

CLOSED = 1 - 1e-7  # A bound at this share of the cost proves it.


def check_size(pricer: Pricer, proof: bool) -> None:
    if isinstance(pricer, RoutePricer):
        multiple.check_size(pricer, proof)
    elif not isinstance(pricer, SinglePricer):
        raise InputError(f"{pricer.problem.instance.source}: {pricer.problem.model} has no bound")


def load(pricer: Pricer) -> None:
    """Loads the bound's kernels, so that a search's clock omits them."""
    if isinstance(pricer, RoutePricer):
        multiple.load(pricer)


def certify(search: SearchState, reason: str, proof: bool) -> tuple[float, str]:
    """A lower bound, and why the work ended. Only a `proof` may improve on the search's best.

    `reason` is why the search ended.
    """
    pricer, bound = search.pricer, 0.0
    if search.has_network:  # A quick price might hide a better network.
        search.best_cost = pricer.network(search.best).cost
    state = search if proof else search.aside()
    if isinstance(pricer, RoutePricer):
        bounds = multiple.bounds(pricer, state, proof)
    else:
        assert isinstance(pricer, SinglePricer)
        bounds = single.bounds(pricer, state, proof)
    try:
        for found in bounds:
            state.bound = bound = max(bound, found)
            if bound >= state.best_cost * CLOSED:
                break
            if reason == "interrupted" or (proof and reason == "evaluations"):
                raise Stop(reason)
            state.check()
        else:
            reason = "solver stopped" if proof else reason
    except Stop as stop:
        reason = str(stop)
    if isinstance(pricer, RoutePricer) and not bound:
        bound = program.simple_bound(pricer)
    if isinstance(pricer, SinglePricer) and bound == math.inf and not state.has_network:
        raise pricer.capacities.impossible("the nodes' flows cannot be divided among the hubs")
    bound = min(bound, state.best_cost)
    return bound, "optimal" if bound >= search.best_cost * CLOSED else reason
