"""The evaluator of the classic models under single allocation."""

from collections.abc import Callable
from itertools import product
from random import Random

import numpy as np

from hubsolver.core.errors import none_found
from hubsolver.core.network import Network, Routes
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs, Solution
from hubsolver.models.evaluator import Evaluator
from hubsolver.models.single.allocator import Allocator
from hubsolver.models.single.backtracking import settle
from hubsolver.models.single.capacities import Capacities
from hubsolver.models.single.relocation import POLISH, Relocation, finish
from hubsolver.models.state import SearchState

ENUMERATED = 256  # allocations
THOROUGH = 10  # The searches for an allocation to hubs that are given.


class SingleEvaluator(Evaluator):
    """Evaluates a hub set with a good allocation. A `Solution`'s allocation has each node's hub."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.allocator = Allocator(problem, self.cover)
        self.capacities = self.allocator.capacities
        self.tables = self.allocator.tables
        self.ceiling = self.allocator.ceiling
        # A descent tries few moves here. Under `center` tie-breaks keep a search going anyway.
        self.patience = 1 if self.tables.center else 3

    @classmethod
    def check_problem(cls, problem: Problem) -> None:
        super().check_problem(problem)
        Capacities(problem).check_problem()

    def fault_in(self, solution: Solution) -> str | None:
        assert solution.allocation is not None
        uncovered = self.cover.broken_by(solution.allocation) if self.cover else None
        return uncovered or self.capacities.exceeded(solution.allocation)

    def load(self, local_search: bool) -> None:
        self.allocator.load()

    def complete(self, hubs: Hubs) -> tuple[Solution, float]:
        # "Open nothing" is what every other choice of new hubs has to beat.
        return self.allocator.allocate(hubs) if hubs else self._thorough(hubs)

    def work_to_evaluate(self, hubs: Hubs) -> float:
        return self.allocator.work_to_evaluate(hubs)

    def local_search(self, state: SearchState, rng: Random) -> Callable[[Hubs], Hubs]:
        return Relocation(self.allocator, state, rng)

    def deepen(self, state: SearchState, rng: Random) -> None:
        if self.tables.center:
            settle(self.allocator, state)

    def finish(self, state: SearchState, hurried: bool) -> None:
        finish(self.allocator, state, hurried)

    def best_with(self, hubs: Hubs) -> Solution:
        super().best_with(hubs)
        self.capacities.check_hubs(self.allocator.members(hubs).tolist(), "the hubs")
        solution, objective = self._enumerated(hubs) or self._thorough(hubs)
        if objective >= self.ceiling:
            advice = "Try more hubs, or larger ones"
            raise none_found(self.problem.instance.source, advice, bool(self.cover))
        return solution

    def _enumerated(self, hubs: Hubs) -> tuple[Solution, float] | None:
        """The best of all allocations, where they are few."""
        members = self.allocator.members(hubs).tolist()
        n = self.problem.instance.n
        if len(members) ** (n - len(members)) > ENUMERATED:
            return None
        best = Solution(hubs), self.ceiling
        for chosen in product(*([node] if node in members else members for node in range(n))):
            solution = Solution(hubs, np.array(chosen))
            if not self.fault_in(solution) and (cost := self.network(solution).cost) < best[1]:
                best = solution, cost
        return best

    def _thorough(self, hubs: Hubs) -> tuple[Solution, float]:
        best, objective = self.allocator.allocate(hubs)
        for seed in range(THOROUGH):
            best, objective = self.allocator.allocate(hubs, best.allocation, POLISH, seed=seed)
        return best, objective

    def network(self, solution: Solution) -> Network:
        problem = self.problem
        instance = self.problem.instance
        assert solution.allocation is not None
        hub = solution.allocation.astype(np.int64)
        nodes = np.arange(instance.n)
        d = instance.distance
        route = (problem.chi * d[nodes, hub] + problem.handling[hub])[:, None]
        route = route + self.tables.transfer[np.ix_(hub, hub)]
        route += problem.gamma * d[hub, nodes]
        transport = float(route.max() if self.tables.center else (instance.flow * route).sum())
        hubs = np.sort(self.allocator.members(solution.hubs))
        fixed = float(problem.opening_cost[hubs].sum())
        first_hub, last_hub = np.broadcast_to(hub[:, None], d.shape), np.broadcast_to(hub, d.shape)
        return Network(
            problem,
            instance.names(hubs),
            cost=transport + fixed,
            direct=0.0,
            via_hubs=transport,
            fixed=fixed,
            all_direct=None,
            _routes=Routes(first_hub, last_hub, np.ones_like(route), route),
        )
