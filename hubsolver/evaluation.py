"""`evaluate`: the cost of a given network."""

from collections.abc import Iterable

from hubsolver.errors import InputError
from hubsolver.network import Network
from hubsolver.problem import Problem
from hubsolver.solution import Solution


def evaluate(problem: Problem, hubs: Iterable[str | int] = ()) -> Network:
    """Prices the network of the named `hubs` and the problem's existing ones; `p` plays no part.

    Raises InputError for an unknown name, a node that may not become a hub, or no hub at all
    under `median` or `center`.
    """
    instance = problem.instance
    new = set(instance.indices(hubs)) - set(problem.frozen)
    if barred := new - set(problem.candidates):
        name = instance.nodes[min(barred)]
        raise InputError(f"{instance.source}: hubs: {name!r} may not be a hub")
    if not new and problem.needs_new_hub:
        raise InputError(f"{instance.source}: {problem.model} needs at least one hub")
    return problem.cost_model.pricer(problem).network(Solution(tuple(sorted(new))))
