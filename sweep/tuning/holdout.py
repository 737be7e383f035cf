"""Evaluates winners and a baseline on held-out cases, and the way from the one to the other."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from hubsolver import Settings
from hubsolver.core.problem_options import FACTORS
from sweep.engine.jobs import Job, Task, together
from sweep.results.comparison import Comparison, compare
from sweep.results.runs import MEASURES, Runs, runs_frame
from sweep.study.case import Case
from sweep.study.columns import settings_cells
from sweep.study.estimates import Workload, cases_workload
from sweep.study.grouping import grouped
from sweep.tuning.objectives.gap import spending_its_cap
from sweep.tuning.result import AblationStep
from sweep.tuning.runs import QUICK, Reference, measure, solve_references, with_seeds
from sweep.tuning.search import SearchPlan, SearchResult
from sweep.tuning.space import configured
from sweep.tuning.trial import Trial, rescore


@dataclass(frozen=True)
class HeldOutPlan:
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
    streams: tuple[str, str] = "reference", "holdout"  # The references' seeds, and the others'.

    @property
    def workload(self) -> Workload:
        steps = len(self.searches[0].space.ranges) if self.searches else 0
        passes = len(self.searches) * self.seeds + steps * self.ablation_seeds
        tuned = spending_its_cap(self.baseline) if self.baseline.max_evaluations else QUICK
        if self.baseline.solver:
            tuned = self.baseline
        workload = cases_workload(self.cases, self.reference)
        workload += cases_workload(self.cases, tuned) * passes
        is_reference = self.baseline == self.reference and len({*self.streams}) == 1
        return workload + cases_workload(self.cases, self.baseline) * (
            self.baseline_seeds - is_reference
        )


@dataclass(frozen=True)
class HeldOutResult:
    """`trials` has the baseline first, and then the winners by name."""

    references: list[Reference]
    trials: dict[str, Trial]
    comparison: Comparison
    ablation: list[AblationStep]


def evaluate(plan: HeldOutPlan, results: Mapping[str, Task[SearchResult]]) -> Job[HeldOutResult]:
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
    return HeldOutResult(references, trials, comparison_of(trials), _ablation_steps(steps))


def ablation_path(
    search: SearchPlan, baseline: Settings, result: SearchResult
) -> dict[str, Settings]:
    """The settings after each change, by the parameters changed.

    The most important goes first, unless it is not active yet or would give forbidden settings.
    Where no single change is allowed, several are made together.
    """
    space = search.space
    tuned = result.winner.params
    importance = result.importance() or {}
    cells = settings_cells(baseline)
    names = [name for name in tuned if name not in FACTORS and cells.get(name) != tuned[name]]
    names.sort(key=lambda name: -importance.get(name, 0))
    path = {"": baseline} if names else {}
    settings = baseline

    def is_possible(step: list[str]) -> bool:
        values = dict.fromkeys(space.ranges) | settings_cells(settings)
        values |= {name: tuned[name] for name in step}
        known = {key: value for key, value in space.active(values).items() if value is not None}
        return {*step} <= known.keys() and space.allows(known)

    while names:
        steps = [*([name] for name in names), *(names[:end] for end in range(2, len(names)))]
        step = next(filter(is_possible, steps), names)
        names = [name for name in names if name not in step]
        settings = path[", ".join(step)] = configured(settings, {n: tuned[n] for n in step})
    return path


def _ablation_steps(measured: dict[str, Trial]) -> list[AblationStep]:
    def values(trial: Trial, names: str) -> Any:
        own = [settings_cells(trial.settings).get(name) for name in names.split(", ")]
        return ", ".join(map(str, own)) if own[1:] else own[0]

    steps = [AblationStep(None, None, None, t.gap, t.failures) for t in [*measured.values()][:1]]
    for (_, earlier), (names, trial) in pairwise(measured.items()):
        change = values(earlier, names), values(trial, names)
        steps.append(AblationStep(names, *change, trial.gap, trial.failures))
    return steps


def comparison_of(trials: Mapping[str, Trial]) -> Comparison:
    groups = []
    for name, trial in trials.items():
        for (case, phase), own in grouped(trial.observations, lambda o: (o.key, o.phase)).items():
            rows = [
                (o.replicate, o.scored_cost, o.evaluations, o.seconds, o.work, None, o.failure, 0)
                for o in own
            ]
            groups.append(Runs(case, name, phase, own[0].reference, np.array(rows, MEASURES)))
    return compare(runs_frame(groups))
