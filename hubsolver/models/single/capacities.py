"""What hubs can hold, and the reasons for which no allocation can exist."""

import math
from collections.abc import Sequence

import numpy as np

from hubsolver.core.errors import Impossible
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs


class Capacities:
    """`demand` is the flow that starts at each node, and `limit` what it could hold as a hub."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        instance = problem.instance
        demand = instance.flow.sum(axis=1)
        # Whole multiples of a power of two add up exactly, in whatever order nodes come and go.
        quantum = 2.0 ** max(math.frexp(demand.sum())[1] - 51, -1000)
        self.demand = np.floor(demand / quantum) * quantum
        self.total = float(self.demand.sum())
        given = np.full(instance.n, np.inf) if problem.capacity is None else problem.capacity
        self.limit = np.minimum(given * (1 + 1e-13), 2 * self.total)  # 0.1 + 0.2 fits into 0.3.
        self.bind = bool((self.limit < self.total).any())
        self.unfit = np.maximum(self.demand - self.limit, 0)  # Of a node's own flow, at itself.

    def shortage(self, members: np.ndarray) -> float:
        """The least flow that these hubs must leave over, as far as sums show it."""
        if not self.bind:
            return 0.0
        return max(self.total - self.limit[members].sum(), 0.0) + self.unfit[members].sum()

    def exceeded(self, allocation: np.ndarray) -> str | None:
        """In words, the first hub that an allocation gives more than it can hold."""
        load = np.bincount(allocation, self.demand, len(self.limit))
        overloaded = load > self.limit
        if not overloaded.any():
            return None
        hub = overloaded.argmax()
        name = self._problem.instance.nodes[hub]
        limit = amount(self.limit[hub])
        return f"the hub {name!r} has a load of {amount(load[hub])}, but a capacity of {limit}"

    def largest(self) -> Hubs:
        """The new hubs that hold the most."""
        fit = [node for node in self._problem.candidates if not self.unfit[node]]
        p = self._problem.p
        fit.sort(key=lambda node: -self.limit[node])
        return tuple(sorted(fit[: p if isinstance(p, int) else None]))

    def check_problem(self) -> None:
        """Raises InputError if no choice of hubs can hold the flow."""
        p = self._problem.p
        largest = self.largest()
        if isinstance(p, int) and len(largest) < p:
            cause = f"p is {p}, but only {len(largest)} of the sites can hold their own flow"
            raise self.impossible(cause)
        self.check_hubs([*self._problem.frozen, *largest], "the largest hubs that may be open")

    def check_hubs(self, members: Sequence[int], which: str) -> None:
        """Raises InputError if these hubs, or any smaller ones, cannot hold the flow."""
        names = self._problem.instance.nodes
        limit = self.limit[list(members)]
        for hub in members:
            if self.unfit[hub]:
                own = f"{amount(self.demand[hub])} starts at the hub {names[hub]!r} itself"
                raise self.impossible(f"{own}, whose capacity is {amount(self.limit[hub])}")
        node = int(self.demand.argmax())
        if self.demand[node] > limit.max(initial=0):
            raise self.impossible(
                f"{amount(self.demand[node])} starts at the node {names[node]!r}, but none of "
                f"{which} holds more than {amount(limit.max(initial=0))}"
            )
        if self.total > limit.sum():
            raise self.impossible(
                f"the total flow is {amount(self.total)}, but the total capacity of {which} "
                f"({len(members)}) is {amount(limit.sum())}"
            )

    def impossible(self, cause: str) -> Impossible:
        source = self._problem.instance.source
        return Impossible(f"no network can keep within the capacities: {cause}", source)


def amount(flow: float) -> str:
    return f"{flow:,.10g}"
