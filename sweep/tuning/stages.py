"""A tuning from start to end: references, searches with their final races, and the judging."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from hubsolver import Settings
from sweep.engine.jobs import Job, together
from sweep.engine.pool import Pool
from sweep.study.case import PHASES, Case
from sweep.study.estimates import case_seconds
from sweep.tuning import ablation, confidence, contest
from sweep.tuning.design import Design
from sweep.tuning.entries import opening_entry, trial_entry
from sweep.tuning.findings import Contest, Findings, Production
from sweep.tuning.measuring import (
    QUICK,
    Reference,
    as_solved,
    extend,
    new_trial,
    production_references,
    solve_references,
)
from sweep.tuning.trial import Trial, ranked, rescore
from sweep.tuning.tuners import memetic
from sweep.tuning.tuners.base import Proposal, Tuner
from sweep.workspace.folder import OpenStudy
from sweep.workspace.sources import keep_sources
from tracking.saved_views import TUNED

T = TypeVar("T")

HOLDOUT = "memetic judging"  # The purpose of the seeds on which production settings are judged.
REFERENCES = "Solving reference costs"
SEARCH = "Searching"
RIVALS = "Searching on the same budget"
JUDGING = "Judging the picks"


@dataclass(frozen=True)
class Tuned:
    findings: Findings
    judged: dict[str, Trial]  # By the name of a pick or a rival.


def stage_seconds(design: Design) -> dict[str, float]:
    """Roughly how long one core takes over each stage."""
    setup = design.setup
    holdout = design.holdout
    tune = design.setup.tune
    if setup.is_for_fleet_alone:
        return {SEARCH: design.tuners[0].seconds}
    entrants = 0.4 + sum(tuner.name not in ("memetic", "discounts") for tuner in design.tuners)
    production = sum(case_seconds(as_solved(case), Settings()) for case in holdout)
    if setup.own and not setup.tunes_for_work:
        production = 0
    return {
        REFERENCES: sum(case_seconds(case, QUICK) for case in setup.train + holdout),
        SEARCH: sum(tuner.seconds for tuner in design.tuners if not tuner.budget_from),
        RIVALS: sum(tuner.seconds for tuner in design.tuners if tuner.budget_from),
        JUDGING: entrants * design.seeds(tune.holdout_seeds) * setup.seconds_at_cap(holdout)
        + production * (design.seeds(1) + design.seeds(tune.memetic.holdout_seeds) / 6),
    }


class Tuning:
    def __init__(self, opened: OpenStudy, pool: Pool, design: Design) -> None:
        self._opened = opened
        self._pool = pool
        self._design = design
        self._setup = design.setup
        self._entry = opening_entry(design)
        self._proposals: dict[str, Proposal] = {}

    def run(self, champion: Settings | None) -> Tuned:
        design = self._design
        self._opened.journal.post(self._entry, only_if_new=True)
        self._opened.journal.save(TUNED, {tuner.name: tuner.columns for tuner in design.tuners})
        keep_sources(self._opened, [self._setup.default])
        if self._setup.is_for_fleet_alone:
            return self._discounts_alone(champion)
        _, holdout = self._stage(
            REFERENCES, map(self._references, (self._setup.train, design.holdout))
        )
        self._search(SEARCH, [tuner for tuner in design.tuners if not tuner.budget_from])
        self._search(RIVALS, [tuner for tuner in design.tuners if tuner.budget_from])
        proposals = {tuner.name: self._proposals[tuner.name] for tuner in design.tuners}
        self._settle(proposals)
        setup = self._setup
        picks = {"default": setup.default} if setup.own else {"paper": setup.capped}
        for proposal in proposals.values():
            picks |= proposal.picks
        lead = design.lead.name if design.lead else "memetic"
        best = picks.get(lead, setup.default)
        entrants = {name: own for name, own in picks.items() if setup.own or name != "memetic"}
        seeds = setup.tune.holdout_seeds
        jobs = [
            self._judged(entrants, holdout, seeds),
            self._judged(self._ablation(picks), holdout, seeds if setup.own else 1),
            self._production(best),
        ]
        raced, steps, production = self._stage(JUDGING, jobs)
        rescore([*raced.values(), *steps.values()])
        if setup.own:
            production = {"default": raced["default"]}
            if best.search != setup.default.search:
                production["challenger"] = raced[lead]
        (promoted,) = self._pool.run([self._beats(best, champion)])
        every = proposals.values()
        findings = Findings(
            contest=contest.judge(raced),
            production=Production(
                entrants=[contest.entrant(name, trial) for name, trial in production.items()],
                challenger=lead,
                won="challenger" in production,
                promoted=promoted,
                holds=champion is not None and champion.search == best.search,
                **self._confirmation("challenger" in production),
            ),
            train=len(setup.train),
            holdout=len(holdout),
            cap=entrants.get("default", setup.capped).max_evaluations,
            history=[trial.summary(name) for name in proposals for trial in proposals[name].trials],
            picks=picks | {"best": best},
            effects=_first(each.effects for each in every),
            importance=_first(each.importance for each in every),
            effort_front=_first(each.effort_front for each in every),
            discounts=_first(each.discounts for each in every),
            scope=design.scope,
            spent={name: proposal.spent for name, proposal in proposals.items()},
            provenance={name: own.provenance for name, own in proposals.items() if own.provenance},
            ablation=ablation.steps_of(steps) or None,
            own=bool(setup.own),
            fleet=_first(each.fleet for each in every),
            searched=tuple(design.contested.space),
        )
        judged = raced | production | {"best": production.get("challenger", production["default"])}
        return Tuned(findings, judged)

    def _discounts_alone(self, champion: Settings | None) -> Tuned:
        """best.yaml then has the default settings, so it takes no alias from tuned ones."""
        self._search(SEARCH, self._design.tuners)
        proposal = self._proposals["discounts"]
        is_plain = champion is None or champion.search == Settings().search
        holds = bool(champion and proposal.fleet and champion.discounts == proposal.fleet.factors)
        findings = Findings(
            contest=Contest([], [], 0, by_case=False),
            production=Production([], "discounts", False, is_plain, is_plain and holds),
            train=len(self._setup.train),
            holdout=0,
            history=[trial.summary("discounts") for trial in proposal.trials],
            picks={"best": Settings()},
            fleet=proposal.fleet,
        )
        return Tuned(findings, {})

    def _ablation(self, picks: dict[str, Settings]) -> dict[str, Settings]:
        """The way to the pick of the contest's main tuner, or nothing if that is not Optuna's."""
        tuner = self._design.contested
        if tuner.name == "taguchi":
            return {}
        importance = self._proposals[tuner.name].importance or {}
        start = picks.get("default", self._setup.capped)
        return ablation.path(start, picks[tuner.name], tuner.space, importance)

    def _confirmation(self, won: bool) -> dict[str, Any]:
        """What the final race has shown, where the pick is held to a tolerance."""
        if self._setup.own and not self._setup.tunes_for_work:
            return {}
        tolerance = self._setup.tune.memetic.tolerance
        if not won:
            return {"tolerance": tolerance}
        winner = self._proposals["memetic"].finalists[0]
        return {
            "tolerance": tolerance,
            "confirmed": confidence.is_within(winner, tolerance),
            "instances": len(confidence.by_instance(winner)),
        }

    def _stage(self, title: str, jobs: Iterable[Job[T]]) -> list[T]:
        self._opened.journal.save("tuning state", f"at: {title.lower()}")
        self._opened.monitor.begin(title)
        return self._pool.run(list(jobs))

    def _references(self, cases: list[Case]) -> Job[list[Reference]]:
        references = yield from solve_references(cases)
        scored = {(each.case.key, phase) for each in references for phase in each.costs}
        for case in cases:
            if left_out := [p for p in PHASES if case.count(p) and (case.key, p) not in scored]:
                which = f"{case.label} ({' and '.join(left_out).upper()})"
                warning = f"{which} is left out: its best network costs 0, so it has no gap"
                self._opened.monitor.warn(warning)
                self._setup.inputs.note(warning, is_warning=True)
        return references

    def _search(self, title: str, tuners: list[Tuner]) -> None:
        proposals = self._stage(title, map(self._job, tuners))
        self._proposals.update(zip([tuner.name for tuner in tuners], proposals, strict=True))

    def _job(self, tuner: Tuner) -> Job[Proposal]:
        def on_trial(trial: Trial) -> None:
            self._opened.journal.post(
                trial_entry(self._entry.key, tuner.name, trial), only_if_new=True
            )
            self._opened.monitor.describe(f"{tuner.name} trial {trial.number}")

        budget = self._proposals[tuner.budget_from].spent if tuner.budget_from else None
        return tuner.search(self._opened.folder, budget, on_trial)

    def _settle(self, proposals: dict[str, Proposal]) -> None:
        """Scores the capped trials against the best that any has found, and posts them all."""
        capped = [proposal for name, proposal in proposals.items() if name != "memetic"]
        trials = [trial for each in capped for trial in each.trials + each.finalists]
        rescore(trial for trial in trials if not trial.discounts)
        with self._opened.journal.atomic():
            for name, proposal in proposals.items():
                for trial in proposal.trials:
                    self._opened.journal.post(trial_entry(self._entry.key, name, trial))

    def _judged(
        self, entrants: dict[str, Settings], holdout: list[Reference], asked: int
    ) -> Job[dict[str, Trial]]:
        seeds = range(self._design.seeds(asked))
        trials = yield from together(
            extend(new_trial(each), holdout, seeds, "holdout") for each in entrants.values()
        )
        return dict(zip(entrants, trials, strict=True))

    def _production(self, best: Settings) -> Job[dict[str, Trial]]:
        """The default and the pick as `solve` would use them. This chooses nothing."""
        if self._setup.own:  # The contest has both.
            return {}
        holdout = yield from production_references(self._design.holdout, HOLDOUT)
        wanted = {"default": (Settings(), 1)}
        if best.search != Settings().search:
            wanted["challenger"] = best, self._setup.tune.memetic.holdout_seeds
        trials = yield from together(
            extend(new_trial(settings), holdout, range(self._design.seeds(seeds)), HOLDOUT)
            for settings, seeds in wanted.values()
        )
        rescore(trials)
        return dict(zip(wanted, trials, strict=True))

    def _beats(self, best: Settings, champion: Settings | None) -> Job[bool]:
        """Whether `best` is the better on the training cases, by the final race's rule."""
        if champion is None or champion.search == best.search:
            return champion is None
        pair = [new_trial(best), new_trial(champion)]
        ours, theirs = pair
        if self._setup.own and not self._setup.tunes_for_work:
            references = yield from solve_references(self._setup.train)
            seeds = range(self._setup.tune.holdout_seeds)
            yield from together(extend(trial, references, seeds, "champion") for trial in pair)
            rescore(pair)
            return ranked([theirs, ours])[:1] == [ours]
        references = yield from production_references(self._setup.memetic_train, memetic.PURPOSE)
        sequential_test = confidence.SequentialTest(self._setup.inputs, references)
        tolerance = self._setup.tune.memetic.tolerance
        for trial in pair:
            yield from sequential_test.confirm(trial, pair, tolerance)

        def rank(trial: Trial) -> tuple[float, float]:
            return -1 if confidence.is_within(trial, tolerance) else round(trial.gap, 7), trial.work

        return rank(ours) < rank(theirs)


def _first(values: Iterable[T | None]) -> T | None:
    return next((value for value in values if value is not None), None)
