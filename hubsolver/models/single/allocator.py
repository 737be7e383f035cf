"""Finds a good allocation of the nodes to given hubs."""

import math

import numpy as np

from hubsolver.core.instance import Floats
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs, Solution
from hubsolver.models.cover import Cover
from hubsolver.models.single import allocation, clusters
from hubsolver.models.single.capacities import Capacities

CALL_WORK = 4e-5  # nominal seconds
STEP_WORK = 1e-9


class Allocator:
    """Hubs for which no allocation is found get a cost above `ceiling`, by what they lack."""

    def __init__(self, problem: Problem, cover: Cover | None) -> None:
        self.problem = problem
        self.cover = cover
        self.capacities = Capacities(problem)
        self.tables = _tables(problem, self.capacities)
        self.work = 0.0  # Of the last call.
        instance = problem.instance
        self._n = instance.n
        longest = (problem.chi + problem.alpha + problem.gamma) * instance.distance.max()
        longest += 2 * problem.handling.max()
        highest_cost = longest * (1 if self.tables.center else instance.flow.sum())
        self.ceiling = float(2 * (highest_cost + problem.opening_cost.sum())) or 1.0
        if cover:  # A node at a hub that does not cover it makes the cost that of no network.
            self.tables.collect[:] += self.ceiling * cover.lack
        self._scratches: dict[int, tuple[clusters.Clusters, allocation.AllocationState]] = {}

    def load(self) -> None:
        if not self._scratches:
            hubs = self.problem.candidates[:1]
            allocation.allocate(self.tables, *self._scratch(self.members(hubs), None), 0, math.inf)
            self.estimates(Solution(hubs), np.zeros(0, dtype=np.int64))

    def members(self, hubs: Hubs) -> np.ndarray:
        return np.array([*self.problem.frozen, *hubs], dtype=np.int64)

    def work_to_evaluate(self, hubs: Hubs) -> float:
        size = len(hubs) + len(self.problem.frozen)
        return CALL_WORK + STEP_WORK * self._n * (self._n + size * (size + 20)) / 3

    def allocate(
        self,
        hubs: Hubs,
        start: np.ndarray | None = None,
        rounds: int = 0,
        give_up: float = math.inf,
        seed: int = 0,
    ) -> tuple[Solution, float]:
        """The best allocation found from `start`, which may name hubs that are closed now.

        The cost is infinite if the search sees no way below `give_up`.
        """
        members = self.members(hubs)
        self.work = CALL_WORK
        fixed = float(self.problem.opening_cost[members].sum())
        total = self.capacities.total or 1.0
        if not len(members):
            return Solution(hubs), math.inf
        if self.cover and (lacking := self.cover.lacking(hubs)):
            return Solution(hubs), self.ceiling * (4 + lacking)
        if shortage := self.capacities.shortage(members):
            return Solution(hubs), self.ceiling * (3 + shortage / total)
        found, search = self._scratch(members, start)
        search.random[0] = seed
        hopeful = allocation.allocate(self.tables, found, search, rounds, give_up - fixed)
        cost, excess, steps, _ = search.figures.tolist()
        self.work += STEP_WORK * steps
        if excess and not hopeful:
            return Solution(hubs), math.inf
        objective = self.ceiling * (1.5 + excess / total) if excess else cost + fixed
        return Solution(hubs, members[search.best].astype(np.int16)), objective

    def estimates(self, solution: Solution, nodes: np.ndarray) -> Floats:
        """Guesses of the change in transport cost, as `clusters.estimate` lays them out."""
        found, _ = self._scratch(self.members(solution.hubs), solution.allocation)
        size = len(found.hubs)
        changes = np.empty((len(nodes) + 1, size + 1))
        clusters.build(self.tables, found)
        clusters.estimate(self.tables, found, nodes, np.empty((5, self._n)), changes)
        steps = self._n * len(nodes) * (3 + (0 if self.tables.center else size / 4))
        self.work = self.work_to_evaluate(solution.hubs) + CALL_WORK + STEP_WORK * steps
        return changes[:, len(self.problem.frozen) :]

    def _scratch(
        self, members: np.ndarray, start: np.ndarray | None
    ) -> tuple[clusters.Clusters, allocation.AllocationState]:
        """The kernels' arrays, with every node at its hub in `start`, or else at its nearest."""
        if len(members) not in self._scratches:
            if len(self._scratches) > 3:
                self._scratches.clear()
            self._scratches[len(members)] = _new_scratch(self._n, len(members))
        found, search = self._scratches[len(members)]
        found.hubs[:] = members
        found.place[:] = -1 if start is None else start
        clusters.seat(self.tables, found)
        return found, search


def _tables(problem: Problem, capacities: Capacities) -> clusters.AllocationTables:
    distance = problem.instance.distance
    flow = problem.instance.flow.copy()
    center = not problem.cost_model.sums_costs
    unused = np.zeros((0, 0))
    collect = np.ascontiguousarray(problem.chi * distance.T)
    deliver = problem.gamma * distance
    if not center:
        collect += problem.handling[:, None]
        collect = collect * flow.sum(axis=1) + deliver * flow.sum(axis=0)
    np.fill_diagonal(flow, 0)
    return clusters.AllocationTables(
        collect=collect,
        deliver=deliver if center else unused,
        transfer=problem.transfer_costs(distance),
        flow=unused if center else flow,
        inflow=unused if center else flow.T.copy(),
        demand=capacities.demand,
        capacity=capacities.limit,
        center=center,
        scale=1 / (float(distance.max()) * (problem.chi + problem.alpha + problem.gamma) or 1.0),
    )


def _new_scratch(n: int, size: int) -> tuple[clusters.Clusters, allocation.AllocationState]:
    found = clusters.Clusters(
        hubs=np.empty(size, dtype=np.int64),
        place=np.empty(n, dtype=np.int64),
        score=np.empty((size, n)),
        load=np.empty(size),
        cost=np.empty(1),
        trunk=np.empty((size, size)),
        sent=np.empty((size, n)),
        received=np.empty((size, n)),
        reach=np.empty((4, size)),
    )
    search = allocation.AllocationState(
        best=np.empty(n, dtype=np.int64),
        figures=np.empty(4),
        penalty_weight=np.empty(size),
        held=np.empty(n, dtype=np.bool_),
        near=np.empty(2 * n, dtype=np.int64),
        random=np.zeros(1, dtype=np.uint64),
    )
    return found, search
