"""A case: one problem under one choice of settings, and the replicates that it comes to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hubsolver.backend import SOLVER_VERSION
from sweep.engine.replicate import Record, Replicate, Search, digest

PHASES = ("ga1", "ga2")


@dataclass(frozen=True)
class Case:
    """Plain data, so that the journal alone can tell a study's state and rebuild its report."""

    label: str
    series: str  # The label without H*.
    instance: str
    n: int
    options: dict[str, Any]
    first_model: str  # GA1's.
    new_hubs: int | str | None  # GA2's p; None where there is no GA2.
    study_seed: int
    best_known: float | None = None
    proven: bool = False  # Whether `best_known` is an optimum.
    settings_name: str = ""
    settings: dict[str, Any] | None = None
    ga1: int = 1
    ga2: int = 1
    solver: int = SOLVER_VERSION  # Kept, so that a later solver still finds this plan's results.

    @cached_property
    def key(self) -> str:
        problem = self.instance, self.options, self.first_model, self.new_hubs
        return digest(*problem, self.study_seed, self.settings_name, self.settings)

    def count(self, phase: str) -> int:
        if phase == "ga2" and self.new_hubs is None:
            return 0
        wanted = self.ga1 if phase == "ga1" else self.ga2
        return min(wanted, 1) if self.settings and self.settings["method"] == "exact" else wanted

    @property
    def total(self) -> int:
        return sum(map(self.count, PHASES))

    def replicates(
        self, phase: str, frozen: list[str] | None = None, purpose: str = "run", start: int = 0
    ) -> list[Replicate]:
        """GA1's replicates, or GA2's on the `frozen` hubs.

        Seeds depend on neither settings nor discounts, so comparisons across those are paired. They
        differ by `purpose`, so tuning never judges on the seeds that it trained on.
        """
        assert self.settings is not None
        own = (
            {"model": self.first_model}
            if phase == "ga1"
            else {"p": self.new_hubs, "existing": frozen}
        )
        search = Search(self.instance, self.options | own, self.settings, phase, self.solver)
        base = int(digest(self.study_seed, self.instance, self.options["p"], phase, purpose), 16)
        return [Replicate(search, (base + start + i) % 2**31) for i in range(self.count(phase))]


def best_of(records: list[Record]) -> Record | None:
    """The cheapest result; of equals, the first."""
    return min((r for r in records if "cost" in r), key=lambda r: r["cost"], default=None)
