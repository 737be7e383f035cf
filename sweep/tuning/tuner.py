"""A tuning from start to end: its searches side by side, their evaluation, and the findings."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from hubsolver import Settings
from hubsolver.core.problem_options import FACTORS
from sweep.engine.jobs import Job, Start, Task, together
from sweep.engine.quiet import quietly
from sweep.study.case import PHASES
from sweep.tuning import holdout
from sweep.tuning.entries import opening_entry, trial_entry
from sweep.tuning.plan import TuningPlan
from sweep.tuning.promotion import Decision, Incumbent, decide
from sweep.tuning.result import Contest, Production, Provenance, TuningResult
from sweep.tuning.search import SEARCH_VERSION, SearchPlan, SearchResult, run_search
from sweep.tuning.trial import Trial
from sweep.workspace.folder import OpenStudy
from tracking.saved_views import TUNED

T = TypeVar("T")

SEARCH = "Tuning"
SUBJECTS = {"optuna": "Optuna", "taguchi": "Taguchi", "memetic": "production settings"}
SHOWN_AFTER = 120  # The seconds after which a search that is still running shows its trials.


@dataclass(frozen=True)
class Tuned:
    findings: TuningResult
    judged: dict[str, Trial]  # By the name of a winner or a baseline.
    warnings: list[str]


class Tuning:
    def __init__(self, opened: OpenStudy, plan: TuningPlan, champion: Incumbent | None) -> None:
        self._opened = opened
        self._plan = plan
        self._champion = champion
        self._entry = opening_entry(plan)
        self._tasks = {each.name: Task(self._search(each)) for each in plan.searches}
        self._evaluations = [Task(holdout.evaluate(e, self._tasks)) for e in plan.evaluations]
        self._decision = Task(self._decide())
        self._done = dict.fromkeys(self._tasks, 0)  # Trials.

    def winner(self, name: str) -> Job[Settings]:
        """A search's, or for "best" the settings for production, as soon as they are known."""
        if name == "best":
            return (yield from self._decision.result()).best
        return (yield from self._tasks[name].result()).winner.settings

    def run(self) -> Job[Tuned]:
        self._begin()
        yield Start([*self._tasks.values()], wait=False)
        # What is held out fills the workers that the searches leave idle.
        yield Start([*self._evaluations], wait=False, in_background=True)
        decision = yield from self._decision.result()
        results = yield from together(task.result() for task in self._tasks.values())
        evaluations = yield from together(task.result() for task in self._evaluations)
        self._opened.monitor.describe("running the study's cases")
        return self._tuned(dict(zip(self._tasks, results, strict=True)), evaluations, decision)

    def _begin(self) -> None:
        journal = self._opened.journal
        if journal.load("tuning state") and journal.load("search version") != SEARCH_VERSION:
            self._opened.monitor.warn(
                "this study was tuned by an earlier release, which searched in another way, so the "
                "search starts again. The earlier trials stay in MLflow and in optuna.db"
            )
        columns = {each.name: list(each.space.ranges) for each in self._plan.searches}
        with journal.atomic():
            journal.post(self._entry, only_if_new=True)
            journal.save(TUNED, columns)
            journal.save("search version", SEARCH_VERSION)
            journal.save("tuning state", "at: searching")
        self._opened.monitor.begin(SEARCH)

    def _search(self, search: SearchPlan) -> Job[SearchResult]:
        started = time.monotonic()

        def on_batch(trials: list[Trial]) -> None:
            self._done[search.name] = len(trials)
            self._describe()
            if time.monotonic() - started > SHOWN_AFTER:
                self._post(search, trials[-search.batch_size :], only_if_new=True)

        result = yield from run_search(search, on_batch)
        self._post(search, result.trials)
        with quietly():
            from sweep.tuning.store import store_study  # Optuna is slow to import.
        store_study(self._opened.folder, search, result)
        return result

    def _post(self, search: SearchPlan, trials: list[Trial], only_if_new: bool = False) -> None:
        journal = self._opened.journal
        with journal.atomic():
            for trial in trials:
                journal.post(trial_entry(self._entry.key, search, trial), only_if_new)

    def _describe(self) -> None:
        running = [each for each in self._plan.searches if self._done[each.name] < each.trials]
        counts = [
            f"{SUBJECTS.get(each.name, each.name)} {self._done[each.name]}/{each.trials}"
            for each in running
        ]
        doing = f"trials: {', '.join(counts)}" if counts else "testing the winners on unseen cases"
        self._opened.monitor.describe(doing)

    def _decide(self) -> Job[Decision]:
        plan = self._plan
        champion = self._champion
        if plan.lead:
            winner = yield from self.winner(plan.lead.name)
            return (yield from decide(plan, winner, self._evaluations[-1], champion))
        if champion and champion.settings:  # No settings for production are tuned.
            return Decision(champion.settings, is_promoted=False)
        return Decision(plan.default, is_promoted=True)

    def _tuned(
        self,
        results: dict[str, SearchResult],
        evaluations: list[holdout.Evaluation],
        decision: Decision,
    ) -> Tuned:
        best = decision.best
        champion = self._champion and self._champion.settings
        plan = self._plan
        main = plan.searches[0]
        every = results.values()
        judged = {name: trial for each in evaluations for name, trial in each.trials.items()}
        picks = {name: trial.settings for name, trial in judged.items()} | {"best": best}
        fleet = _first(each.fleet for each in every)
        contest = Contest([], [], 0, by_case=False)
        if evaluations:
            contest = holdout.compare(evaluations[0].trials, main.name)
        lead = plan.lead.name if plan.lead else plan.searches[-1].name
        sides = {"default": judged["default"]} if evaluations else {}
        if plan.lead and picks[lead].search != plan.default.search:
            sides["challenger"] = judged[lead]
        production = Production(
            entrants=[holdout.entrant(name, trial) for name, trial in sides.items()],
            challenger=lead,
            won="challenger" in sides,
            promoted=decision.is_promoted,
            holds=bool(champion and champion.search == best.search),
            rejection=decision.rejection,
            tolerance=plan.tolerance,
            confirmed=bool(results[lead].confirmed_on),
            instances=results[lead].confirmed_on,
        )
        first = plan.evaluations[0] if evaluations else None
        made = {name: each.trials + each.finalists for name, each in results.items()}
        findings = TuningResult(
            contest=contest,
            production=production,
            train=len(plan.train),
            holdout=len({each.case.key for each in evaluations[0].references}) if first else 0,
            cap=first.baseline.max_evaluations if first else None,
            history=[trial.summary(name) for name in results for trial in results[name].trials],
            picks=picks,
            effects=_first(each.effects for each in every),
            importance=results[main.name].importance if main.objective.is_gap else None,
            effort_front=results[main.name].effort_front,
            discounts=_first(each.discounts for each in every),
            scope=plan.scope if first else None,
            spent={name: sum(trial.spent for trial in made[name]) for name in made},
            runs={name: sum(len(trial.runs) for trial in made[name]) for name in made},
            provenance={each.name: _provenance(each, results[each.name]) for each in plan.searches},
            ablation=(evaluations[0].ablation or None) if first else None,
            ablation_seeds=first.ablation_seeds
            if first and first.ablation_seeds < first.seeds
            else None,
            own=len(evaluations) == 1,
            fleet=fleet,
            searched=tuple(main.space.without(FACTORS).ranges),
            inactive={
                name: tuple(main.space.without([*FACTORS, *results[name].winner.params]).ranges)
                for name in results
                if name in picks and any(each.when for each in main.space.ranges.values())
            },
        )
        judged |= sides
        if sides and decision.is_promoted:
            is_default = best.search == plan.default.search
            judged["best"] = sides["default" if is_default else "challenger"]
        return Tuned(findings, judged, list(self._left_out(results, evaluations)))

    def _left_out(
        self, results: dict[str, SearchResult], evaluations: list[holdout.Evaluation]
    ) -> Iterable[str]:
        """Warnings on the cases that have no gap."""
        references = results[self._plan.searches[0].name].references
        references = references + (evaluations[0].references if evaluations else [])
        scored = {(reference.case.key, reference.phase) for reference in references}
        for case in self._plan.train + self._plan.holdout:
            if left_out := [p for p in PHASES if case.count(p) and (case.key, p) not in scored]:
                which = f"{case.label} ({' and '.join(left_out).upper()})"
                yield f"{which} is left out: its best network costs 0, so it has no gap"


def _provenance(search: SearchPlan, result: SearchResult) -> Provenance:
    if result.winner.settings.search == search.baseline.search:
        return "defaults"
    return "start" if result.winner.params in search.starts[: search.given_starts] else "found"


def _first(values: Iterable[T | None]) -> T | None:
    return next((value for value in values if value is not None), None)
