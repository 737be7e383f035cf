"""Lower bounds, and proofs of optimality."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from hubsolver.core.errors import InputError
from hubsolver.core.notes import StopReason
from hubsolver.exact import highs, multiple, single
from hubsolver.models.evaluator import Evaluator
from hubsolver.models.multiple.evaluator import RouteEvaluator
from hubsolver.models.single.evaluator import SingleEvaluator
from hubsolver.models.state import SearchState, Stop

CLOSED = 1 - 1e-7  # A bound at this share of the cost proves it.


@dataclass(frozen=True)
class Prover:
    """The steps of a proof for one family of evaluators. Each is given the evaluator first."""

    bounds: Callable[[Any, SearchState, bool], Iterator[float]]
    conclude: Callable[[Any, SearchState, float], float]  # The bound to report, given the highest.
    check_size: Callable[[Any, bool], None] = lambda _evaluator, _proof: None
    load: Callable[[Any], None] = lambda _evaluator: None  # So that a search's clock omits it.


_PROVERS = {
    RouteEvaluator: Prover(multiple.bounds, multiple.conclude, multiple.check_size, multiple.load),
    SingleEvaluator: Prover(single.bounds, single.conclude),
}


def prover_of(evaluator: Evaluator) -> Prover:
    for family, prover in _PROVERS.items():
        if isinstance(evaluator, family):
            return prover
    model = evaluator.problem.model
    raise InputError(f"exact and bound need a lower bound, and the model {model} gives only costs")


def certify(
    evaluator: Evaluator, search: SearchState, reason: StopReason, proof: bool
) -> tuple[float, StopReason]:
    """A lower bound, and why the work ended. Only a `proof` may improve on the search's best.

    `reason` is why the search ended.
    """
    prover = prover_of(evaluator)
    if search.has_network:  # A quick cost might hide a better network.
        search.best_cost = evaluator.network(search.best).cost
    state = search if proof else search.aside()
    bound = 0.0
    try:
        for found in prover.bounds(evaluator, state, proof):
            bound = max(bound, found)
            state.bound = bound
            if bound >= state.best_cost * CLOSED:
                break
            if reason is StopReason.INTERRUPTED or (proof and reason is StopReason.EVALUATIONS):
                raise Stop(reason)
            state.check()
        else:
            if proof:
                reason = StopReason.SOLVER_STOPPED
    except Stop as stop:
        reason = stop.reason
    except highs.Died:
        reason = StopReason.SOLVER_DIED
    bound = min(prover.conclude(evaluator, state, bound), state.best_cost)
    return bound, StopReason.OPTIMAL if bound >= search.best_cost * CLOSED else reason
