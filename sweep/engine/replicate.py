"""A replicate: a pure function of problem, settings, phase and seed."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

from hubsolver import Instance, Problem, Settings, Transport
from hubsolver.backend import SOLVER_VERSION, Allocation
from tracking.journal import Json

FACTORS = ("alpha", "chi", "gamma")

HubCount = int | Literal["free"]


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def instance_key(problem: Problem, instance_digest: str) -> str:
    """An instance's digest leaves out its capacities, so that they count only where they apply."""
    capacity = problem.instance.capacity
    if capacity is None or problem.allocation != "single":
        return instance_digest
    return digest(instance_digest, capacity.tolist())


@dataclass(frozen=True)
class ProblemOptions:
    """All of a problem but its instance."""

    model: str
    p: HubCount
    alpha: float
    chi: float
    gamma: float
    existing: tuple[str, ...]
    transport: Transport
    allocation: Allocation = "multiple"

    @classmethod
    def of(cls, problem: Problem) -> Self:
        return cls(**{name: getattr(problem, name) for name in cls.__dataclass_fields__})

    def problem(self, instance: Instance) -> Problem:
        return Problem(instance, **vars(self))

    @property
    def factors(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in FACTORS}

    def to_json(self) -> Json:
        data = vars(self) | {"transport": vars(self.transport)}
        if self.allocation == "multiple":  # Keys are made of this, and the first had no such field.
            del data["allocation"]
        return data

    @classmethod
    def from_json(cls, data: Json) -> Self:
        parts: Json = {
            "existing": tuple(data["existing"]),
            "transport": Transport(**data["transport"]),
        }
        return cls(**data | parts)


@dataclass(frozen=True)
class Search:
    """All of a replicate but its seed. `instance` is a digest."""

    instance: str
    options: ProblemOptions
    settings: Settings
    phase: str
    solver: int = SOLVER_VERSION
    max_work: float | None = None  # Where a tuning cuts the search off.

    @cached_property
    def key(self) -> str:
        problem = self.instance, self.options.to_json()
        limit = [self.max_work] if self.max_work else []
        return digest(self.solver, *problem, self.settings.search, self.phase, *limit)


class Replicate(NamedTuple):
    search: Search
    seed: int

    @property
    def key(self) -> str:
        return f"{self.search.key}-{self.seed}"
