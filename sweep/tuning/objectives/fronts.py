"""Several objectives at once: gap against evaluations, and cost against depth of discount."""

from dataclasses import replace

import numpy as np

from hubsolver import Problem, Settings, evaluate
from sweep.engine.jobs import Job, Request, Task, together
from sweep.engine.replicate import Replicate
from sweep.study.case import Case
from sweep.study.estimates import Workload, cases_workload
from sweep.study.instances import InstanceCache
from sweep.tuning.objectives.gap import LeastGap
from sweep.tuning.result import DiscountResult
from sweep.tuning.runs import QUICK, PlannedRun, as_solved, record_of, solve_reference
from sweep.tuning.search import SearchPlan, SearchResult
from sweep.tuning.trial import BestNetwork, Trial

BEND = 0.25  # Of the front's whole height.


class Fronts(LeastGap):
    """A trial that chooses discounts has its references solved under those."""

    def __init__(self, names: tuple[str, ...], cache: InstanceCache) -> None:
        self.names = names
        self._cache = cache

    def run(self, trial: Trial, runs: list[PlannedRun]) -> Job[None]:
        if trial.discounts:
            runs = yield from _at_own_discounts(trial, runs)
        yield from super().run(trial, runs)

    def workload(self, search: SearchPlan) -> Workload:
        references = cases_workload(search.cases, QUICK)
        references += cases_workload(map(as_solved, search.cases), Settings())
        return super().workload(search) + references * (("cost" in self.names) * search.trials)

    def conclude(self, search: SearchPlan, result: SearchResult) -> Job[SearchResult]:
        if "evaluations" in self.names:
            points = front(result.ranking, "evaluations", "gap")
            winners = {"fast": knee(points, "evaluations", "gap"), "thorough": points[-1]}
            files = {t.number: " and ".join(n for n in winners if winners[n] is t) for t in points}
            others = {name: trial.settings for name, trial in winners.items()}
            result = replace(result, others=others, effort_front=files)
        if "cost" in self.names:
            result = yield from self._with_discounts(search, result)
        return result

    def _with_discounts(self, search: SearchPlan, result: SearchResult) -> Job[SearchResult]:
        points = front(result.trials, "depth", "cost")
        winner: Trial | None = points[-1]
        if "depth" in self.names:
            winner = knee(points, "depth", "cost") if bends(points, "depth", "cost") else None
        lowest = {name: search.space.ranges[name].values[0] for name in points[0].discounts}
        by_case = zip(*(trial.networks for trial in result.trials), strict=True)
        networks = yield from together(map(_best_network, search.cases))
        found = DiscountResult(
            goal="tradeoff" if "depth" in self.names else "cost",
            search=search.name,
            on_lower_bounds=bool(winner and winner.discounts == lowest),
            front={t.number: {each.case: each.hubs for each in t.networks} for t in points},
            winner=winner.number if winner else None,
            elasticities={
                network.case: elasticities(self._cache.problem(case), network.hubs)
                for case, network in zip(search.cases, networks, strict=True)
            },
            staying={own[0].case: _in_all(own) for own in by_case},
        )
        return replace(result, discounts=found, tuned_discounts=winner.discounts if winner else {})


def _at_own_discounts(trial: Trial, runs: list[PlannedRun]) -> Job[list[PlannedRun]]:
    """The runs under a trial's discounts. Also gives the trial the best networks there."""
    references = {reference.case.key: reference for reference, _ in runs}
    cases = {
        key: replace(reference.case, options=replace(reference.case.options, **trial.discounts))  # type: ignore[arg-type]
        for key, reference in references.items()
    }
    networks = Task(together(map(_best_network, cases.values())))
    yield from networks.start()
    solved = yield from together(
        solve_reference(cases[key], QUICK, "reference", references[key].frozen) for key in cases
    )
    trial.networks = yield from networks.result()
    own = {(key, t.phase): t for key, phases in zip(cases, solved, strict=True) for t in phases}
    return [(own[reference.case.key, reference.phase], seed) for reference, seed in runs]


def _best_network(case: Case) -> Job[BestNetwork]:
    """With H* hubs, under the case's own model."""
    seed = replace(case, settings=QUICK).replicates("ga1", stream="reference")[0].seed
    replicate = Replicate(case.search(case.options, Settings(), "ga1"), seed)
    (answer,) = yield Request([replicate])
    record = record_of(replicate, answer)
    return BestNetwork(case.label, record.cost, record.hubs)


def front(trials: list[Trial], effort: str, result: str) -> list[Trial]:
    """The trials that no other matches in both figures and beats in one, by rising `effort`."""
    kept: list[Trial] = []
    for trial in sorted(trials, key=lambda t: (getattr(t, effort), getattr(t, result))):
        if not kept or getattr(trial, result) < getattr(kept[-1], result) - 1e-9:
            kept.append(trial)
    return kept


def knee(points: list[Trial], effort: str, result: str) -> Trial:
    """The point of a front that lies nearest to the best of both figures, each scaled to 0..1."""

    def scaled(trial: Trial, name: str) -> float:
        values = [getattr(point, name) for point in points]
        return (getattr(trial, name) - min(values)) / (max(values) - min(values) or 1)

    return min(points, key=lambda trial: scaled(trial, effort) ** 2 + scaled(trial, result) ** 2)


def bends(points: list[Trial], effort: str, result: str) -> bool:
    """Whether a front lies well below the straight line between its ends."""
    x, y = (np.array([getattr(point, name) for point in points]) for name in (effort, result))
    if len(points) < 3:
        return False
    below = 1 - (x - x.min()) / np.ptp(x) - (y - y.min()) / np.ptp(y)
    return bool(below.max() >= BEND)


def _in_all(networks: tuple[BestNetwork, ...]) -> tuple[str, ...]:
    return tuple(hub for hub in networks[0].hubs if all(hub in each.hubs for each in networks))


def elasticities(problem: Problem, hubs: tuple[str, ...]) -> dict[str, float]:
    """By how many percent these hubs' cost falls when one factor falls by a percent."""
    cost = evaluate(problem, hubs).cost
    lower = {name: replace(problem, **{name: 0.99 * f}) for name, f in problem.factors.items()}  # type: ignore[arg-type]
    return {name: 100 * (cost - evaluate(lower[name], hubs).cost) / (cost or 1) for name in lower}
