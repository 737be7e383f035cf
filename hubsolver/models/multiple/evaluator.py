"""What the evaluators of multiple allocation share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from random import Random
from typing import Any, NamedTuple

import numpy as np

from hubsolver.compute.threads import Threads
from hubsolver.core.instance import Floats
from hubsolver.core.network import Network, Routes
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs, Solution
from hubsolver.models.evaluator import Evaluator
from hubsolver.models.multiple import routes
from hubsolver.models.multiple.blocks import neighbours_together
from hubsolver.models.multiple.descent import Descent
from hubsolver.models.state import SearchState


class Kernels(ABC):
    """A model's compiled steps, on nodes in the order of its blocks. They give transport costs."""

    def __init__(self) -> None:
        self._scratches: list[Any] = []

    def scratches(self, threads: Threads, work: float) -> list[Any]:
        """Working space for as many threads as the work is worth."""
        count = threads.useful(work)
        self._scratches += [self._scratch() for _ in range(len(self._scratches), count)]
        return self._scratches[:count]

    @abstractmethod
    def _scratch(self) -> Any: ...

    @abstractmethod
    def evaluate_each(self, hub_sets: np.ndarray, threads: Threads, work: float) -> Floats:
        """For rows that start with the existing hubs."""

    @abstractmethod
    def cache_routes(self, hubs: np.ndarray, threads: Threads, work: float) -> Floats:
        """With each of `hubs` closed, and last with none."""

    @abstractmethod
    def swaps(self, nodes: np.ndarray, threads: Threads, work: float) -> Floats:
        """As the last `cache_routes`, with a row for each of `nodes` opened."""


class Rates(NamedTuple):
    """The work for one pair and hub, in nominal seconds. `make bench ONLY=work` checks them."""

    evaluation: float
    swaps: float  # Of one node.
    cache: float  # Before the first swap from a hub set.


# Python's part in each step.
CALL_WORK = 9e-6
CACHE_WORK = 2.5e-5


class RouteEvaluator(Evaluator):
    """Evaluates hub sets, and all the swaps of a node at once."""

    rates: Rates
    enumerated_up_to: float  # The seconds up to which enumeration beats the integer program.

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.route_tables = self._route_tables()
        self._frozen = problem.frozen
        self._opening: list[float] = problem.opening_cost.tolist()
        self._cached: tuple[Hubs, Floats, Floats] | None = None
        self._loaded: set[bool] = set()
        self.pairs = problem.instance.n * (problem.instance.n + 32)  # With the blocks' padding.
        if self.cover:
            self.ceiling = 2 * self._highest_cost() or 1.0

    def _highest_cost(self) -> float:
        """No network costs more."""
        problem = self.problem
        tables = self.route_tables
        route = tables.direct
        if not problem.decentralized:
            route = tables.collect.max() + tables.transfer.max() + tables.deliver.max()
        transport = (
            (problem.instance.flow * route).sum() if problem.cost_model.sums_costs else route
        )
        return float(transport + problem.opening_cost.sum())

    @abstractmethod
    def _route_tables(self) -> routes.RouteTables: ...

    @abstractmethod
    def _kernels_for(self, order: np.ndarray) -> Kernels:
        """The search's kernels, with the nodes in this order."""

    @cached_property
    def tolerance(self) -> float:
        """How far a cost may be from the network's cost."""
        return 0.0

    @cached_property
    def _position(self) -> np.ndarray:
        distance = self.route_tables.distance
        return np.argsort(neighbours_together(distance, np.arange(len(distance))))

    @cached_property
    def _kernels(self) -> Kernels:
        return self._kernels_for(np.argsort(self._position))

    def load(self, local_search: bool) -> None:
        if local_search not in self._loaded:
            unused = sorted(set(range(self.problem.instance.n)) - set(self._frozen))[:2]
            self.cost(tuple(unused[:1]))
            if local_search and unused:
                self.neighbours(tuple(unused[1:] if self.problem.needs_new_hub else ()), unused[:1])
            self._loaded.add(local_search)
        self._cached = None

    def complete(self, hubs: Hubs) -> tuple[Solution, float]:
        return Solution(hubs), self.cost(hubs)

    def local_search(self, state: SearchState, rng: Random) -> Callable[[Hubs], Hubs]:
        return Descent(self, state, rng)

    def work_to_evaluate(self, hubs: Hubs) -> float:
        size = len(hubs) + len(self._frozen) / 3
        return CALL_WORK + self.rates.evaluation * self.pairs * (size + 1)

    def work_to_swap(self, hubs: Hubs) -> float:
        """The work of `neighbours` for each node."""
        return self.rates.swaps * self.pairs * (len(hubs) + len(self._frozen) + 1)

    def work_to_cache(self, hubs: Hubs) -> float:
        """What `closings` or the first `neighbours` of a hub set takes besides."""
        size = len(hubs) + len(self._frozen) + 1
        return CACHE_WORK + self.rates.cache * self.pairs * size

    def cost(self, hubs: Hubs) -> float:
        if not hubs and self.problem.needs_new_hub:
            return math.inf
        members = self._members(hubs)[None]
        work = self.work_to_evaluate(hubs)
        transport = self._kernels.evaluate_each(members, self.threads, work).item()
        return transport + math.fsum([self._opening[h] for h in hubs]) + self.penalty(hubs)

    def evaluate_each(self, hub_sets: np.ndarray) -> Floats:
        """The cost of each row of `hub_sets`."""
        if not hub_sets.shape[1]:
            return np.full(len(hub_sets), self.cost(()))
        frozen = np.tile(self._members(()), (len(hub_sets), 1))
        members = np.hstack([frozen, self._position[hub_sets]])
        work = len(hub_sets) * (self.work_to_evaluate(hub_sets[0]) - CALL_WORK)
        transport = self._kernels.evaluate_each(members, self.threads, work)
        costs = transport + self.problem.opening_cost[hub_sets].sum(axis=1)
        return costs + self.ceiling * self.cover.lacking_each(hub_sets) if self.cover else costs

    def swap_costs(self, hubs: Hubs, node: int) -> Floats:
        return self.neighbours(hubs, [node])[0, :-1]

    def work_of_swap_costs(self, hubs: Hubs) -> float:
        is_cached = self._cached is not None and self._cached[0] == hubs
        return CALL_WORK + self.work_to_swap(hubs) + (0 if is_cached else self.work_to_cache(hubs))

    def closings(self, hubs: Hubs) -> Floats:
        """The costs with each of `hubs` closed."""
        transport, fixed = self._cache_routes(hubs)
        if len(hubs) == 1 and self.problem.needs_new_hub:
            return np.array([math.inf])
        costs = transport + fixed
        if self.cover:
            costs = costs + self.ceiling * self._lacks.sum(axis=1)
        return costs[:-1]

    def neighbours(self, hubs: Hubs, nodes: Sequence[int]) -> Floats:
        """For each of `nodes` opened, the costs with each of `hubs` closed, and last with none.

        The work on `hubs` is kept, so a run of calls with the same `hubs` is incremental.
        """
        _, fixed = self._cache_routes(hubs)
        opened = np.array(nodes)
        work = len(nodes) * self.work_to_swap(hubs)
        transport = self._kernels.swaps(self._position[opened], self.threads, work)
        opening = self.problem.opening_cost[opened, None]
        costs = transport[:, len(self._frozen) :] + (fixed + opening)
        if self.cover:
            costs += self.ceiling * self.cover.lacking_with(nodes, self._lacks)
        return costs

    def _cache_routes(self, hubs: Hubs) -> tuple[Floats, Floats]:
        """The transport and fixed costs with each of `hubs` closed, and last with none."""
        if not self._cached or self._cached[0] != hubs:
            self._cached = None
            members = self._members(hubs)
            work = self.work_to_cache(hubs)
            transport = self._kernels.cache_routes(members, self.threads, work)[len(self._frozen) :]
            if self.cover:
                self._lacks = self.cover.without_each(hubs)
            opening = [*(self._opening[h] for h in hubs), 0]
            self._cached = hubs, transport, math.fsum(opening) - np.array(opening)
        return self._cached[1:]

    def _members(self, hubs: Hubs) -> np.ndarray:
        return self._position[[*self._frozen, *hubs]]

    def network(self, solution: Solution) -> Network:
        problem = self.problem
        tables = self.route_tables
        instance = problem.instance
        n = problem.instance.n
        model = problem.cost_model
        hubs = np.array(sorted([*problem.frozen, *solution.hubs]), dtype=np.int64)
        legs = np.stack([tables.collect[:, hubs], tables.deliver[hubs].T])
        if model.direct_links:  # A hub sends and receives through itself alone.
            legs[:, hubs] = np.where(np.eye(len(hubs)), 0, np.inf)
        usable = np.ascontiguousarray(hubs[legs.argsort(axis=2, kind="stable")])
        via = np.full((2, n, n), -1, dtype=np.int64)
        figures = np.zeros((2, n, n))
        counts = np.isfinite(legs).sum(axis=2)
        for first in range(0, n, routes.ORIGINS):
            routes.best_routes(tables, first, usable, counts, via, figures)
        share, route = figures
        by_hubs = share * route
        by_direct = (1 - share) * tables.direct
        via_hubs = float((instance.flow * by_hubs).sum() if model.sums_costs else route.max())
        direct = float((instance.flow * by_direct).sum())
        fixed = float(problem.opening_cost[hubs].sum())
        all_direct = float((instance.flow * tables.direct).sum()) if model.direct_links else None
        return Network(
            problem,
            instance.names(hubs),
            cost=direct + via_hubs + fixed,
            direct=direct,
            via_hubs=via_hubs,
            fixed=fixed,
            all_direct=all_direct,
            _routes=Routes(via[0], via[1], share, by_hubs + by_direct),
        )
