"""Turns the discounts like dials, until the network that they give is cheapest for the fleet."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hubsolver import InputError, Settings
from hubsolver.backend import FACTORS
from sweep.engine.jobs import Job, Request, together
from sweep.engine.record import Record
from sweep.engine.replicate import Replicate, digest
from sweep.study.case import Case
from sweep.study.estimates import case_seconds
from sweep.study.grouping import grouped
from sweep.study.labels import shared_label
from sweep.tuning.discounts import Ends
from sweep.tuning.findings import FleetFindings, Redesign
from sweep.tuning.measuring import production_cases, record_of
from sweep.tuning.space import Space
from sweep.tuning.trial import BestNetwork, Observation, Trial
from sweep.tuning.tuners.base import Proposal, Setup, Tuner
from sweep.tuning.tuners.sampling import sampled
from sweep.tuning.tuners.study_spec import StudySpec

WIDEST = [0.01, 1.0]
ALIKE = 0.9  # Of the best saving.
OTHER_DRAWS = 8  # At least, for judging.


class FleetTuner(Tuner):
    name = "discounts"

    def __init__(self, setup: Setup) -> None:
        tune = setup.tune
        wanted = tune.discounts
        assert wanted
        self._inputs = setup.inputs
        source = f"{setup.source}.discounts"
        lines = wanted.cases or tune.train or setup.inputs.file.study.cases
        key = "tune.discounts.cases" if wanted.cases else "tune.train" if tune.train else "cases"
        self.cases = production_cases(setup.inputs.cases(lines, key))
        if lacking := [case for case in self.cases if not case.options.fleet]:
            raise InputError(
                f"the goal fleet needs a fleet=FILE, and {lacking[0].label} has none", source
            )
        own = self.cases[0].options.factors
        ends: Ends = {}
        for name in FACTORS:  # A benchmark's own factors may lie above 1.
            ends[name] = wanted.ranges.get(name) or [
                min(WIDEST[0], own[name]),
                max(WIDEST[1], own[name]),
            ]
            if ends[name][1] > 1 and any(c.options.cost_model.direct_links for c in self.cases):
                raise InputError("must stay within 0 to 1 under fuzzy and crisp", source, name)
        is_within = all(low <= own[name] <= high for name, (low, high) in ends.items())
        self._question = StudySpec(
            name=self.name,
            seed=self.cases[0].study_seed,
            base=Settings(),
            space={},
            objectives=("fleet cost above that of the own factors",),
            trials=wanted.trials or tune.trials,
            parallel=tune.parallel,
            starts=[own] if is_within else [],
            discounts=ends,
            is_ordered=False,
            random=tune.sampler == "random",
        )

    @property
    def space(self) -> Space:
        return {}

    @property
    def columns(self) -> list[str]:
        return list(FACTORS)

    @property
    def fingerprint(self) -> str:
        asked = self._question
        cases = [case.key for case in self.cases]
        version = max(case.version(asked.base) for case in self.cases)
        return digest(version, "fleet", cases, asked.discounts, asked.random, asked.parallel)

    @property
    def replicates(self) -> int:
        return (self._question.trials + 4) * len(self.cases) + 2 * OTHER_DRAWS

    @property
    def seconds(self) -> float:
        return self._question.trials * sum(case_seconds(case, Settings()) for case in self.cases)

    @property
    def description(self) -> str:
        return f"{self._question.description}, for the least fleet cost"

    def search(
        self, folder: Path, budget: int | None, on_trial: Callable[[Trial], None]
    ) -> Job[Proposal]:
        before = yield from _designed(self.cases, {})

        def score(trial: Trial) -> Job[None]:
            records = yield from _designed(self.cases, trial.discounts)
            trial.observations = list(map(_observation, self.cases, records, before))
            trial.networks = [BestNetwork(o.case, o.cost, o.hubs) for o in trial.observations]

        def race(_study: object, batch: list[Trial], _earlier: object) -> Job[None]:
            yield from together(map(score, batch))

        trials, _ = yield from sampled(
            self._question, self.fingerprint, folder, race, lambda trial: [trial.gap], on_trial
        )
        findings = yield from self._findings(trials)
        return Proposal(trials, fleet=findings)

    def _findings(self, trials: list[Trial]) -> Job[FleetFindings]:
        best = min(trials, key=lambda trial: trial.gap)
        hubs = [network.hubs for network in best.networks]
        alike = [
            trial
            for trial in trials
            if [network.hubs for network in trial.networks] == hubs
            and trial.gap <= best.gap + (1 - ALIKE) * abs(best.gap)
        ]
        spans = {name: [trial.discounts[name] for trial in alike] for name in FACTORS}
        redesigns = yield from _redesigns(self._as_given(), best.discounts)
        judged = yield from _redesigns(self._other_draws(), best.discounts)
        factors = [case.options.factors for case in self.cases]
        return FleetFindings(
            factors=best.discounts,
            own=factors[0] if factors.count(factors[0]) == len(factors) else None,
            redesigns=redesigns,
            saving=-best.gap,
            judged=[100 * (1 - each.cost / each.before) for each in judged if each.before],
            region={name: (min(values), max(values)) for name, values in spans.items()},
            alike=len(alike),
            trials=len(trials),
        )

    def _as_given(self) -> list[Case]:
        cache = self._inputs.cache
        given = [cache.as_given(c) if c.instance in cache.draws else c for c in self.cases]
        cases = [
            replace(draws[0], label=shared_label(case.label for case in draws))
            for draws in grouped(given, lambda case: case.key).values()
        ]
        return production_cases(cases)

    def _other_draws(self) -> list[Case]:
        drawn = [case for case in self.cases if case.instance in self._inputs.cache.draws]
        numbers = range(max(len(drawn), OTHER_DRAWS) if drawn else 0)
        others = (
            self._inputs.cache.fresh(drawn[n % len(drawn)], n, same_network=True) for n in numbers
        )
        return [case for case in others if case]


def _designed(cases: list[Case], factors: dict[str, float]) -> Job[list[Record]]:
    """As `solve` would by default, so that `--tuned-discounts` gives the same networks."""
    replicates = [
        Replicate(case.search(replace(case.options, **factors), Settings(), "ga1"), 0)  # type: ignore[arg-type]
        for case in cases
    ]
    answers = yield Request(replicates)
    return list(map(record_of, replicates, answers))


def _observation(case: Case, record: Record, before: Record) -> Observation:
    figures = record.hubs, record.evaluations, record.seconds
    if not before.fleet_cost:
        raise InputError(f"tune: {case.label}: the fleet costs 0, so there is nothing to save")
    return Observation(case.label, "ga1", 1, 0, record.fleet_cost or 0, *figures, before.fleet_cost)


def _redesigns(cases: list[Case], factors: dict[str, float]) -> Job[list[Redesign]]:
    before, after = yield from together([_designed(cases, {}), _designed(cases, factors)])
    return [
        Redesign(case.label, old.hubs, old.fleet_cost or 0, new.hubs, new.fleet_cost or 0)
        for case, old, new in zip(cases, before, after, strict=True)
    ]
