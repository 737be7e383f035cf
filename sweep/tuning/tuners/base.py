"""What a tuner is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hubsolver import Settings
from sweep.engine.jobs import Job
from sweep.study.case import Case
from sweep.study.estimates import case_seconds
from sweep.study.plan import Planner
from sweep.study.schema import Tune
from sweep.tuning.findings import DiscountFindings, Effect, EffortPoint
from sweep.tuning.trial import Trial


@dataclass(frozen=True)
class Setup:
    """What the tuners of a study start from."""

    planner: Planner
    tune: Tune
    train: list[Case]

    @property
    def source(self) -> str:
        """How a message names the study's `tune` section."""
        return f"{self.planner.file.source}: tune"

    @cached_property
    def memetic_train(self) -> list[Case]:
        lines = self.tune.memetic.cases
        return self.planner.cases(lines, "tune.memetic.cases") if lines else self.train

    @property
    def capped_paper(self) -> Settings:
        return Settings(method="ga", max_evaluations=self.tune.max_evaluations)

    @property
    def ga_at_cap(self) -> Settings:
        """A GA that spends its whole cap, as tuned ones tend to."""
        return self.capped_paper.model_copy(update={"iterations": 10**6})

    def seconds_at_cap(self, cases: list[Case]) -> float:
        return sum(case_seconds(case, self.ga_at_cap) for case in cases)


@dataclass(frozen=True)
class Proposal:
    """A tuner's trials, the settings that it picks, by name, and what else it has learned."""

    trials: list[Trial]
    picks: dict[str, Settings] = field(default_factory=dict)
    effects: list[Effect] | None = None
    importance: dict[str, float] | None = None
    effort_front: list[EffortPoint] | None = None
    discounts: DiscountFindings | None = None
    finalists: list[Trial] = field(default_factory=list)  # As its final race saw them.

    @property
    def spent(self) -> int:
        return sum(trial.spent for trial in self.trials + self.finalists)


class Tuner(ABC):
    """Proposes settings. It must be repeatable, since a tuning resumes by running it again."""

    name: str
    trials: int  # At most.
    budget_from: str | None = None  # It may spend as many evaluations as that tuner did.

    @property
    def fingerprint(self) -> str | None:
        """For a tuner that stores its trials: changes when earlier ones no longer belong."""
        return None

    @property
    @abstractmethod
    def replicates(self) -> int:
        """Roughly how many it needs."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """Roughly how long one core takes over them."""

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def search(
        self, folder: Path, budget: int | None, on_trial: Callable[[Trial], None]
    ) -> Job[Proposal]:
        """`folder` is the study's, and `on_trial` hears of each trial once it is scored."""
