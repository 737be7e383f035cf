"""A tuning from start to end: its searches side by side, their evaluation, and the result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hubsolver import Settings
from hubsolver.core.problem_options import FACTORS
from sweep.engine.jobs import Job, Start, Task, together
from sweep.engine.quiet import quietly
from sweep.study.case import PHASES
from sweep.study.columns import Row
from sweep.tuning import holdout
from sweep.tuning.plan import TuningPlan
from sweep.tuning.progress import Recorder
from sweep.tuning.promotion import Decision, Incumbent, decide, written_best
from sweep.tuning.result import SearchSummary, TuningResult
from sweep.tuning.search import SearchPlan, SearchResult, run_search
from sweep.tuning.trial import Trial
from sweep.workspace.folder import OpenStudy


@dataclass(frozen=True)
class Tuned:
    result: TuningResult
    held_out: list[Row]  # The runs with which the winners were tested.
    warnings: list[str]


class Tuning:
    """`earlier` has the trials that this command has already run, by their search."""

    def __init__(
        self,
        opened: OpenStudy,
        plan: TuningPlan,
        champion: Incumbent | None,
        earlier: Mapping[str, list[Trial]],
    ) -> None:
        self._opened = opened
        self._plan = plan
        self._champion = champion
        self._earlier = earlier
        self._recorder = Recorder(opened, plan)
        self._tasks = {each.name: Task(self._search(each)) for each in plan.searches}
        self._evaluations = [Task(holdout.evaluate(e, self._tasks)) for e in plan.evaluations]
        self._decision = Task(self._decide())

    def winner(self, name: str) -> Job[Settings]:
        """A search's, or for "best" the settings for production, as soon as they are known."""
        if name == "best":
            return (yield from self._decision.result()).best
        return (yield from self._tasks[name].result()).winner.settings

    def run(self) -> Job[Tuned]:
        yield Start([*self._tasks.values()], wait=False)
        # What is held out fills the workers that the searches leave idle.
        yield Start([*self._evaluations], wait=False, in_background=True)
        decision = yield from self._decision.result()
        results = yield from together(task.result() for task in self._tasks.values())
        evaluations = yield from together(task.result() for task in self._evaluations)
        self._recorder.supersede_others()
        self._opened.monitor.describe("running the study's cases")
        return self._tuned(dict(zip(self._tasks, results, strict=True)), evaluations, decision)

    def _search(self, search: SearchPlan) -> Job[SearchResult]:
        on_batch = partial(self._recorder.on_batch, search)
        result = yield from run_search(search, on_batch, self._earlier.get(search.name))
        self._recorder.on_end(search, result)
        with quietly():
            from sweep.tuning.store import store_study  # Optuna is slow to import.
        store_study(self._opened.folder, search, result)
        return result

    def _decide(self) -> Job[Decision]:
        plan = self._plan
        champion = self._champion
        if plan.lead:
            winner = yield from self.winner(plan.lead.name)
            return (yield from decide(plan, winner, self._evaluations[-1], champion))
        # Only the discounts are tuned, so best.yaml keeps its settings.
        kept = written_best(self._opened) or (champion and champion.settings)
        is_champion = champion and champion.settings and kept == champion.settings
        return Decision(kept or plan.default, is_promoted=not is_champion)

    def _tuned(
        self,
        results: dict[str, SearchResult],
        tests: list[holdout.HeldOutResult],
        decision: Decision,
    ) -> Tuned:
        champion = self._champion and self._champion.is_registered and self._champion.settings
        plan = self._plan
        main = plan.searches[0]
        tested = {name: trial for each in tests for name, trial in each.trials.items()}
        lead = (plan.lead or plan.searches[-1]).name

        def found(name: str) -> Any:
            return next(filter(None, (getattr(each, name) for each in results.values())), None)

        result = TuningResult(
            settings={name: tested[name].settings for name in tested} | {"best": decision.best},
            searches={each.name: _summary(each, results[each.name]) for each in plan.searches},
            trials=[trial.row(name) for name in results for trial in results[name].trials],
            parameters=tuple(main.space.without(FACTORS).ranges),
            own=len(tests) == 1,
            tuners=tests[0].comparison if tests else None,
            production=tests[-1].comparison if tests else None,
            lead=lead,
            won=bool(plan.lead and tested[lead].settings.search != plan.default.search),
            promoted=decision.is_promoted,
            holds=bool(champion and champion.search == decision.best.search),
            rejection=decision.rejection,
            tolerance=plan.tolerance,
            confirmed_on=results[lead].confirmed_on,
            scope=plan.scope if tests else None,
            tuned_discounts=found("tuned_discounts") or {},
            effects=found("effects"),
            importance=results[main.name].importance() if main.objective.is_gap else None,
            effort_front=found("effort_front"),
            discounts=found("discounts"),
            fleet=found("fleet"),
            ablation=tests[0].ablation if tests else None,
        )
        runs = [{"entrant": name} | o.row() for name in tested for o in tested[name].observations]
        return Tuned(result, runs, list(self._left_out(results, tests)))

    def _left_out(
        self, results: dict[str, SearchResult], evaluations: list[holdout.HeldOutResult]
    ) -> Iterable[str]:
        """Warnings on the cases that have no gap."""
        references = results[self._plan.searches[0].name].references
        references = references + (evaluations[0].references if evaluations else [])
        scored = {(reference.case.key, reference.phase) for reference in references}
        for case in self._plan.train + self._plan.holdout:
            if left_out := [p for p in PHASES if case.count(p) and (case.key, p) not in scored]:
                which = f"{case.label} ({' and '.join(left_out).upper()})"
                yield f"{which} is left out: its best network costs 0 or less, so it has no gap"


def _summary(search: SearchPlan, result: SearchResult) -> SearchSummary:
    trials = result.trials + result.finalists
    winner = result.winner
    summary = SearchSummary(
        evaluations=sum(trial.spent for trial in trials),
        runs=sum(len(trial.runs) for trial in trials),
        inactive=tuple(
            search.space.without([*FACTORS, *(winner.params or search.space.ranges)]).ranges
        ),
    )
    if winner.settings.search == search.baseline.search:
        return replace(summary, provenance="defaults")
    is_start = winner.params in search.starts[: search.given_starts]
    return replace(summary, provenance="start") if is_start else summary
