"""A trial: one choice of settings, with what was observed of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from statistics import fmean

from hubsolver import Settings
from sweep.engine.record import Failed
from sweep.study.case import gap_percent
from sweep.study.columns import Row
from sweep.tuning.result import Params

PENALTY = 100.0  # The points by which a failed run's gap lies above that of any answer on its case.


@dataclass(frozen=True)
class Observation:
    """One replicate, with the reference cost of its case and phase."""

    case: str
    phase: str
    replicate: int
    seed: int
    cost: float
    hubs: tuple[str, ...]
    evaluations: int
    seconds: float
    reference: float
    work: float = 0.0
    cut_off: bool = False
    instance: str = ""
    key: str = ""  # The case's. Two cases may share a label.
    failure: Failed | None = None  # Of a user's solver.
    worst: float = 0.0  # For a failed run: the highest cost of any answer on its case.
    is_inferred: bool = False  # From a run of quicker settings, whose figures it has.

    @property
    def scored_cost(self) -> float:
        if self.failure:
            return max(self.worst, self.reference) + self.reference * PENALTY / 100
        return self.cost or self.reference

    @property
    def gap(self) -> float:
        return round(gap_percent(self.scored_cost, self.reference), 9) if self.reference else 0.0

    def row(self) -> Row:
        row: Row = vars(self) | {"gap": self.gap}
        del row["failure"], row["key"], row["worst"], row["is_inferred"]
        return row | {"cost": None, "error": self.failure.error} if self.failure else row


@dataclass(frozen=True)
class BestNetwork:
    case: str
    cost: float
    hubs: tuple[str, ...]


@dataclass
class Trial:
    number: int
    params: Params  # What the tuner chose, discounts included.
    settings: Settings
    discounts: dict[str, float] = field(default_factory=dict)
    observations: list[Observation] = field(default_factory=list)
    networks: list[BestNetwork] = field(default_factory=list)  # At these discounts.
    relative_work: float | None = None  # Of a memetic trial, against the default's.
    block: int = 0  # Trials of one block were run on the same cases.
    estimated_gap: float | None = None  # The model's estimate of its mean over all cases.

    @property
    def stopped_early(self) -> bool:
        return any(observation.cut_off for observation in self.observations)

    @property
    def gap(self) -> float:
        return fmean(observation.gap for observation in self.observations)

    @property
    def failure(self) -> Failed | None:
        return next((each.failure for each in self.observations if each.failure), None)

    @property
    def failures(self) -> int:
        return sum(bool(each.failure) for each in self.observations)

    @property
    def runs(self) -> list[Observation]:
        return [each for each in self.observations if not each.is_inferred]

    @property
    def spent(self) -> int:
        return sum(run.evaluations for run in self.runs)

    @property
    def evaluations(self) -> float:
        """The mean for one solve."""
        return fmean(observation.evaluations for observation in self.observations)

    @property
    def work(self) -> float:
        """The mean for one solve."""
        return fmean(observation.work for observation in self.observations)

    @property
    def cost(self) -> float:
        return fmean(network.cost for network in self.networks)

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
        figures = {"gap": self.gap, "evaluations": self.evaluations, "spent": self.spent}
        if self.discounts:
            figures |= {"cost": self.cost, "depth": self.depth}
        if self.relative_work is not None:
            figures["work"] = self.relative_work
        if self.estimated_gap is not None:
            figures["estimated_gap"] = self.estimated_gap
        return figures

    def row(self, tuner: str) -> Row:
        row = {"tuner": tuner, "trial": self.number, "stopped_early": self.stopped_early}
        error = {"error": self.failure.error} if self.failure else {}
        return row | self.figures | error | self.params


def rescore(trials: Iterable[Trial]) -> None:
    """Measures each run against the lowest and the highest cost that these trials have for it."""
    trials = list(trials)
    best: dict[tuple[str, str], float] = {}
    worst: dict[tuple[str, str], float] = {}
    for trial in trials:
        for each in trial.observations:
            reference = each.key, each.phase
            known = best.get(reference, each.reference)
            best[reference] = min(known, each.reference, each.cost or known)
            worst[reference] = max(worst.get(reference, 0), 0 if each.failure else each.cost)

    def rescored(each: Observation) -> Observation:
        reference = each.key, each.phase
        if each.reference == best[reference] and not each.failure:
            return each
        return replace(each, reference=best[reference], worst=worst[reference])

    for trial in trials:
        trial.observations = list(map(rescored, trial.observations))
