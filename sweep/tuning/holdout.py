"""Evaluates winners and a baseline on held-out cases, and the way from the one to the other."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from statistics import fmean

import numpy as np

from hubsolver import Settings
from hubsolver.core.problem_options import FACTORS
from sweep.engine.jobs import Job, Task, together
from sweep.results import paired
from sweep.study.case import Case
from sweep.study.columns import settings_cells
from sweep.study.estimates import case_seconds
from sweep.study.grouping import grouped
from sweep.tuning.objectives.gap import spending_its_cap
from sweep.tuning.result import AblationStep, Contest, Entrant, PairedTest
from sweep.tuning.runs import QUICK, Reference, measure, phases_in, solve_references, with_seeds
from sweep.tuning.search import SearchPlan, SearchResult
from sweep.tuning.space import configured
from sweep.tuning.trial import Trial, rescore


@dataclass(frozen=True)
class HeldOut:
    """An evaluation to be made. It chooses nothing.

    The first of `searches` is the main one, whose winner gets the ablation.
    """

    cases: list[Case]
    baseline_name: str
    baseline: Settings
    searches: list[SearchPlan]
    seeds: int
    baseline_seeds: int
    ablation_seeds: int
    reference: Settings = QUICK
    streams: tuple[str, str] = (
        "reference",
        "holdout",
    )  # Of the references' and the others' seeds.

    @property
    def runs(self) -> int:
        """At most."""
        steps = len(self.searches[0].space.ranges) if self.searches else 0
        seeds = 1 + self.baseline_seeds + len(self.searches) * self.seeds
        return phases_in(self.cases) * (seeds + steps * self.ablation_seeds)

    @property
    def seconds(self) -> float:
        typical = spending_its_cap(self.baseline) if self.baseline.max_evaluations else QUICK
        passes = self.runs / phases_in(self.cases)
        return sum(
            case_seconds(case, self.reference) + passes * case_seconds(case, typical)
            for case in self.cases
        )


@dataclass(frozen=True)
class Evaluation:
    """`trials` has the baseline first, and then the winners by name."""

    references: list[Reference]
    trials: dict[str, Trial]
    ablation: list[AblationStep]


def evaluate(plan: HeldOut, results: Mapping[str, Task[SearchResult]]) -> Job[Evaluation]:
    """Each winner is evaluated as soon as its own search has ended."""
    of_references, stream = plan.streams
    references = yield from solve_references(plan.cases, plan.reference, of_references)

    def measured(named: dict[str, Settings], seeds: int) -> Job[dict[str, Trial]]:
        trials = yield from together(
            measure(each, with_seeds(references, seeds), stream) for each in named.values()
        )
        return dict(zip(named, trials, strict=True))

    def winners(search: SearchPlan) -> Job[dict[str, Trial]]:
        result = yield from results[search.name].result()
        is_baseline = result.winner.settings.search == plan.baseline.search
        named = {search.name: result.winner.settings} | result.others
        return (yield from measured(named, plan.baseline_seeds if is_baseline else plan.seeds))

    def ablation() -> Job[dict[str, Trial]]:
        if not plan.searches or not plan.ablation_seeds:
            return {}
        result = yield from results[plan.searches[0].name].result()
        path = ablation_path(plan.searches[0], plan.baseline, result)
        return (yield from measured(path, plan.ablation_seeds))

    baseline = measured({plan.baseline_name: plan.baseline}, plan.baseline_seeds)
    steps, *groups = yield from together([ablation(), baseline, *map(winners, plan.searches)])
    trials = {name: trial for group in groups for name, trial in group.items()}
    rescore([*trials.values(), *steps.values()])
    return Evaluation(references, trials, _ablation_steps(steps))


def ablation_path(
    search: SearchPlan, baseline: Settings, result: SearchResult
) -> dict[str, Settings]:
    """The settings after each change, by the parameter changed.

    The most important goes first, unless it is not active yet or would give forbidden settings.
    """
    space = search.space
    tuned = result.winner.params
    importance = result.importance or {}
    cells = settings_cells(baseline)
    names = [name for name in tuned if name not in FACTORS and cells.get(name) != tuned[name]]
    names.sort(key=lambda name: -importance.get(name, 0))
    path = {"": baseline} if names else {}
    settings = baseline

    def is_possible(name: str) -> bool:
        values = dict.fromkeys(space.ranges) | settings_cells(settings) | {name: tuned[name]}
        known = {key: value for key, value in space.active(values).items() if value is not None}
        return name in known and space.allows(known)

    while names:
        name = next(filter(is_possible, names), names[0])
        names.remove(name)
        settings = path[name] = configured(settings, {name: tuned[name]})
    return path


def _ablation_steps(measured: dict[str, Trial]) -> list[AblationStep]:
    steps = [AblationStep(None, None, None, measured[""].gap)] if measured else []
    for (_, earlier), (name, trial) in pairwise(measured.items()):
        before = settings_cells(earlier.settings).get(name)
        steps.append(AblationStep(name, before, settings_cells(trial.settings)[name], trial.gap))
    return steps


def entrant(name: str, trial: Trial) -> Entrant:
    worst = max(each.gap for each in trial.observations)
    seconds = fmean(each.seconds for each in trial.observations)
    figures = {"worst": worst, "work": trial.work, "seconds": seconds}
    return Entrant(name, trial.gap, trial.evaluations, **figures, failed=trial.failures)


def compare(trials: dict[str, Trial], main: str) -> Contest:
    """Mean gaps with their intervals, and a test of each pair, those with `main` first."""
    cases = {each.key for each in trials[main].observations}
    by_case = paired.by_case(len(cases), math.comb(len(trials), 2))
    gaps = {name: _observed(trial, by_case) for name, trial in trials.items()}
    entrants = []
    for name, trial in trials.items():
        low, high = paired.interval(trial.gap, paired.margin(gaps[name]) or 0.0)
        entrants.append(replace(entrant(name, trial), low=low, high=high))
    pairs = list(combinations(sorted(trials, key=lambda name: name != main), 2))
    differences = [gaps[first] - gaps[second] for first, second in pairs]
    tests = []
    for pair, own, test in zip(pairs, differences, paired.corrected(differences), strict=True):
        better = pair[test.is_positive] if test.p < paired.LEVEL else None
        if better and _fails_alone(trials[better], trials[pair[not test.is_positive]]):
            better = None
        tests.append(PairedTest(*pair, float(own.mean()), test.p, better, test.differing))
    return Contest(entrants, tests, len(gaps[main]), by_case, is_corrected=True)


def _fails_alone(trial: Trial, other: Trial) -> bool:
    pairs = zip(trial.observations, other.observations, strict=True)
    return any(ours.failure and not theirs.failure for ours, theirs in pairs)


def _observed(trial: Trial, by_case: bool) -> np.ndarray:
    groups = grouped(trial.observations, lambda o: (o.key, None if by_case else o.replicate))
    return np.array([fmean(each.gap for each in group) for group in groups.values()])
