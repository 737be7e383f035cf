"""One search's state: what it has evaluated, the best so far, and when it must stop."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from hubsolver.core.notes import StopReason
from hubsolver.core.solution import Hubs, Solution

REPORT_EVERY = 0.1  # seconds


@dataclass(frozen=True)
class Progress:
    """Where a running search stands. `solve` gives it to its `watch`.

    Args:
        cost: The best so far, or infinite if there is none.
        evaluations: The hub sets evaluated so far.
        seconds: Since the search began.
        lower_bound: The best so far, once work on one has begun.

    Example:
        >>> problem = hubsolver.Problem(hubsolver.generate(30), p=4)
        >>> hubsolver.solve(problem, watch=lambda now: now.evaluations > 0).stop_reason
        'interrupted'
    """

    cost: float
    evaluations: int
    seconds: float
    lower_bound: float | None = None  # So far, once work on one has begun.


Watcher = Callable[[Progress], bool | None]


class Stop(Exception):
    """Ends a search from any depth."""

    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason = reason


def improves(cost: float, on: float) -> bool:
    """Whether `cost` is lower by more than rounding."""
    return cost < on * (1 - math.copysign(1e-11, on))


class SearchState:
    """`work` stands in for seconds that must be reproducible: see `Evaluator.work_to_evaluate`.

    A cost at or above `ceiling` stands for no network.
    """

    def __init__(
        self,
        ceiling: float = math.inf,
        max_evaluations: int | None = None,
        time_limit: float | None = None,
        max_work: float | None = None,
        watch: Watcher | None = None,
    ) -> None:
        self._ceiling = ceiling
        self.costs: dict[Hubs, float] = {}
        self.allocations: dict[Hubs, np.ndarray] = {}  # Where a hub set's cost rests on one.
        self.best = Solution(())
        self.best_cost = math.inf
        self.bound: float | None = None
        self.evaluations = 0
        self.work = 0.0
        self._max_work = max_work or math.inf
        self.curve: list[tuple[int, float]] = []
        self.times: list[float] = []  # The seconds at each point of the curve.
        self.on_improvement: Callable[[SearchState], None] | None = None
        self.is_best_given = False  # Whether a user's solver has given the best one's allocation.
        self._cap = max_evaluations
        self.time_limit = time_limit or math.inf
        self._watch = watch
        self._start = time.perf_counter()
        self._next_report = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    @property
    def has_network(self) -> bool:
        return self.best_cost < self._ceiling

    def aside(self) -> Self:
        """A copy on the same clock with no cap, for work that must leave the answer as it is."""
        other = copy.copy(self)
        other.costs = {}
        other.allocations = {}
        other.curve = [*self.curve]
        other.times = [*self.times]
        other.on_improvement = None
        other._cap = None
        return other

    def record(self, solution: Solution, cost: float) -> None:
        self.costs[solution.hubs] = cost
        if solution.allocation is not None:
            self.allocations[solution.hubs] = solution.allocation
        self.offer(solution, cost)

    def offer(self, solution: Solution, cost: float, is_given: bool = False) -> None:
        """Keeps the solution if it is the best so far."""
        if improves(cost, self.best_cost):
            self.best = solution
            self.best_cost = cost
            self.is_best_given = is_given
            self.curve.append((self.evaluations, cost))
            self.times.append(self.seconds)
            if self.on_improvement:
                self.on_improvement(self)

    @property
    def evaluations_left(self) -> int | None:
        return self._cap - self.evaluations if self._cap else None

    def spend(self, evaluations: int, work: float, even_without_answer: bool = False) -> None:
        """Counts evaluations that are about to be made, or raises Stop if they may not be."""
        # A first network is evaluated whatever the limits.
        if self.curve or self.costs or even_without_answer:
            if self._cap and self.evaluations + evaluations > self._cap:
                raise Stop(StopReason.EVALUATIONS)
            self.check()
        self.evaluations += evaluations
        self.work += work

    def count_answer(self, work: float) -> None:
        """Counts the evaluation of an answer from elsewhere, which no limit may prevent."""
        if self.evaluations != self._cap:
            self.evaluations += 1
        self.work += work

    def check(self) -> None:
        """Raises Stop if time or work is up, or the watcher says so."""
        if self.work > self._max_work:
            raise Stop(StopReason.WORK)
        seconds = self.seconds
        if seconds >= self.time_limit:
            raise Stop(StopReason.TIME)
        if self._watch and seconds >= self._next_report:
            self._next_report = seconds + REPORT_EVERY
            cost = self.best_cost if self.has_network else math.inf
            bound = self.bound and min(self.bound, cost)
            if self._watch(Progress(cost, self.evaluations, seconds, bound)):
                raise Stop(StopReason.INTERRUPTED)
