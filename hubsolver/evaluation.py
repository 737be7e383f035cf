"""`evaluate`: the cost of a given network."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from hubsolver.core.errors import Impossible, InputError, NoneFound
from hubsolver.core.network import Network
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Solution
from hubsolver.models.evaluator import evaluator_of


def evaluate(
    problem: Problem, hubs: Iterable[str | int] = (), *, assignment: Mapping[Any, Any] | None = None
) -> Network:
    """Evaluates a network that you name.

    Args:
        problem: Its existing hubs are open too, and its `p` plays no part.
        hubs: The names or codes of the hubs to open.
        assignment: Under single allocation, each node's hub. Those hubs are open too, and need not
            be listed as their own. Without it a good one is searched for, not a proven best.

    Raises:
        InputError: For an unknown name, a node that may not become a hub, no hub at all under
            `median` or `center`, or a capacity exceeded.
        RuntimeError: If no assignment is found.

    Example:
        >>> network = hubsolver.evaluate(hubsolver.Problem(hubsolver.generate(30)), ["4", "9"])
        >>> network.cost < network.all_direct
        True
    """
    instance = problem.instance
    members = {*instance.indices(hubs), *problem.frozen}
    allocation = None if assignment is None else _allocation(problem, members, assignment)
    if allocation is not None:
        members.update(allocation.tolist())
    new = tuple(sorted(members - set(problem.frozen)))
    if barred := set(new) - set(problem.candidates):
        name = instance.nodes[min(barred)]
        raise InputError(f"{name!r} may not be a hub", instance.source, "hubs")
    if not new and problem.needs_new_hub:
        raise InputError(f"{problem.model} needs at least one hub", instance.source)
    evaluator = evaluator_of(problem)
    if allocation is None:
        return evaluator.network(evaluator.best_with(new))
    solution = Solution(new, allocation)
    if fault := evaluator.fault_in(solution):
        raise InputError(fault, instance.source, "assignment")
    return evaluator.network(solution)


def _allocation(problem: Problem, hubs: set[int], assignment: Mapping[Any, Any]) -> np.ndarray:
    """The position of each node's hub."""
    instance = problem.instance
    names = problem.instance.nodes
    refusal = partial(InputError, source=instance.source, place="assignment")
    if not problem.allocates:
        raise refusal("it needs single allocation (--allocation single)")
    given = {
        instance.name_of(node): instance.name_of(hub) for node, hub in dict(assignment).items()
    }
    instance.indices(given, "assignment")
    hubs = hubs | set(instance.indices(set(given.values()), "assignment"))
    for hub in instance.names(sorted(hubs)):
        if given.setdefault(hub, hub) != hub:
            raise refusal(f"{hub!r} is a hub, so its hub cannot be {given[hub]!r}")
    if missing := [name for name in names if name not in given]:
        more = f", nor have {len(missing) - 1} more" if missing[1:] else ""
        raise refusal(f"{missing[0]!r} has no hub{more}")
    position = {name: i for i, name in enumerate(names)}
    return np.array([position[given[name]] for name in names])


@dataclass(frozen=True)
class Today:
    """Today's hubs, within the cover and the capacities as far as they can keep to them."""

    network: Network
    covers: bool
    overload: tuple[str, float, float] | None  # The fullest hub with its load and capacity.

    @property
    def is_allowed(self) -> bool:
        return self.covers and not self.overload


def evaluate_today(problem: Problem, hubs: Iterable[str | int]) -> Today:
    """They need not be candidates. Raises InputError for an unknown name, or for no hub at all."""
    instance = replace(problem.instance, candidates=None)
    names = instance.names(instance.indices(hubs, "baseline"))
    if not names and problem.needs_new_hub:
        raise InputError(f"{problem.model} needs at least one hub", instance.source, "baseline")
    for cover in dict.fromkeys([problem.cover, None]):
        with suppress(Impossible, NoneFound):
            network = evaluate(replace(problem, instance=instance, cover=cover), names)
            return Today(network, cover == problem.cover, None)
    if problem.functions:
        raise InputError(f"{problem.model} does not allow these hubs", instance.source, "baseline")
    assert problem.capacity is not None
    unlimited = evaluate_today(replace(problem, instance=replace(instance, capacity=None)), names)
    limits = dict(zip(instance.nodes, problem.capacity.tolist(), strict=True))
    hub, load = max(unlimited.network.loads().items(), key=lambda item: item[1] - limits[item[0]])
    return replace(unlimited, overload=(hub, load, limits[hub]))
