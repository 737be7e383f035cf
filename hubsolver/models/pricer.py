"""What a cost model gives to problems, searches and proofs."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from random import Random
from typing import TYPE_CHECKING

from hubsolver.compute.threads import Threads
from hubsolver.core.network import Network
from hubsolver.core.solution import Hubs, Solution

if TYPE_CHECKING:
    from hubsolver.core.problem import Problem
    from hubsolver.models.state import SearchState


@dataclass(frozen=True)
class Model:
    name: str
    pricer: Callable[[Problem], Pricer]
    direct_links: bool  # Whether flow may bypass the hubs. Factors are then at most 1.
    sums_costs: bool  # If not, the cost is the dearest route, and flows and fixed costs are void.
    ga1_model: str  # The model under which a two-phase study builds its first network.
    warnings: Callable[[Problem], tuple[str, ...]] = lambda _problem: ()


class Pricer(ABC):
    """A model at work on one problem. Not for use by two threads.

    What a pricer has priced before changes its speed, never its answers.
    """

    ceiling = math.inf  # A price from here on stands for no network, and only guides a search.
    patience = 1  # The generations that count as one towards `stagnation`.

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.threads = Threads()

    @contextmanager
    def using(self, threads: int) -> Iterator[None]:
        """Gives it helper threads, which end with the block."""
        try:
            with Threads(threads) as self.threads:
                yield
        finally:
            self.threads = Threads()

    @abstractmethod
    def load(self, local_search: bool) -> None:
        """Builds the tables and loads the kernels of a search, so that its clock omits them."""

    @abstractmethod
    def complete(self, hubs: Hubs) -> tuple[Solution, float]:
        """A solution with these hubs, and its price: quick, and fixed costs included."""

    @abstractmethod
    def work_to_price(self, hubs: Hubs) -> float:
        """The work of `complete`: its seconds on a nominal core, reckoned from sizes alone."""

    @abstractmethod
    def local_search(self, state: SearchState, rng: Random) -> Callable[[Hubs], Hubs]:
        """A function that leads a priced hub set to a local optimum, recorded in `state`."""

    def finish(self, state: SearchState, hurried: bool) -> None:  # noqa: B027
        """A search's last step, which evaluates no hub set. If `hurried`, only what it must do."""

    def best_with(self, hubs: Hubs) -> Solution:
        """The best solution with these hubs that is worth a user's wait."""
        return Solution(hubs)

    @abstractmethod
    def network(self, solution: Solution) -> Network:
        """The network in float64: the source of every figure that is reported."""
