"""The searches that Optuna makes: of the GA's settings, of its controls, and of discounts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random
from statistics import fmean
from typing import TYPE_CHECKING

from hubsolver import InputError, Settings
from hubsolver.backend import SOLVER_VERSION
from sweep.engine.jobs import Job, together
from sweep.engine.quiet import quietly
from sweep.engine.replicate import digest
from sweep.study.case import Case
from sweep.study.estimates import case_seconds
from sweep.study.schema import Tune
from sweep.tuning import fronts
from sweep.tuning.findings import Params
from sweep.tuning.measuring import (
    QUICK,
    Reference,
    as_solved,
    at_own_discounts,
    observe,
    solve_references,
)
from sweep.tuning.space import (
    GA_RANGES,
    STEP,
    Space,
    discount_space,
    settings_space,
)
from sweep.tuning.trial import Trial
from sweep.tuning.tuners.base import Proposal, Setup, Tuner
from sweep.tuning.tuners.final_race import final_race
from sweep.tuning.tuners.taguchi import LEVELS

if TYPE_CHECKING:
    from sweep.tuning.tuners.optuna_study import OptunaStudy


FIRST_ROUND = 4  # Cases before a trial can be stopped: fewer can never reach p < 0.1.
LATER_ROUNDS = 2
FINAL_SHARE = 0.25  # What the final race may spend, against the search before it.


@dataclass(frozen=True)
class OptunaTuner(Tuner):
    """One Optuna study. It ends after `trials`, or sooner when a budget of evaluations is spent."""

    name: str
    setup: Setup
    cases: list[Case]
    space: Space
    trials: int
    objectives: tuple[str, ...] = ("gap",)
    discounts: Space = field(default_factory=dict)
    random: bool = False
    first: list[Params] = field(default_factory=list)  # Trials to begin with.
    budget_from: str | None = None

    @property
    def fingerprint(self) -> str:
        tune = self.setup.tune
        base = self.setup.capped_paper
        what = [case.key for case in self.cases], base.search, self.space, self.discounts
        how = self.objectives, self.random, tune.seeds, tune.parallel, tune.racing
        return digest(SOLVER_VERSION, *what, *how)

    @property
    def replicates(self) -> int:
        tune = self.setup.tune
        return 2 * tune.seeds * min(self.trials, 3 * tune.trials) * len(self.cases)

    @property
    def seconds(self) -> float:
        tune = self.setup.tune
        each = 0.9 * tune.seeds * self.setup.seconds_at_cap(self.cases)
        if self.discounts:
            each += sum(
                case_seconds(case, QUICK) + case_seconds(as_solved(case), Settings())
                for case in self.cases
            )
        return each * (tune.trials if self.budget_from else self.trials)

    @property
    def description(self) -> str:
        return f"up to {self.trials} trials over {self.space | self.discounts}"

    def search(
        self, folder: Path, budget: int | None, on_trial: Callable[[Trial], None]
    ) -> Job[Proposal]:
        with quietly():
            from sweep.tuning.tuners.optuna_study import OptunaStudy, Question, open_storage

        references = yield from solve_references(self.cases)
        question = Question(
            self.name,
            self.fingerprint,
            seed=self.cases[0].study_seed,
            base=self.setup.capped_paper,
            space=self.space,
            objectives=self.objectives,
            first=self.first,
            discounts=self.discounts,
            random=self.random,
        )
        trials: list[Trial] = []
        left = math.inf if budget is None else budget / (1 + FINAL_SHARE)
        with open_storage(folder.absolute() / "optuna.db") as storage:
            study = OptunaStudy(question, storage)
            while len(trials) < self.trials and left > 0:
                size = min(self.setup.tune.parallel, self.trials - len(trials))
                wave = [study.ask() for _ in range(size)]
                yield from self._race(study, wave, references)
                for trial in wave:
                    if left > 0:
                        left -= trial.spent
                        study.tell(trial, [getattr(trial, name) for name in self.objectives])
                        trials.append(trial)
                        on_trial(trial)
        found = Proposal(trials)
        if self.name != "discounts":
            spent = sum(trial.spent for trial in trials)
            allowed = spent * FINAL_SHARE if budget is None else budget - spent
            finalists = yield from final_race(trials, self.space, references, allowed)
            found = Proposal(trials, {self.name: finalists[0].settings}, finalists=finalists)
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

    def _race(
        self, study: "OptunaStudy", wave: list[Trial], references: list[Reference]
    ) -> Job[None]:
        """Scores a wave, a few cases at a time, dropping trials clearly worse than the best."""
        tune = self.setup.tune
        own = [references] * len(wave)
        if self.discounts:
            own = yield from together(at_own_discounts(trial, references) for trial in wave)
        count = len(references)
        ends = [len(references)]
        single = len(self.objectives) == 1
        if tune.racing and single and wave[0].number:
            ends = [*range(FIRST_ROUND, count, max(LATER_ROUNDS, count // 8)), count]

        def attempt(trial: Trial, case: int, reference: Reference) -> Job[None]:
            seen = yield from observe(trial.settings, reference, range(tune.seeds), "train")
            trial.observations += seen
            if single:
                study.report(trial, case, fmean(each.gap for each in seen))

        orders = [Random(trial.number).sample(range(count), count) for trial in wave]
        for start, end in zip([0, *ends], ends, strict=False):
            running = [index for index, trial in enumerate(wave) if not trial.stopped_early]
            yield from together(
                attempt(wave[index], case, own[index][case])
                for index in running
                for case in orders[index][start:end]
            )
            if end < count:
                for index in running:
                    wave[index].stopped_early = study.is_outrun(wave[index])


def tuners(setup: Setup) -> list[Tuner]:
    """Optuna on the paper's GA and, in a contest, its two controls."""
    plain = _plain(setup)
    if setup.tune.method != "both" or not setup.tune.controls:
        return [_with_discounts(plain, setup) if _is_joint(setup.tune) else plain]
    # Their trials are cheaper than Optuna's, so it takes more of them to spend as much.
    control = replace(plain, trials=10 * plain.trials, budget_from=plain.name)
    confined: Space = {name: [levels[0], levels[-1]] for name, levels in LEVELS.items()}
    return [
        plain,
        replace(control, name="confined", space=confined),
        replace(control, name="random", random=True),
    ]


def discount_tuners(setup: Setup) -> list[Tuner]:
    """The search over discounts, where it is a study of its own."""
    plain = _plain(setup)
    if not setup.tune.discounts or _is_joint(setup.tune):
        return []
    return [replace(_with_discounts(plain, setup), name="discounts")]


def _is_joint(tune: Tune) -> bool:
    """Whether the GA's one study searches the discounts too.

    A contest needs every tuner on the same problems, and Taguchi cannot vary discounts.
    """
    return tune.method == "optuna" and bool(tune.discounts and not tune.discounts.cases)


def _plain(setup: Setup) -> OptunaTuner:
    tune = setup.tune
    space = settings_space(GA_RANGES, tune.ranges, "ga", f"{setup.source}.ranges")
    plain = OptunaTuner("optuna", setup, setup.train, space, tune.trials)
    if tune.objective == "gap":
        return plain
    if tune.method != "optuna":
        raise InputError(f"{setup.source}.objective: pareto needs tune.method=optuna")
    return replace(plain, objectives=("gap", "evaluations"))


def _with_discounts(plain: OptunaTuner, setup: Setup) -> OptunaTuner:
    wanted = setup.tune.discounts
    cases = plain.cases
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
