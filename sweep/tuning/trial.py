"""Trying settings: reference costs, and each replicate's gap to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any

from hubsolver import Settings
from sweep.engine.failures import Failure
from sweep.engine.pool import Job, Request
from sweep.engine.replicate import Record, Replicate, Search
from sweep.results.outcome import Row
from sweep.study.case import PHASES, Case


@dataclass(frozen=True)
class Yardstick:
    """A case with the network that its GA2 always starts from, and each phase's reference cost."""

    case: Case
    frozen: list[str]
    references: dict[str, float]


@dataclass
class Trial:
    number: int
    params: dict[str, Any]  # What the tuner chose, discounts included.
    settings: dict[str, Any]
    discounts: dict[str, float] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    networks: list[Row] = field(default_factory=list)  # The best at these discounts, by case.
    stopped_early: bool = False

    @property
    def gap(self) -> float:
        """The mean RPD, in percent."""
        return fmean(row["gap"] for row in self.rows)

    @property
    def spent(self) -> int:
        return sum(row["evaluations"] for row in self.rows)

    @property
    def evaluations(self) -> float:
        """The mean for one solve."""
        return self.spent / len(self.rows)

    @property
    def cost(self) -> float:
        return fmean(network["cost"] for network in self.networks)

    @property
    def depth(self) -> float:
        """The mean discount, in percent, of the factors that are searched."""
        return round(100 * fmean(1 - factor for factor in self.discounts.values()), 8)

    @property
    def merit(self) -> tuple[float, float]:
        """Gap first, then evaluations."""
        return round(self.gap, 7), self.evaluations

    @property
    def figures(self) -> dict[str, float]:
        names = ("gap", "evaluations", "spent", *(("cost", "depth") if self.discounts else ()))
        return {name: getattr(self, name) for name in names}


def winner(trials: list[Trial]) -> Trial:
    """The best trial. One stopped early has only a partial mean, and never wins."""
    return min((trial for trial in trials if not trial.stopped_early), key=lambda t: t.merit)


def compute(replicates: list[Replicate]) -> Job[list[Record]]:
    """Their records. A score with a replicate missing would mean nothing, so a failure ends it."""
    records = yield Request(replicates)
    for replicate, record in zip(replicates, records, strict=True):
        if "error" in record:
            raise Failure(
                f"tuning stopped, as a {replicate.search.phase} replicate with seed "
                f"{replicate.seed} "
                f"keeps failing: {record['error']}. The same command tries it again"
            )
    return records


def _reference(case: Case, phase: str, frozen: list[str] | None = None) -> list[Replicate]:
    return replace(case, settings=Settings().search, ga1=1, ga2=1).replicates(
        phase, frozen, "reference"
    )


def yardsticks(cases: Sequence[Case], frozen: Sequence[list[str]] = ()) -> Job[list[Yardstick]]:
    """Solves the references by the default memetic search. GA2 starts from `frozen`, if given."""
    firsts = yield from compute([r for case in cases for r in _reference(case, "ga1")])
    frozen = frozen or [record["hubs"] for record in firsts]
    wanted = [_reference(case, "ga2", hubs) for case, hubs in zip(cases, frozen, strict=True)]
    seconds = iter((yield from compute([r for replicates in wanted for r in replicates])))
    sticks = []
    for case, hubs, first, second in zip(cases, frozen, firsts, wanted, strict=True):
        references = {"ga1": first["cost"]} | ({"ga2": next(seconds)["cost"]} if second else {})
        sticks.append(Yardstick(case, hubs, references))
    return sticks


def at_own_discounts(trials: list[Trial], sticks: list[Yardstick]) -> Job[list[list[Yardstick]]]:
    """Each trial's yardsticks under its discounts. Also gives it the best networks there."""
    cases = [replace(s.case, options=s.case.options | t.discounts) for t in trials for s in sticks]
    moved = yield from yardsticks(cases, [stick.frozen for _ in trials for stick in sticks])
    planned = [
        Replicate(
            Search(case.instance, case.options, Settings().search, "ga1"),
            _reference(case, "ga1")[0].seed,
        )
        for case in cases
    ]
    networks = zip(cases, (yield from compute(planned)), strict=True)
    for index, (case, record) in enumerate(networks):
        found = {"case": case.label, "cost": record["cost"], "hubs": record["hubs"]}
        trials[index // len(sticks)].networks.append(found)
    return [moved[start : start + len(sticks)] for start in range(0, len(moved), len(sticks))]


def measure(
    tries: Sequence[tuple[dict[str, Any], Yardstick]], seeds: int, purpose: str, start: int = 0
) -> Job[list[list[Row]]]:
    """For each (settings, yardstick), a row for every seed of both phases, with its gap."""
    wanted = []
    for index, (settings, stick) in enumerate(tries):
        case = replace(stick.case, settings=settings, ga1=seeds, ga2=seeds)
        for phase in PHASES:
            replicates = case.replicates(phase, stick.frozen, purpose, start)
            wanted += [(index, stick, number, r) for number, r in enumerate(replicates, start + 1)]
    records = yield from compute([replicate for *_, replicate in wanted])
    rows: list[list[Row]] = [[] for _ in tries]
    for (index, stick, number, replicate), record in zip(wanted, records, strict=True):
        phase = replicate.search.phase
        reference = stick.references[phase]
        row = {
            "case": stick.case.label,
            "phase": phase,
            "replicate": number,
            "seed": replicate.seed,
        }
        row |= {name: record[name] for name in ("cost", "hubs", "evaluations", "seconds")}
        gap = 100 * (record["cost"] - reference) / (reference or 1)
        rows[index].append(row | {"reference": reference, "gap": round(gap, 9)})
    return rows


def held_out(
    entrants: dict[str, dict[str, Any]], sticks: list[Yardstick], seeds: int
) -> Job[dict[str, Trial]]:
    """Each entrant's settings on cases and seeds that no tuner has seen."""
    tries = [(settings, stick) for settings in entrants.values() for stick in sticks]
    measured = iter((yield from measure(tries, seeds, "holdout")))
    return {
        name: Trial(0, {}, settings, rows=[row for _ in sticks for row in next(measured)])
        for name, settings in entrants.items()
    }
