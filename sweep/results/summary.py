"""What is kept of a case's replicates under one choice of settings, and its row of summary.csv."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hubsolver.core.notes import StopReason
from sweep.engine.record import Failed, Record, best_of
from sweep.results.runs import MEASURES
from sweep.study.case import Case
from sweep.study.columns import Row
from sweep.study.outcome import Outcome

CURVES = 200  # The most replicates whose improvements are kept for figures.
ALLOCATION_COLUMNS = {
    "allocation.csv": ("case", "settings", "node", "hub"),
    "loads.csv": ("case", "settings", "hub", "load", "capacity"),
}


@dataclass(frozen=True, eq=False)
class Summary:
    case: Case
    runs: dict[str, np.ndarray]  # By phase, their rows in the table of runs.
    ga1: Record | None  # The best replicate.
    ga2: Record | None
    cheapest_to_run: Record | None  # Of GA1's replicates, if there is a fleet.
    improvements: np.ndarray  # Of GA1: rows of replicate, evaluations, seconds and cost.
    first_failure: Failed | None
    metrics: tuple[str, ...]  # The names of a user's model's further numbers.
    is_allocated_for: bool  # Whether hubsweep has allocated the nodes for a user's solver.

    @classmethod
    def of(cls, outcome: Outcome) -> Self:
        improvements = [
            (number, *point)
            for number, (_, answer) in enumerate(outcome.phases["ga1"][:CURVES], 1)
            if isinstance(answer, Record)
            for point in answer.improvements or ()
        ]
        first = outcome.records("ga1")
        second = outcome.records("ga2")
        has_solver = bool(outcome.case.settings and outcome.case.settings.solver)
        return cls(
            case=outcome.case,
            runs={phase: _measures(outcome, phase) for phase in outcome.phases},
            ga1=_best(first),
            ga2=_best(second),
            cheapest_to_run=min(
                (each for each in first if each.fleet_cost is not None),
                key=lambda each: (each.fleet_cost, each.cost),
                default=None,
            ),
            improvements=np.array(improvements, dtype=float).reshape(-1, 4),
            first_failure=next(iter(outcome.failures), None),
            metrics=tuple(
                dict.fromkeys(name for each in first + second for name in each.metrics or ())
            ),
            is_allocated_for=has_solver
            and any(record.allocation and not record.is_allocation_given for record in first),
        )

    @property
    def first(self) -> Record:
        """`ga1`, for a case that is known to have results."""
        assert self.ga1
        return self.ga1

    @property
    def sunk(self) -> float:
        """The fixed costs of GA1's hubs: what a user's model stops charging once they exist."""
        if self.first.fixed is not None:
            return self.first.fixed
        assert self.ga2
        assert self.ga2.frozen_cost is not None
        return self.first.cost - self.ga2.frozen_cost

    @property
    def final(self) -> Record | None:
        """The last phase's best network. Its costs include the fixed costs of GA1's hubs."""
        if not self.ga2:
            return self.ga1
        own = {
            key: getattr(self.ga2, key) for key in ("cost", "fixed", "lower_bound", "fleet_cost")
        }
        totals = {key: cost + self.sunk for key, cost in own.items() if cost is not None}
        return replace(self.ga2, **totals)

    @property
    def new_hubs(self) -> tuple[str, ...] | None:
        if not self.ga2:
            return None
        return tuple(hub for hub in self.ga2.hubs if hub not in self.first.hubs)

    @property
    def failed(self) -> int:
        return sum(int(runs["failed"].sum()) for runs in self.runs.values())

    @property
    def done(self) -> int:
        return sum(map(len, self.runs.values())) - self.failed

    def row(self) -> Row:
        case = self.case
        row: Row = case.inputs | {"case": case.label, "settings": case.settings_name, "n": case.n}
        row |= {"model": case.options.model, "p": case.options.p, **case.options.factors}
        row |= {"failed": self.failed, "best_known": case.best_known}
        for name in ("evaluations", "seconds"):
            row[name] = sum(x for runs in self.runs.values() for x in runs[name].tolist())
        if not (final := self.final):
            return row
        names = "cost", "hubs", "fleet_cost", "stop_reason", "lower_bound"
        row |= {name: getattr(final, name) for name in names} | (final.metrics or {})
        row["seconds_per_run"] = row["seconds"] / self.done
        row |= case.gap_to_best_known("ga1", self.first.cost)
        row |= self._statistics("ga1", self.first)
        if self.ga2:
            row |= self._statistics("ga2", self.ga2) | self._changes(self.ga2)
        return row

    def _statistics(self, phase: str, best: Record) -> Row:
        runs = self.runs[phase]
        costs = runs["cost"][~runs["failed"]].tolist()
        count = len(costs)
        std = statistics.pstdev(costs) if count > 1 else 0.0
        figures = {
            "hubs": best.hubs,
            "best": best.cost,
            "mean": statistics.fmean(costs),
            "std": std,
            "sample_std": std * math.sqrt(count / (count - 1)) if count > 1 else None,
            "at_best": sum(math.isclose(cost, best.cost) for cost in costs),
            "done": count,
        }
        return {f"{phase}_{name}": value for name, value in figures.items()}

    def _changes(self, second: Record) -> Row:
        """The three figures add up to the change from GA1's best cost to GA2's own."""
        running = self.first.cost - self.sunk
        frozen = running if second.frozen_cost is None else second.frozen_cost
        return {
            "new_hubs": self.new_hubs,
            "sunk_fixed": -self.sunk,
            "fuzzy_time": frozen - running,
            "new_hub_gain": second.cost - frozen,
        }

    def allocation_rows(self, nodes: Sequence[str]) -> dict[str, list[Row]]:
        """Of the final network, by the file's name. Under multiple allocation there are none."""
        best = self.final
        own = {"case": self.case.label, "settings": self.case.settings_name}
        if not best or not best.loads:
            return {}
        hub_of = best.assignment(nodes) or {}
        loads = zip(best.hubs, best.loads, strict=True)
        return {
            "allocation.csv": [{**own, "node": node, "hub": hub} for node, hub in hub_of.items()],
            "loads.csv": [{**own, "hub": h, "load": load, "capacity": c} for h, (load, c) in loads],
        }


def _measures(outcome: Outcome, phase: str) -> np.ndarray:
    rows = []
    for number, (_, run) in enumerate(outcome.phases[phase], 1):
        if isinstance(run, Record):
            effort = run.evaluations, run.seconds, run.work, run.to_best["seconds_to_best"]
            rows.append((number, run.cost, *effort, False, run.stop_reason == StopReason.OVERRUN))
        elif run:
            rows.append((number, math.nan, 0, 0, 0, None, True, False))
    return np.array(rows, MEASURES)


def _best(records: list[Record]) -> Record | None:
    """With the lower bound, which the first replicate has computed for all."""
    best = best_of(records)
    if best and records[0].lower_bound is not None:
        return replace(best, lower_bound=min(records[0].lower_bound, best.cost))
    return best
