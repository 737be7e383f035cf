"""What the journal holds of a case: its replicates as rows, and their summary."""

import statistics
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sweep.engine.replicate import Record, Replicate
from sweep.study.case import PHASES, Case, best_of
from sweep.study.schema import FACTORS
from tracking.journal import Journal

Row = dict[str, Any]

RESULT_COLUMNS = (
    *("case", "settings", "phase", "replicate", "seed", "cost", "hubs", "evaluations", "seconds"),
    *("direct", "via_hubs", "fixed", "stop_reason", "lower_bound", "n", "model", "p", *FACTORS),
    *("instance", "error"),
)
SUMMARY_COLUMNS = (
    *("case", "settings", "n", "model", "p", *FACTORS, "cost", "hubs", "new_hubs"),
    *(f"ga1_{name}" for name in ("hubs", "best", "mean", "std", "at_best", "done")),
    *(f"ga2_{name}" for name in ("best", "mean", "std", "at_best", "done")),
    *("sunk_fixed", "fuzzy_time", "new_hub_gain", "best_known", "gap_percent", "lower_bound"),
    *("stop_reason", "evaluations", "seconds", "failed"),
)


@dataclass(frozen=True)
class Outcome:
    """For each phase, its replicates with their records; a record not yet made is empty."""

    case: Case
    phases: dict[str, list[tuple[Replicate, Record]]]

    @classmethod
    def read(cls, case: Case, journal: Journal) -> "Outcome":
        phases, frozen = {}, None
        for phase in PHASES:
            replicates = case.replicates(phase, frozen)
            known = journal.records([replicate.key for replicate in replicates])
            phases[phase] = [(r, known.get(r.key, {})) for r in replicates]
            best = best_of([record for _, record in phases[phase]])
            if best is None or len(known) < len(replicates):
                break
            frozen = best["hubs"]
        return cls(case, phases)

    def results(self, phase: str) -> list[Record]:
        return [record for _, record in self.phases.get(phase, ()) if "cost" in record]

    @property
    def errors(self) -> list[str]:
        return [r["error"] for pairs in self.phases.values() for _, r in pairs if "error" in r]

    def rows(self) -> list[Row]:
        case = self.case
        shared = {
            "case": case.label,
            "settings": case.settings_name,
            "n": case.n,
            "instance": case.instance,
        }
        return [
            shared
            | {name: replicate.search.options[name] for name in ("model", "p", *FACTORS)}
            | {"phase": phase, "replicate": index + 1, "seed": replicate.seed}
            | record
            for phase, pairs in self.phases.items()
            for index, (replicate, record) in enumerate(pairs)
            if record
        ]

    @cached_property
    def summary(self) -> Row:
        case, every = self.case, self.results("ga1") + self.results("ga2")
        row = {
            "case": case.label,
            "series": case.series,
            "settings": case.settings_name,
            "n": case.n,
        }
        row |= {name: case.options[name] for name in ("model", "p", *FACTORS)}
        row |= {name: sum(r[name] for r in every) for name in ("evaluations", "seconds")}
        row |= {"failed": len(self.errors), "best_known": case.best_known, "proven": case.proven}
        for phase in PHASES:
            if best := best_of(self.results(phase)):
                costs = [record["cost"] for record in self.results(phase)]
                row |= {
                    name: best.get(name) for name in ("cost", "hubs", "stop_reason", "lower_bound")
                }
                row |= {
                    f"{phase}_hubs": best["hubs"],
                    f"{phase}_best": best["cost"],
                    f"{phase}_mean": statistics.fmean(costs),
                    f"{phase}_std": statistics.pstdev(costs),
                    f"{phase}_at_best": sum(cost <= best["cost"] * (1 + 1e-9) for cost in costs),
                    f"{phase}_done": len(costs),
                }
        return row | _comparisons(case, best_of(self.results("ga1")), best_of(self.results("ga2")))


def _comparisons(case: Case, first: Record | None, second: Record | None) -> Row:
    row: Row = {}
    if first and case.best_known:
        row["gap_percent"] = 100 * (first["cost"] / case.best_known - 1)
    if first and second:  # The three changes add up to GA2's cost less GA1's.
        row["new_hubs"] = [hub for hub in second["hubs"] if hub not in first["hubs"]]
        row["sunk_fixed"] = -first["fixed"]
        row["fuzzy_time"] = second["frozen_cost"] - (first["cost"] - first["fixed"])
        row["new_hub_gain"] = second["cost"] - second["frozen_cost"]
    return row
