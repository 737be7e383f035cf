"""Local search: swap a hub and, where their number is free, open or close one."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import Protocol

from hubsolver.core.instance import Floats
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs, Solution, closed, opened
from hubsolver.models.state import SearchState, improves

# All in nominal seconds.
SHORTEST_BATCH = 6e-5
LONGEST_BATCH = 0.1
BATCH_WORK = 1e-5  # Python's part in a batch.
NODE_WORK = 5e-7  # Python's part in each node of one.


class SwapEvaluator(Protocol):
    """What a descent needs of a `RouteEvaluator`, which explains each."""

    problem: Problem

    @property
    def tolerance(self) -> float: ...
    def cost(self, hubs: Hubs) -> float: ...
    def evaluate(self, state: SearchState, hubs: Hubs) -> float: ...
    def work_to_evaluate(self, hubs: Hubs) -> float: ...
    def work_to_swap(self, hubs: Hubs) -> float: ...
    def work_to_cache(self, hubs: Hubs) -> float: ...
    def closings(self, hubs: Hubs) -> Floats: ...
    def neighbours(self, hubs: Hubs, nodes: Sequence[int]) -> Floats: ...


def after_move(hubs: Hubs, node: int | None, index: int) -> Hubs:
    """With `node` opened, and the hub at `index` closed, where there are such."""
    return closed(hubs, index) if node is None else opened(closed(hubs, index), node)


class Descent:
    """Leads hub sets to local optima, and remembers where each way led."""

    smallest_batch = 1  # sites

    def __init__(self, evaluator: SwapEvaluator, state: SearchState, rng: Random) -> None:
        self._evaluator = evaluator
        self._state = state
        self._rng = rng
        self._problem = evaluator.problem
        self._leads_to: dict[Hubs, Hubs] = {}

    def __call__(self, hubs: Hubs) -> Hubs:
        """Tries the nodes in turn, taking each one's best move if it helps, until none does."""
        nodes = self._moves_for(self._problem.candidates)
        self._rng.shuffle(nodes)
        return self._followed(hubs, self._steps(hubs, nodes))

    def _followed(self, hubs: Hubs, steps: Iterator[Hubs]) -> Hubs:
        """Where the steps end, or where an earlier descent did that they run into."""
        path = [hubs]
        while path[-1] not in self._leads_to and (moved := next(steps, None)) is not None:
            path.append(moved)
        optimum = self._leads_to.get(path[-1], path[-1])
        self._leads_to.update(dict.fromkeys(path, optimum))
        return optimum

    def among(self, hubs: Hubs, sites: Sequence[int]) -> Hubs:
        """The same with these sites alone, in this order."""
        return [hubs, *self._steps(hubs, self._moves_for(sites))][-1]

    def _moves_for(self, sites: Sequence[int]) -> list[int | None]:
        """None stands for opening no node: the moves that only close one."""
        return [*sites, None] if self._problem.p == "free" else [*sites]

    def _steps(self, hubs: Hubs, nodes: list[int | None]) -> Iterator[Hubs]:
        at = 0
        while found := self._first_gain(hubs, nodes[at:] + nodes[:at]):
            hubs, tried = found
            at = (at + tried) % len(nodes)
            yield hubs

    def _first_gain(self, hubs: Hubs, nodes: list[int | None]) -> tuple[Hubs, int] | None:
        """The first move that helps, and the number of nodes that it took to find."""
        state = self._state
        now = state.costs[hubs]
        threshold = now + self._evaluator.tolerance + 1e-9 * abs(now)
        for tried, node, best, cost in self._best_moves(hubs, nodes):
            if cost <= threshold:
                moved = after_move(hubs, node, best)
                # A set keeps its first cost, so that rounding cannot lead a descent in a circle.
                cost = state.costs.get(moved, cost)
                if improves(cost, now):
                    state.record(Solution(moved), cost)
                    return moved, tried + 1
        return None

    def _best_moves(
        self, hubs: Hubs, nodes: list[int | None]
    ) -> Iterator[tuple[int, int | None, int, float]]:
        """Each node with its place in `nodes`, the best hub to close for it, and that cost.

        Nodes are evaluated in batches, which grow as it gets less likely that one of them helps.
        """
        state = self._state
        evaluator = self._evaluator
        moves = len(hubs) + (self._problem.p == "free")
        each = evaluator.work_to_swap(hubs)
        work = evaluator.work_to_cache(hubs)
        ahead: dict[int, tuple[int, float]] = {}
        for tried, node in enumerate(nodes if moves else ()):
            if node is None and hubs:
                state.spend(len(hubs), work + BATCH_WORK)
                costs = evaluator.closings(hubs)
                work = 0.0
                yield tried, None, int(costs.argmin()), float(costs.min())
            if node is None or node in hubs:
                continue
            if node in ahead:
                state.spend(moves, NODE_WORK)
            else:
                size = min(tried // 8 + int(SHORTEST_BATCH / each), int(LONGEST_BATCH / each))
                end = tried + max(size + 1, self.smallest_batch)
                batch = [v for v in nodes[tried:end] if v is not None and v not in hubs]
                state.spend(moves, work + BATCH_WORK + len(batch) * each)
                costs = evaluator.neighbours(hubs, batch)[:, :moves]
                work = 0.0
                found = zip(costs.argmin(axis=1).tolist(), costs.min(axis=1).tolist(), strict=True)
                ahead = dict(zip(batch, found, strict=True))
            yield tried, node, *ahead[node]
