"""A trial: one choice of settings, with what was observed of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from statistics import fmean

from hubsolver import Settings
from sweep.engine.record import Failed
from sweep.study.columns import Row
from sweep.tuning.findings import Params, TrialSummary

FAILED_GAP = 100.0  # What a failed solve counts as, in a mean.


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
    failure: Failed | None = None  # Of a user's solver.

    @property
    def gap(self) -> float:
        """The RPD: how far the cost lies above the reference, in percent."""
        if self.failure:
            return FAILED_GAP
        return round(100 * (self.cost - self.reference) / self.reference, 9)

    def row(self) -> Row:
        row: Row = vars(self) | {"gap": self.gap}
        del row["failure"]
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
    stopped_early: bool = False
    relative_work: float | None = None  # Of a memetic trial, against the default's.

    @property
    def gap(self) -> float:
        return fmean(observation.gap for observation in self.observations)

    @property
    def failure(self) -> Failed | None:
        return next((each.failure for each in self.observations if each.failure), None)

    @property
    def spent(self) -> int:
        return sum(observation.evaluations for observation in self.observations)

    @property
    def evaluations(self) -> float:
        """The mean for one solve."""
        return self.spent / len(self.observations)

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
        return figures

    def summary(self, tuner: str) -> TrialSummary:
        cost, depth = (self.cost, self.depth) if self.discounts else (None, None)
        error = self.failure.error if self.failure else None
        figures = self.gap, self.evaluations, self.spent, cost, depth, self.relative_work, error
        return TrialSummary(tuner, self.number, self.stopped_early, *figures, self.params)


def rescore(trials: Iterable[Trial]) -> None:
    """Lowers each reference to the best cost that any of these trials has found for it."""
    trials = list(trials)
    best: dict[tuple[str, str], float] = {}
    for trial in trials:
        for each in trial.observations:
            known = best.get((each.case, each.phase), each.reference)
            best[each.case, each.phase] = min(known, each.reference, each.cost or known)
    for trial in trials:
        trial.observations = [
            each
            if each.reference == best[each.case, each.phase]
            else replace(each, reference=best[each.case, each.phase])
            for each in trial.observations
        ]


def ranked(trials: Iterable[Trial]) -> list[Trial]:
    """The best first. One stopped early has only a partial mean, and is left out.

    So is one on which the solver failed.
    """
    whole = (trial for trial in trials if not trial.stopped_early and not trial.failure)
    return sorted(whole, key=lambda trial: trial.merit)


def distinct(trials: Iterable[Trial]) -> list[Trial]:
    """The first trial of each choice of settings."""
    found: dict[str, Trial] = {}
    for trial in trials:
        found.setdefault(str(trial.settings.search), trial)
    return list(found.values())
