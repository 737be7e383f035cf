"""Local search: swap a hub and, where their number is free, open or close one."""

from random import Random
from typing import TYPE_CHECKING

from hubsolver.solution import Hubs, Solution, closed, opened
from hubsolver.state import SearchState, improves

if TYPE_CHECKING:
    from hubsolver.models.multiple import RoutePricer

SHORTEST_BATCH, LONGEST_BATCH = 6e-5, 0.05  # nominal seconds


class Descent:
    """Leads hub sets to local optima, and remembers where each way led."""

    def __init__(self, pricer: "RoutePricer", state: SearchState, rng: Random) -> None:
        self._pricer = pricer
        self._state, self._rng = state, rng
        self._problem = state.pricer.problem
        self._leads_to: dict[Hubs, Hubs] = {}

    def __call__(self, hubs: Hubs) -> Hubs:
        """Tries the nodes in turn, taking each one's best move if it helps, until none does."""
        nodes: list[int | None] = [*self._problem.candidates]
        if self._problem.p == "free":
            nodes.append(None)  # Opening no node: the moves that only close one.
        self._rng.shuffle(nodes)
        path, at = [hubs], 0
        while hubs not in self._leads_to:
            found = self._first_gain(hubs, nodes[at:] + nodes[:at])
            if found is None:
                break
            hubs, at = found[0], (at + found[1]) % len(nodes)
            path.append(hubs)
        optimum = self._leads_to.get(hubs, hubs)
        self._leads_to.update(dict.fromkeys(path, optimum))
        return optimum

    def _first_gain(self, hubs: Hubs, nodes: list[int | None]) -> tuple[Hubs, int] | None:
        """The first move that helps, and the number of nodes that it took to find."""
        state, pricer, free = self._state, self._pricer, self._problem.p == "free"
        if not hubs and not free:
            return None
        now, work = state.costs[hubs], pricer.work_to_swap(hubs)
        extra, moves = pricer.work_to_survey(hubs), len(hubs) + free
        ahead: dict[int | None, tuple[int, float]] = {}
        for tried, node in enumerate(nodes):
            if node in hubs or (node is None and not hubs):
                continue
            state.spend(len(hubs) if node is None else moves, extra + work)
            extra = 0.0
            if node is None:
                costs = pricer.closings(hubs)
                ahead[None] = int(costs.argmin()), float(costs.min())
            elif node not in ahead:
                end = tried + self._batch(tried, work)
                batch = [each for each in nodes[tried:end] if each is not None and each not in hubs]
                costs = pricer.neighbours(hubs, batch)[:, :moves]
                ahead = dict(zip(batch, zip(costs.argmin(1).tolist(), costs.min(1).tolist())))
            best, cost = ahead[node]
            if cost > now + pricer.tolerance + 1e-9 * abs(now):
                continue
            moved = closed(hubs, best) if node is None else opened(closed(hubs, best), node)
            # A set keeps its first price, so that rounding cannot lead a descent in a circle.
            cost = state.costs.get(moved, cost)
            if improves(cost, now):
                state.record(Solution(moved), cost)
                return moved, tried + 1
        return None

    def _batch(self, tried: int, work: float) -> int:
        """How many nodes to price at once. Those after one that helps are priced in vain."""
        useful = 1 + tried // 8 + int(SHORTEST_BATCH / work)
        return max(min(useful, int(LONGEST_BATCH / work)), self._pricer.least_batch)
