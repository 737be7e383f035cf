"""The hub sets that a proof has still to look at."""

import math
from typing import NamedTuple, Self

from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs


class SiteChoice(NamedTuple):
    """The sets that have all of `certain`, and a number of `possible` that is in `sizes`."""

    certain: Hubs
    possible: Hubs
    sizes: range

    @classmethod
    def of(cls, problem: Problem, certain: Hubs = (), possible: Hubs | None = None) -> Self:
        possible = problem.candidates if possible is None else possible
        if isinstance(problem.p, int):
            return cls(
                certain, possible, range(problem.p - len(certain), problem.p - len(certain) + 1)
            )
        return cls(certain, possible, range(len(possible) + 1))

    @property
    def sets(self) -> float:
        return float(min(sum(math.comb(len(self.possible), size) for size in self.sizes), 10**300))
