"""A trial: one choice of settings, with what was observed of it."""

from dataclasses import dataclass, field
from statistics import fmean

from hubsolver import Settings
from sweep.tuning.findings import Params, TrialSummary


@dataclass(frozen=True)
class Observation:
    """One replicate. `gap` is its RPD: how far its cost lies above the reference, in percent."""

    case: str
    phase: str
    replicate: int
    seed: int
    cost: float
    hubs: tuple[str, ...]
    evaluations: int
    seconds: float
    reference: float
    gap: float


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

    @property
    def gap(self) -> float:
        return fmean(observation.gap for observation in self.observations)

    @property
    def spent(self) -> int:
        return sum(observation.evaluations for observation in self.observations)

    @property
    def evaluations(self) -> float:
        """The mean for one solve."""
        return self.spent / len(self.observations)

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
        return figures

    def summary(self, tuner: str) -> TrialSummary:
        cost, depth = (self.cost, self.depth) if self.discounts else (None, None)
        figures = self.gap, self.evaluations, self.spent, cost, depth
        return TrialSummary(tuner, self.number, self.stopped_early, *figures, self.params)


def winner(trials: list[Trial]) -> Trial:
    """The best trial. One stopped early has only a partial mean, and never wins."""
    return min((trial for trial in trials if not trial.stopped_early), key=lambda t: t.merit)
