"""A tuning from start to end: references, searches, and judging on held-out cases."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from hubsolver import Settings
from sweep.engine.jobs import Job
from sweep.engine.pool import Pool
from sweep.results.workspace import OpenStudy
from sweep.tuning import contest
from sweep.tuning.design import Design
from sweep.tuning.entries import opening_entry, trial_entry
from sweep.tuning.findings import Entrant, Findings, Production
from sweep.tuning.measuring import Reference, held_out, solve_references
from sweep.tuning.trial import Trial
from sweep.tuning.tuners.base import Proposal, Tuner

T = TypeVar("T")


@dataclass(frozen=True)
class Tuned:
    findings: Findings
    held_out: dict[str, Trial]  # By the name of a pick or a rival.


class Tuning:
    def __init__(self, opened: OpenStudy, pool: Pool, design: Design) -> None:
        self._opened, self._pool, self._design = opened, pool, design
        self._entry = opening_entry(design)
        self._proposals: dict[str, Proposal] = {}

    def run(self, champion: Settings | None) -> Tuned:
        design = self._design
        self._opened.journal.post(self._entry, only_if_new=True)
        jobs = map(solve_references, (design.setup.train, design.holdout))
        _, holdout = self._stage("Solving reference costs", jobs)
        leading = [tuner for tuner in design.tuners if not tuner.budget_from]
        self._search("Searching", leading, sum(tuner.trials for tuner in leading))
        if following := [tuner for tuner in design.tuners if tuner.budget_from]:
            self._search("Taguchi and rivals", following)
        return self._judge(holdout, champion)

    def _stage(self, title: str, jobs: Iterable[Job[T]], total: int = 0) -> list[T]:
        self._opened.journal.save("tuning state", f"at: {title.lower()}")
        self._opened.monitor.begin(title, total)
        return self._pool.run(list(jobs))

    def _search(self, title: str, tuners: list[Tuner], total: int = 0) -> None:
        proposals = self._stage(title, map(self._job, tuners), total)
        self._proposals.update(zip([tuner.name for tuner in tuners], proposals, strict=True))

    def _job(self, tuner: Tuner) -> Job[Proposal]:
        def on_trial(trial: Trial) -> None:
            self._opened.journal.post(trial_entry(self._entry.key, tuner.name, trial))
            detail = f"{tuner.name} trial {trial.number}: gap {trial.gap:.2f}%"
            self._opened.monitor.advance(1, detail)

        budget = None
        if tuner.budget_from:
            budget = sum(trial.spent for trial in self._proposals[tuner.budget_from].trials)
        return tuner.search(self._opened.folder, budget, on_trial)

    def _judge(self, holdout: list[Reference], champion: Settings | None) -> Tuned:
        setup, tune = self._design.setup, self._design.setup.tune
        proposals = {tuner.name: self._proposals[tuner.name] for tuner in self._design.tuners}
        picks = {"paper": setup.capped_paper}
        for proposal in proposals.values():
            picks |= proposal.picks
        challenger = next(name for name in ("memetic", "optuna", tune.method) if name in picks)
        rivals = {"default": Settings(), "challenger": picks[challenger]}
        if champion:
            rivals["champion"] = champion
        entrants = {name: settings for name, settings in picks.items() if settings.method == "ga"}
        jobs = [held_out(each, holdout, tune.holdout_seeds) for each in entrants.values()]
        jobs += [held_out(each, holdout, tune.memetic.holdout_seeds) for each in rivals.values()]
        trials = dict(
            zip([*entrants, *rivals], self._stage("Judging on held-out cases", jobs), strict=True)
        )
        won = trials["challenger"].merit < trials["default"].merit
        trials["best"] = best = trials["challenger" if won else "default"]
        production = Production(
            entrants=[Entrant(name, trials[name].gap, trials[name].evaluations) for name in rivals],
            challenger=challenger,
            won=won,
            promoted=champion is None or best.merit < trials["champion"].merit,
            holds=champion is not None and champion.search == best.settings.search,
        )
        every = proposals.values()
        findings = Findings(
            contest=contest.judge({name: trials[name] for name in entrants}),
            production=production,
            train=len(setup.train),
            holdout=len(holdout),
            cap=tune.max_evaluations,
            history=[trial.summary(name) for name in proposals for trial in proposals[name].trials],
            picks=picks | {"best": best.settings},
            effects=_first(each.effects for each in every),
            importance=_first(each.importance for each in every),
            effort_front=_first(each.effort_front for each in every),
            discounts=_first(each.discounts for each in every),
        )
        return Tuned(findings, trials)


def _first(values: Iterable[T | None]) -> T | None:
    return next((value for value in values if value is not None), None)
