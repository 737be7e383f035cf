"""What a tuner is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from hubsolver import InputError, Settings
from sweep.engine.jobs import Job
from sweep.study.case import Case
from sweep.study.estimates import case_seconds
from sweep.study.schema import Tune
from sweep.study.settings import combinations_in
from sweep.tuning.findings import DiscountFindings, Effect, EffortPoint, FleetFindings, Provenance
from sweep.tuning.inputs import TuningInputs
from sweep.tuning.space import Space, space_of
from sweep.tuning.trial import Trial


@dataclass(frozen=True)
class Setup:
    """What the tuners of a study start from."""

    inputs: TuningInputs
    tune: Tune
    train: list[Case]

    @property
    def source(self) -> str:
        """How a message names the study's `tune` section."""
        return f"{self.inputs.file.source}: tune"

    @cached_property
    def own(self) -> Settings | None:
        """What `tune.settings` names."""
        if self.tune.settings is None:
            return None
        entry = self.tune.settings
        if combinations_in(entry) > 1:
            cause = "is one choice of settings, so it takes no lists; those go in tune.ranges"
            raise InputError(cause, f"{self.source}.settings")
        settings = self.inputs.choices_of(entry, "tune.settings")[0].settings
        if settings.method == "exact":
            raise InputError("exact has no gap to tune", f"{self.source}.settings")
        if settings.bound:
            self.inputs.note("tune.settings: bound is not applied, as a trial has no use for one")
        if "max_evaluations" in self.tune.model_fields_set:
            if settings.max_evaluations not in (None, self.tune.max_evaluations):
                cause = f"tune.settings has a cap of its own ({settings.max_evaluations})"
                raise InputError(cause, f"{self.source}.max_evaluations")
            settings = settings.model_copy(update={"max_evaluations": self.tune.max_evaluations})
        return settings.model_copy(update={"bound": False, "origin": {}, "discounts": {}})

    @property
    def is_for_fleet_alone(self) -> bool:
        """Whether the study asks for discounts that suit a fleet, and says nothing of settings."""
        tune = self.tune
        shared = {"discounts", "trials", "parallel", "sampler", "register_as", "then_run"}
        is_for_fleet = tune.discounts is not None and tune.discounts.goal == "fleet"
        return is_for_fleet and tune.model_fields_set <= shared

    @property
    def tunes_for_work(self) -> bool:
        """Whether `own` is the memetic search with no cap, of which the least work is wanted."""
        own = self.own
        return bool(own and own.name == "memetic" and not (own.max_evaluations or own.time_limit))

    @cached_property
    def capped(self) -> Settings:
        """What is tuned for the least gap. Without a cap, more effort would always win."""
        if not self.own or self.tunes_for_work:
            return Settings(method="ga", max_evaluations=self.tune.max_evaluations)
        if self.own.max_evaluations or self.own.time_limit:
            return self.own
        return self.own.model_copy(update={"max_evaluations": self.tune.max_evaluations})

    @cached_property
    def space(self) -> Space:
        """Of `capped`."""
        ranges = {} if self.tunes_for_work else self.tune.ranges
        return space_of(self.capped, ranges, f"{self.source}.ranges")

    @property
    def default(self) -> Settings:
        """What best.yaml is to improve on."""
        if self.own:
            return self.own if self.tunes_for_work else self.capped
        return Settings()

    @cached_property
    def memetic_train(self) -> list[Case]:
        lines = self.tune.memetic.cases
        return self.inputs.cases(lines, "tune.memetic.cases") if lines else self.train

    @property
    def spending_its_cap(self) -> Settings:
        """As tuned settings tend to. For estimates."""
        return self.capped.model_copy(update={"iterations": 10**6})

    def seconds_at_cap(self, cases: list[Case]) -> float:
        return sum(case_seconds(case, self.spending_its_cap) for case in cases)


@dataclass(frozen=True)
class Proposal:
    """A tuner's trials, the settings that it picks, by name, and what else it has learned."""

    trials: list[Trial]
    picks: dict[str, Settings] = field(default_factory=dict)
    effects: list[Effect] | None = None
    importance: dict[str, float] | None = None
    effort_front: list[EffortPoint] | None = None
    discounts: DiscountFindings | None = None
    fleet: FleetFindings | None = None
    finalists: list[Trial] = field(default_factory=list)  # As its final race saw them.
    provenance: Provenance | None = None  # Of its pick.

    @property
    def spent(self) -> int:
        return sum(trial.spent for trial in self.trials + self.finalists)


class Tuner(ABC):
    """Proposes settings. It must be repeatable, since a tuning resumes by running it again."""

    budget_from: str | None = None  # It may spend as many evaluations as that tuner did.

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @property
    def columns(self) -> list[str]:
        """The names of all that its trials choose."""
        return list(self.space)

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
