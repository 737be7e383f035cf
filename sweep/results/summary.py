"""A case's summary: all that tables, figures and MLflow show of its replicates together."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hubsolver.core.notes import StopReason
from sweep.engine.record import Failed, Record
from sweep.study.case import Case
from sweep.study.columns import Row
from sweep.study.outcome import Outcome

CURVES = 200  # The most replicates that a mean curve is taken over.
ALLOCATION_COLUMNS = {
    "allocation.csv": ("case", "settings", "node", "hub"),
    "loads.csv": ("case", "settings", "hub", "load", "capacity"),
}


@dataclass(frozen=True)
class Phase:
    """The costs of one phase's replicates."""

    best: Record
    mean: float
    std: float
    at_best: int
    done: int

    @property
    def sample_std(self) -> float | None:
        """With n - 1 in the denominator, where `std` has n."""
        return self.std * math.sqrt(self.done / (self.done - 1)) if self.done > 1 else None


@dataclass(frozen=True, eq=False)
class FirstPhase(Phase):
    curve: tuple[np.ndarray, np.ndarray]  # evaluations, and the mean best cost by then
    chosen: Counter[str]  # How many replicates have each hub.
    seconds: float  # of one replicate
    evaluations: float  # likewise
    work: float  # likewise
    overruns: int
    is_allocated_for: bool  # Whether hubsweep has allocated the nodes for a user's solver.
    improvements: np.ndarray  # Rows of replicate, seconds and cost, for up to `CURVES` replicates.
    seconds_to_best: np.ndarray  # Like `costs`, and NaN where an earlier release stored none.
    costs: np.ndarray  # By replicate, and NaN for one that has no result.

    @property
    def quantiles(self) -> np.ndarray:
        """The least cost, the quartiles and the greatest."""
        return np.nanquantile(self.costs, [0, 0.25, 0.5, 0.75, 1])


@dataclass(frozen=True)
class Changes:
    """What leads from GA1's network to GA2's. The three figures add up to the change in cost."""

    new_hubs: tuple[str, ...]
    sunk_fixed: float
    fuzzy_time: float
    new_hub_gain: float


@dataclass(frozen=True)
class Summary:
    case: Case
    ga1: FirstPhase | None
    ga2: Phase | None
    changes: Changes | None
    evaluations: int
    seconds: float
    failed: int
    first_failure: Failed | None

    @property
    def phases(self) -> dict[str, Phase]:
        return {name: phase for name, phase in (("ga1", self.ga1), ("ga2", self.ga2)) if phase}

    @property
    def best(self) -> Record | None:
        """The last phase's best."""
        last = self.ga2 or self.ga1
        return last.best if last else None

    @property
    def first(self) -> FirstPhase:
        """`ga1`, for a case that is known to have results."""
        assert self.ga1
        return self.ga1

    @property
    def done(self) -> int:
        return sum(phase.done for phase in self.phases.values())

    @property
    def seconds_per_run(self) -> float | None:
        return self.seconds / self.done if self.done else None

    @property
    def gap_percent(self) -> float | None:
        return self.case.gap_percent("ga1", self.ga1.best.cost) if self.ga1 else None

    def row(self) -> Row:
        """The row of summary.csv."""
        case = self.case
        options = self.case.options
        row: Row = case.inputs | {"case": case.label, "settings": case.settings_name, "n": case.n}
        row |= {"model": options.model, "p": options.p, **options.factors}
        row |= {"evaluations": self.evaluations, "seconds": self.seconds, "failed": self.failed}
        row["seconds_per_run"] = self.seconds_per_run
        row |= {"best_known": case.best_known, "gap_percent": self.gap_percent}
        if best := self.best:
            row |= {"cost": best.cost, "hubs": best.hubs}
            row["fleet_cost"] = best.fleet_cost
            row |= {"stop_reason": best.stop_reason, "lower_bound": best.lower_bound}
        for name, phase in self.phases.items():
            row |= {f"{name}_hubs": phase.best.hubs, f"{name}_best": phase.best.cost}
            row |= {
                f"{name}_{key}": getattr(phase, key)
                for key in ("mean", "std", "sample_std", "at_best", "done")
            }
        return row | (vars(self.changes) if self.changes else {})


def summarise(outcome: Outcome) -> Summary:
    first = outcome.records("ga1")
    second = outcome.records("ga2")
    failures = outcome.failures
    ga1 = _first_phase(outcome) if first else None
    ga2 = _phase(second) if second else None
    return Summary(
        case=outcome.case,
        ga1=ga1,
        ga2=ga2,
        changes=_changes(ga1.best, ga2.best) if ga1 and ga2 else None,
        evaluations=sum(record.evaluations for record in first + second),
        seconds=sum(record.seconds for record in first + second),
        failed=len(failures),
        first_failure=failures[0] if failures else None,
    )


def _phase(records: list[Record]) -> Phase:
    best = min(records, key=lambda record: record.cost)
    costs = [r.cost for r in records]
    bound = records[0].lower_bound
    if bound is not None:
        best = replace(best, lower_bound=min(bound, best.cost))
    at_best = sum(cost <= best.cost * (1 + 1e-9) for cost in costs)
    return Phase(
        best,
        statistics.fmean(costs),
        statistics.pstdev(costs) if costs[1:] else 0.0,
        at_best,
        len(costs),
    )


@lru_cache(1000)
def _steps_up_to(evaluations: int) -> np.ndarray:
    return np.unique(np.geomspace(1, evaluations, 60).round())


def _first_phase(outcome: Outcome) -> FirstPhase:
    records = outcome.records("ga1")
    settings = outcome.case.settings
    answers = [answer for _, answer in outcome.phases["ga1"]]
    steps = _steps_up_to(max(record.evaluations for record in records))
    curves = [np.transpose(record.curve) for record in records[:CURVES]]
    costs = [y[(x.searchsorted(steps, "right") - 1).clip(0)] for x, y in curves]
    timed = [
        (number, seconds, cost)
        for number, each in enumerate(answers[:CURVES])
        if isinstance(each, Record)
        for _, seconds, cost in each.improvements or ()
    ]
    return FirstPhase(
        **vars(_phase(records)),
        curve=(steps, np.mean(costs, axis=0)),
        chosen=Counter(hub for record in records for hub in record.hubs),
        seconds=statistics.fmean(record.seconds for record in records),
        evaluations=statistics.fmean(record.evaluations for record in records),
        work=statistics.fmean(record.work for record in records),
        overruns=sum(record.stop_reason == StopReason.OVERRUN for record in records),
        is_allocated_for=bool(settings and settings.solver)
        and any(record.allocation and not record.is_allocation_given for record in records),
        improvements=np.array(timed, dtype=float).reshape(-1, 3),
        seconds_to_best=np.array(
            [
                each.to_best["seconds_to_best"] if isinstance(each, Record) else None
                for each in answers
            ],
            dtype=float,
        ),
        costs=np.array([each.cost if isinstance(each, Record) else np.nan for each in answers]),
    )


def _changes(first: Record, second: Record) -> Changes:
    running = first.cost - first.fixed
    frozen = running if second.frozen_cost is None else second.frozen_cost
    return Changes(
        new_hubs=tuple(hub for hub in second.hubs if hub not in first.hubs),
        sunk_fixed=-first.fixed,
        fuzzy_time=frozen - running,
        new_hub_gain=second.cost - frozen,
    )


def allocation_rows(summary: Summary, nodes: Sequence[str]) -> dict[str, list[Row]]:
    """Of a case's best network, by the file's name. Under multiple allocation there are none."""
    best = summary.best
    own = {"case": summary.case.label, "settings": summary.case.settings_name}
    if not best or not best.loads:
        return {}
    hub_of = best.assignment(nodes) or {}
    loads = zip(best.hubs, best.loads, strict=True)
    return {
        "allocation.csv": [{**own, "node": node, "hub": hub} for node, hub in hub_of.items()],
        "loads.csv": [{**own, "hub": h, "load": load, "capacity": c} for h, (load, c) in loads],
    }
