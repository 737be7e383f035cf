"""Local search: swap a hub and, where their number is free, open or close one."""

from itertools import cycle
from random import Random
from typing import TYPE_CHECKING

from hubsolver.solution import Hubs, Solution, closed, opened
from hubsolver.state import SearchState, improves

if TYPE_CHECKING:
    from hubsolver.models.multiple import RoutePricer


class Descent:
    """Leads hub sets to local optima, and remembers where each way led."""

    def __init__(self, pricer: "RoutePricer", state: SearchState, rng: Random) -> None:
        self._pricer = pricer
        self._last: Hubs | None = None
        self._state, self._rng = state, rng
        self._problem = state.pricer.problem
        self._leads_to: dict[Hubs, Hubs] = {}

    def __call__(self, hubs: Hubs) -> Hubs:
        """Tries the nodes in turn, taking each one's best move if it helps, until none does."""
        nodes: list[int | None] = [*self._problem.candidates]
        if self._problem.p == "free":
            nodes.append(None)  # Opening no node: the moves that only close one.
        self._rng.shuffle(nodes)
        path, tried = [hubs], 0
        for node in cycle(nodes):
            if hubs in self._leads_to or tried == len(nodes):
                break
            tried += 1
            if node not in hubs and (better := self._best_move(hubs, node)) is not None:
                hubs, tried = better, 0
                path.append(hubs)
        optimum = self._leads_to.get(hubs, hubs)
        self._leads_to.update(dict.fromkeys(path, optimum))
        return optimum

    def _best_move(self, hubs: Hubs, node: int | None) -> Hubs | None:
        moves = len(hubs) + (node is not None and self._problem.p == "free")
        if not moves:
            return None
        self._state.spend(moves, self._pricer.work_to_swap(hubs, first=hubs != self._last))
        self._last = hubs
        costs = self._pricer.neighbours(hubs, node)[:moves]
        best = int(costs.argmin())
        moved = closed(hubs, best) if node is None else opened(closed(hubs, best), node)
        # A set keeps its first price, so that rounding cannot lead a descent in a circle.
        cost = self._state.costs.get(moved, float(costs[best]))
        if not improves(cost, self._state.costs[hubs]):
            return None
        self._state.record(Solution(moved), cost)
        return moved
