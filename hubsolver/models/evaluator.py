"""What a cost model gives to searches and proofs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from random import Random

import numpy as np

from hubsolver.compute.threads import Threads
from hubsolver.core.errors import Impossible
from hubsolver.core.network import Network
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs, Solution, closed, opened
from hubsolver.models.cover import cover_of
from hubsolver.models.state import SearchState


class Evaluator(ABC):
    """A model at work on one problem. Not for use by two threads.

    What an evaluator has evaluated before changes its speed, never its answers.
    """

    ceiling = math.inf  # A cost from here on stands for no network, and only guides a search.
    patience = 1  # The generations that count as one towards `stagnation`.

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.threads = Threads()
        self.cover = cover_of(problem)
        if self.cover:
            self.ceiling = 1e100  # Unless the model knows a nearer bound on every cost.

    @property
    def samples_flows(self) -> bool:
        """Whether its local search works on estimates, and so needs no cost to start from."""
        return False

    @abstractmethod
    def network(self, solution: Solution) -> Network:
        """The network in float64: the source of every figure that is reported."""

    @classmethod
    def check_problem(cls, problem: Problem) -> None:
        """Raises InputError if it is plain that no network can exist."""
        if cover := cover_of(problem):
            cover.check_problem()

    def penalty(self, hubs: Hubs) -> float:
        """What is added to the cost of hubs that do not cover. It leads towards those that do."""
        lacking = self.cover.lacking(hubs) if self.cover else 0
        return lacking and self.ceiling * lacking

    def precise_cost(self, hubs: Hubs) -> float:
        return self.network(Solution(hubs)).cost + self.penalty(hubs)

    def fault_in(self, solution: Solution) -> str | None:
        """In words, why a solution from elsewhere is not allowed."""
        return None

    @contextmanager
    def using(self, threads: int) -> Iterator[None]:
        """Gives it helper threads, which end with the block."""
        try:
            with Threads(threads) as self.threads:
                yield
        finally:
            self.threads = Threads()

    def load(self, local_search: bool) -> None:  # noqa: B027
        """Builds the tables and loads the kernels of a search, so that its clock omits them."""

    @abstractmethod
    def complete(self, hubs: Hubs) -> tuple[Solution, float]:
        """A solution with these hubs, and its cost: quick, and fixed costs included."""

    @abstractmethod
    def work_to_evaluate(self, hubs: Hubs) -> float:
        """The work of `complete`: its seconds on a nominal core, reckoned from sizes alone."""

    def swap_costs(self, hubs: Hubs, node: int) -> np.ndarray:
        """The costs with `node` in the place of each of `hubs`."""
        swapped = (opened(closed(hubs, index), node) for index in range(len(hubs)))
        return np.array([self.complete(each)[1] for each in swapped])

    def work_of_swap_costs(self, hubs: Hubs) -> float:
        return len(hubs) * self.work_to_evaluate(hubs)

    def evaluate(self, state: SearchState, hubs: Hubs) -> float:
        """The cost of a hub set, counted and recorded in `state`. No set is evaluated twice."""
        if hubs not in state.costs:
            state.spend(1, self.work_to_evaluate(hubs))
            state.record(*self.complete(hubs))
        return state.costs[hubs]

    @abstractmethod
    def local_search(self, state: SearchState, rng: Random) -> Callable[[Hubs], Hubs]:
        """A function that leads an evaluated hub set to a local optimum, recorded in `state`."""

    def deepen(self, state: SearchState, rng: Random) -> None:  # noqa: B027
        """After a memetic search that was not cut short, looks where its local search did not."""

    def finish(self, state: SearchState, hurried: bool) -> None:  # noqa: B027
        """A search's last step, which evaluates no hub set. If `hurried`, only what it must do."""

    def best_with(self, hubs: Hubs) -> Solution:
        """The best solution with these hubs that is worth a user's wait. Raises InputError."""
        if self.cover and (fault := self.cover.left_out(hubs)):
            raise Impossible(fault, self.problem.instance.source, "hubs")
        return Solution(hubs)


def evaluator_class(problem: Problem) -> type[Evaluator]:
    return problem.cost_model.evaluators[problem.allocation]


def evaluator_of(problem: Problem) -> Evaluator:
    return evaluator_class(problem)(problem)
