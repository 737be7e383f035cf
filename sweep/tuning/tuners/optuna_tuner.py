"""The searches that Optuna makes: of the GA's settings, its controls, discounts, and memetic's."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from hubsolver import InputError, Settings
from hubsolver.backend import SOLVER_VERSION
from sweep.engine.jobs import Job
from sweep.engine.quiet import quietly
from sweep.engine.replicate import digest
from sweep.study.case import Case
from sweep.study.schema import Tune
from sweep.tuning import fronts
from sweep.tuning.findings import Params
from sweep.tuning.space import (
    GA_RANGES,
    MEMETIC_RANGES,
    STEP,
    Space,
    discount_space,
    settings_space,
)
from sweep.tuning.trial import Trial, winner
from sweep.tuning.tuners.base import Proposal, Setup, Tuner
from sweep.tuning.tuners.taguchi import LEVELS


@dataclass(frozen=True)
class OptunaTuner(Tuner):
    """One Optuna study. It ends after `trials`, or sooner when a budget of evaluations is spent."""

    name: str
    tune: Tune
    cases: list[Case]
    base: Settings  # Gives the settings that are not searched.
    space: Space
    trials: int
    objectives: tuple[str, ...] = ("gap",)
    discounts: Space = field(default_factory=dict)
    random: bool = False
    first: list[Params] = field(default_factory=list)  # Trials to begin with.
    budget_from: str | None = None

    @property
    def fingerprint(self) -> str:
        what = [case.key for case in self.cases], self.base.search, self.space, self.discounts
        how = self.objectives, self.random, self.tune.seeds, self.tune.parallel, self.tune.racing
        return digest(SOLVER_VERSION, *what, *how)

    @property
    def replicates(self) -> int:
        return 2 * self.tune.seeds * min(self.trials, 3 * self.tune.trials) * len(self.cases)

    @property
    def description(self) -> str:
        return f"up to {self.trials} trials over {self.space | self.discounts}"

    def search(
        self, folder: Path, budget: int | None, on_trial: Callable[[Trial], None]
    ) -> Job[Proposal]:
        with quietly():
            from sweep.tuning.tuners.optuna_study import OptunaStudy, open_storage

        with open_storage(folder.absolute() / "optuna.db") as storage:
            study = OptunaStudy(self, storage, on_trial)
            trials = yield from study.run(budget)
        found = Proposal(trials)
        if self.name != "discounts":
            found.picks[self.name] = winner(trials).settings
        if self.discounts:
            lowest = {name: low for name, (low, _) in self.discounts.items()}
            discounts = fronts.discount_findings(
                self.name, trials, lowest, "depth" in self.objectives
            )
            found = replace(found, discounts=discounts)
        if self.name == "optuna":
            found = replace(found, importance=study.importance())
        if self.name == "optuna" and "evaluations" in self.objectives:
            picks, points = fronts.effort_front(trials)
            found.picks.update({name: trial.settings for name, trial in picks.items()})
            found = replace(found, effort_front=points)
        return found


def tuners(setup: Setup) -> list[Tuner]:
    """Optuna on the paper's GA and, in a contest, its two controls."""
    plain = _plain(setup)
    if setup.tune.method != "both":
        return [_with_discounts(plain, setup) if _is_joint(setup.tune) else plain]
    # Their trials are cheaper than Optuna's, so it takes more of them to spend as much.
    control = replace(plain, trials=10 * plain.trials, budget_from=plain.name)
    confined: Space = {name: [levels[0], levels[-1]] for name, levels in LEVELS.items()}
    return [
        plain,
        replace(control, name="confined", space=confined),
        replace(control, name="random", random=True),
    ]


def further_tuners(setup: Setup) -> list[Tuner]:
    """The searches that stand outside the contest, whatever the method."""
    tune, plain, found = setup.tune, _plain(setup), list[Tuner]()
    if tune.discounts and not _is_joint(tune):
        found.append(replace(_with_discounts(plain, setup), name="discounts"))
    if tune.memetic.trials:
        source = f"{setup.source}.memetic.ranges"
        space = settings_space(MEMETIC_RANGES, tune.memetic.ranges, "memetic", source)
        found.append(
            OptunaTuner("memetic", tune, setup.train, Settings(), space, tune.memetic.trials)
        )
    return found


def _is_joint(tune: Tune) -> bool:
    """Whether the GA's one study searches the discounts too.

    A contest needs every tuner on the same problems, and Taguchi cannot vary discounts.
    """
    return tune.method == "optuna" and bool(tune.discounts and not tune.discounts.cases)


def _plain(setup: Setup) -> OptunaTuner:
    tune = setup.tune
    space = settings_space(GA_RANGES, tune.ranges, "ga", f"{setup.source}.ranges")
    plain = OptunaTuner("optuna", tune, setup.train, setup.capped_paper, space, tune.trials)
    if tune.objective == "gap":
        return plain
    if tune.method != "optuna":
        raise InputError(f"{setup.source}.objective: pareto needs tune.method=optuna")
    return replace(plain, objectives=("gap", "evaluations"))


def _with_discounts(plain: OptunaTuner, setup: Setup) -> OptunaTuner:
    wanted, cases = setup.tune.discounts, plain.cases
    assert wanted is not None
    if wanted.cases:
        cases = setup.planner.cases(wanted.cases, "tune.discounts.cases")
    space = discount_space(wanted.ranges, cases, f"{setup.source}.discounts")
    objectives = (*plain.objectives, "cost")
    # The deepest discounts are the cheapest. Steps from there to the shallowest span the front,
    # which the sampler would otherwise fill in around its middle only.
    first: list[Params] = [{name: bounds[end] for name, bounds in space.items()} for end in (0, 1)]
    if wanted.goal == "tradeoff":
        objectives += ("depth",)
        first += [{name: _between(space[name], step / 8) for name in space} for step in range(1, 8)]
    trials = wanted.trials or setup.tune.trials
    return replace(
        plain, cases=cases, trials=trials, objectives=objectives, discounts=space, first=first
    )


def _between(bounds: list[float], share: float) -> float:
    low, high = bounds
    return round(low + STEP * int(share * (high - low) / STEP), 10)
