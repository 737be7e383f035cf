"""A replicate: a pure function of problem, settings, phase and seed."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hubsolver import Problem, Settings
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.solving import SOLVER_VERSION


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def instance_key(problem: Problem, instance_digest: str) -> str:
    """An instance's digest leaves out its capacities, so that they count only where they apply.

    A user's model may read those and the coordinates too. What that adds changes no seed.
    """
    if problem.functions:
        more = problem.instance.capacity, problem.instance.coordinates
        return f"{instance_digest}-{digest([x if x is None else x.tolist() for x in more])[:8]}"
    if problem.capacity is None:
        return instance_digest
    return digest(instance_digest, problem.capacity.tolist())


@dataclass(frozen=True)
class SearchSpec:
    """All of a replicate but its seed. `instance` is a digest."""

    instance: str
    options: ProblemOptions
    settings: Settings
    phase: str
    solver: int = SOLVER_VERSION
    max_work: float | None = None  # Where a tuning cuts the search off.
    # Whether a solver's parameters are converted for it. That is a part of the key.
    is_converted: bool = False

    @cached_property
    def functions(self) -> list[UserFunction]:
        """The user's code that it runs."""
        return [*self.settings.functions, *self.options.functions]

    @cached_property
    def key(self) -> str:
        problem = self.instance, self.options.to_json()
        limit = [self.max_work] if self.max_work else []
        mark = ["converted"] if self.is_converted else []
        return digest(self.solver, *problem, self.settings.search, self.phase, *limit, *mark)


class Replicate(NamedTuple):
    search: SearchSpec
    seed: int

    @property
    def key(self) -> str:
        return f"{self.search.key}-{self.seed}"
