"""The searches that Optuna makes: of the GA's settings, of its controls, and of discounts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path
from random import Random
from statistics import fmean
from typing import TYPE_CHECKING, Any

from hubsolver import Settings
from sweep.engine.jobs import Job, together
from sweep.engine.replicate import digest
from sweep.study.case import Case
from sweep.study.estimates import case_seconds
from sweep.tuning import fronts
from sweep.tuning.contest import differ_beyond_noise
from sweep.tuning.discounts import diagonal, discount_ends, elasticities
from sweep.tuning.measuring import (
    QUICK,
    Reference,
    as_solved,
    at_own_discounts,
    best_network,
    observe,
    production_cases,
    solve_references,
)
from sweep.tuning.space import Space, as_written, space_of, starts_in
from sweep.tuning.trial import Trial, ranked
from sweep.tuning.tuners.base import Proposal, Setup, Tuner
from sweep.tuning.tuners.final_race import final_race
from sweep.tuning.tuners.fleet import FleetTuner
from sweep.tuning.tuners.sampling import sampled
from sweep.tuning.tuners.study_spec import StudySpec
from sweep.tuning.tuners.taguchi import LEVELS

if TYPE_CHECKING:
    from sweep.tuning.tuners.optuna_study import OptunaStudy


FIRST_ROUND = 4  # The cases before a trial can be stopped.
LATER_ROUNDS = 2
FINAL_SHARE = 0.25  # What the final race may spend, against the search before it.


@dataclass(frozen=True)
class OptunaTuner(Tuner):
    """Searches for the least gap under a cap. It ends sooner if it has a budget and spends that."""

    setup: Setup
    cases: list[Case]
    question: StudySpec
    budget_from: str | None = None

    def asking(self, **changes: Any) -> "OptunaTuner":
        return replace(self, question=replace(self.question, **changes))

    @property
    def name(self) -> str:
        return self.question.name

    @property
    def space(self) -> Space:
        return self.question.space

    @property
    def columns(self) -> list[str]:
        return [*self.space, *self.question.discounts]

    @property
    def fingerprint(self) -> str:
        tune = self.setup.tune
        asked = self.question
        cases = [case.key for case in self.cases]
        what = cases, asked.base.search, as_written(asked.space), asked.discounts
        how = asked.objectives, asked.random, tune.seeds, tune.parallel, tune.racing
        first = asked.grid or (tune.starts and asked.starts)
        version = max(case.version(asked.base) for case in self.cases)
        return digest(version, *what, *how, *(first or ()))

    @property
    def replicates(self) -> int:
        tune = self.setup.tune
        return 2 * tune.seeds * min(self.question.length, 3 * tune.trials) * len(self.cases)

    @property
    def seconds(self) -> float:
        tune = self.setup.tune
        each = 0.9 * tune.seeds * self.setup.seconds_at_cap(self.cases)
        if self.question.discounts:
            each += sum(
                case_seconds(case, QUICK) + case_seconds(as_solved(case), Settings())
                for case in self.cases
            )
        return each * (tune.trials if self.budget_from else self.question.length)

    @property
    def description(self) -> str:
        return self.question.description

    def search(
        self, folder: Path, budget: int | None, on_trial: Callable[[Trial], None]
    ) -> Job[Proposal]:
        asked = self.question
        references = yield from solve_references(self.cases)
        trials, study = yield from sampled(
            asked,
            self.fingerprint,
            folder,
            race=lambda study, batch, _: self._race(study, batch, references),
            values=lambda trial: [getattr(trial, name) for name in asked.objectives],
            on_trial=on_trial,
            budget=math.inf if budget is None else budget / (1 + FINAL_SHARE),
        )
        found = Proposal(trials)
        if self.name != "discounts":
            spent = sum(trial.spent for trial in trials)
            allowed = spent * FINAL_SHARE if budget is None else budget - spent
            default = asked.base if self.setup.own else None
            finalists = yield from final_race(trials, asked.space, references, allowed, default)
            pick = finalists[0].settings
            found = Proposal(trials, {self.name: pick}, finalists=finalists)
            found = replace(found, provenance=asked.provenance(pick, trials))
        if asked.discounts:
            lowest = {name: low for name, (low, _) in asked.discounts.items()}
            tradeoff = "depth" in asked.objectives
            discounts = fronts.discount_findings(self.name, trials, lowest, tradeoff)
            own = yield from together(map(best_network, self.cases))
            problems = map(self.setup.inputs.cache.problem, self.cases)
            moved = {n.case: elasticities(p, n.hubs) for p, n in zip(problems, own, strict=True)}
            found = replace(found, discounts=replace(discounts, elasticities=moved))
        if self.name == "optuna" and differ_beyond_noise(trials):
            found = replace(found, importance=study.importance())
        if self.name == "optuna" and "evaluations" in asked.objectives:
            picks, points = fronts.effort_front(ranked(trials))
            found.picks.update({name: trial.settings for name, trial in picks.items()})
            found = replace(found, effort_front=points)
        return found

    def _race(
        self, study: "OptunaStudy", batch: list[Trial], references: list[Reference]
    ) -> Job[None]:
        """Scores a batch, a few cases at a time, dropping trials clearly worse than the best."""
        tune = self.setup.tune
        own = [references] * len(batch)
        if self.question.discounts:
            own = yield from together(at_own_discounts(trial, references) for trial in batch)
        count = len(references)
        ends = [len(references)]
        single = len(self.question.objectives) == 1
        if tune.racing and single and batch[0].number:
            ends = [*range(FIRST_ROUND, count, max(LATER_ROUNDS, count // 8)), count]

        def attempt(trial: Trial, case: int, reference: Reference) -> Job[None]:
            seen = yield from observe(trial.settings, reference, range(tune.seeds), "train")
            trial.observations += seen
            if single:
                study.report(trial, case, fmean(each.gap for each in seen))

        orders = [Random(trial.number).sample(range(count), count) for trial in batch]
        for start, end in zip([0, *ends], ends, strict=False):
            running = [index for index, trial in enumerate(batch) if not trial.stopped_early]
            yield from together(
                attempt(batch[index], case, own[index][case])
                for index in running
                for case in orders[index][start:end]
            )
            if end < count:
                for index in running:
                    trial = batch[index]
                    trial.stopped_early = bool(trial.failure) or study.should_prune(trial)


def tuners(setup: Setup) -> list[Tuner]:
    """Optuna and, in a contest, its controls."""
    plain = _plain(setup)
    if setup.tune.method != "both" or not setup.tune.controls:
        return [_with_discounts(plain, setup) if _is_joint(setup) else plain]
    # Their trials are cheaper than Optuna's, so it takes more of them to spend as much.
    control = replace(plain.asking(trials=10 * setup.tune.trials), budget_from=plain.name)
    random = control.asking(name="random", random=True)
    if setup.own:  # Taguchi's levels span its ranges.
        return [plain, random]
    ends = {name: [levels[0], levels[-1]] for name, levels in LEVELS.items()}
    confined = space_of(setup.capped, ends, setup.source)
    return [plain, control.asking(name="confined", space=confined, starts=[]), random]


def discount_tuners(setup: Setup) -> list[Tuner]:
    """The search over discounts, where it is a study of its own."""
    if not setup.tune.discounts or _is_joint(setup):
        return []
    if setup.tune.discounts.goal == "fleet":
        return [FleetTuner(setup)]
    return [_with_discounts(_plain(setup), setup).asking(name="discounts")]


def _is_joint(setup: Setup) -> bool:
    """Whether the one study of the settings searches the discounts too.

    A contest needs every tuner on the same problems, and Taguchi cannot vary discounts.
    """
    tune = setup.tune
    is_alone = tune.method == "optuna" and not setup.tunes_for_work
    wanted = tune.discounts
    return is_alone and bool(wanted and not wanted.cases and wanted.goal != "fleet")


def _plain(setup: Setup) -> OptunaTuner:
    tune = setup.tune
    base = setup.capped
    space = setup.space
    starts = [] if setup.tunes_for_work else tune.starts or []
    question = StudySpec(
        name="optuna",
        seed=setup.train[0].study_seed,
        base=base,
        space=space,
        objectives=("gap",) if tune.objective == "gap" else ("gap", "evaluations"),
        trials=tune.trials,
        parallel=tune.parallel,
        starts=starts_in(space, base, starts, f"{setup.source}.starts", fit=False),
        random=tune.sampler == "random",
    )
    return OptunaTuner(setup, setup.train, question)


def _with_discounts(plain: OptunaTuner, setup: Setup) -> OptunaTuner:
    wanted = setup.tune.discounts
    cases = plain.cases
    assert wanted is not None
    if wanted.cases:
        cases = setup.inputs.cases(wanted.cases, "tune.discounts.cases")
    if setup.own:
        cases = production_cases(cases)
    ends = discount_ends(wanted.ranges, cases, f"{setup.source}.discounts")
    objectives = (*plain.question.objectives, "cost")
    # The deepest discounts are the cheapest. Steps from there to the shallowest span the front,
    # which the sampler would otherwise fill in around its middle only.
    shares = [0.0, 1.0]
    if wanted.goal == "tradeoff":
        objectives += ("depth",)
        shares += [step / 8 for step in range(1, 8)]
    points = [diagonal(ends, share) for share in shares]
    pairs = zip_longest(plain.question.starts, points)
    starts = [(start or {}) | (point or {}) for start, point in pairs]
    trials = wanted.trials or setup.tune.trials
    tuner = plain.asking(trials=trials, objectives=objectives, discounts=ends, starts=starts)
    return replace(tuner, cases=cases)
