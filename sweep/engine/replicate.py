"""A replicate: a pure function of problem, settings, phase and seed."""

import hashlib
import json
import time
from collections import OrderedDict
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from hubsolver import Instance, Problem, Result, Settings, Transport, evaluate
from hubsolver.backend import SOLVER_VERSION, Pricer, memory_needed, pricer_of, search

Record = dict[str, Any]

CURVE_POINTS = 10
WARM_BYTES = 256 * 2**20  # What a worker may keep of problems other than the one at hand.
BATCH_SECONDS = 0.25


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Search:
    """All of a replicate but its seed. `instance` is a digest; the rest is plain data."""

    instance: str
    options: dict[str, Any]
    settings: dict[str, Any]
    phase: str
    solver: int = SOLVER_VERSION

    @cached_property
    def key(self) -> str:
        return digest(self.solver, self.instance, self.options, self.settings, self.phase)


class Replicate(NamedTuple):
    search: Search
    seed: int

    @property
    def key(self) -> str:
        return f"{self.search.key}-{self.seed}"


def problem_of(instance: Instance, options: dict[str, Any]) -> Problem:
    """The inverse of `Problem.options`."""
    given: dict[str, Any] = options | {"transport": Transport(**options["transport"])}
    return Problem(instance, **given)


def record_of(result: Result) -> Record:
    network, curve = result.network, result.curve
    steps = min(len(curve), CURVE_POINTS)
    kept = [curve[(len(curve) - 1) * step // max(steps - 1, 1)] for step in range(steps)]
    record = {name: getattr(network, name) for name in ("cost", "direct", "via_hubs", "fixed")}
    record |= {"hubs": list(result.hubs), "curve": [list(point) for point in kept]}
    record |= {name: getattr(result, name) for name in ("evaluations", "seconds", "stop_reason")}
    return record if result.lower_bound is None else record | {"lower_bound": result.lower_bound}


class Worker:
    """Computes replicates, keeping the tables of recent problems."""

    def __init__(self) -> None:
        self._warm: OrderedDict[str, tuple[Pricer, float | None]] = OrderedDict()

    def compute(self, instance: Instance, batch: list[Replicate]) -> list[Record]:
        """Records for the first of `batch`: it returns early, so results reach the disk soon."""
        records, start = [], time.perf_counter()
        for replicate in batch:
            try:
                records.append(self._record(instance, replicate))
            except Exception as error:
                records.append({"error": f"{type(error).__name__}: {error}"[:500]})
            if time.perf_counter() - start > BATCH_SECONDS:
                break
        return records

    def _record(self, instance: Instance, replicate: Replicate) -> Record:
        pricer, unchanged = self._tables(instance, replicate.search)
        record = record_of(search(pricer, Settings(**replicate.search.settings), replicate.seed))
        return record if unchanged is None else record | {"frozen_cost": unchanged}

    def _tables(self, instance: Instance, wanted: Search) -> tuple[Pricer, float | None]:
        """A problem's pricer and, for GA2, the cost of the frozen network as it is."""
        key = digest(wanted.instance, wanted.options, wanted.phase)
        if key not in self._warm:
            while (
                sum(memory_needed(p.problem.instance.n) for p, _ in self._warm.values())
                > WARM_BYTES
            ):
                self._warm.popitem(last=False)
            pricer, unchanged = pricer_of(problem_of(instance, wanted.options)), None
            if wanted.phase == "ga2":
                unchanged = evaluate(pricer.problem).cost
            self._warm[key] = pricer, unchanged
        self._warm.move_to_end(key)
        return self._warm[key]
