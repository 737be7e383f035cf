"""The least fleet cost: the discounts are turned like dials, until the network suits the fleet."""

from dataclasses import replace

from hubsolver import InputError, Settings
from hubsolver.core.fleet_plan import cost_without_hubs
from hubsolver.core.problem_options import FACTORS
from hubsolver.evaluation import evaluate_today
from sweep.engine.jobs import Job, Request, together
from sweep.engine.record import Record
from sweep.engine.replicate import Replicate
from sweep.study.case import Case
from sweep.study.estimates import Workload, cases_workload
from sweep.study.grouping import grouped
from sweep.study.instances import InstanceCache
from sweep.study.labels import shared_label
from sweep.tuning.result import FleetResult, Redesign
from sweep.tuning.runs import PlannedRun, Reference, record_of
from sweep.tuning.search import Objective, SearchPlan, SearchResult
from sweep.tuning.trial import BestNetwork, Observation, Trial

ALIKE = 0.9  # Of the best saving.
OTHER_DRAWS = 8  # At least, for judging.


class LeastFleetCost(Objective):
    """A trial's gap is its fleet cost above that under the cases' own factors."""

    names = ("fleet cost above that of the own factors",)

    def __init__(self, cache: InstanceCache) -> None:
        self._cache = cache

    def references(self, cases: list[Case]) -> Job[list[Reference]]:
        references = []
        for case, record in zip(cases, (yield from _designed(cases, {})), strict=True):
            if not record.fleet_cost:
                cause = "the fleet costs 0, so there is nothing to save"
                raise InputError(f"tune: {case.label}: {cause}")
            references.append(Reference(case, "ga1", record.fleet_cost))
        return references

    def run(self, trial: Trial, runs: list[PlannedRun]) -> Job[None]:
        references = [reference for reference, _ in runs]
        records = yield from _designed(
            [reference.case for reference in references], trial.discounts
        )
        trial.observations = list(map(_observation, references, records))
        trial.networks = [BestNetwork(o.case, o.cost, o.hubs) for o in trial.observations]

    def values(self, trial: Trial) -> list[float]:
        return [trial.gap]

    def workload(self, search: SearchPlan) -> Workload:
        return cases_workload(search.cases, Settings()) * search.trials

    def closing_workload(self, search: SearchPlan) -> Workload:
        drawn = [case for case in search.cases if case.instance in self._cache.draws]
        return cases_workload(drawn, Settings()) * 2 * max(OTHER_DRAWS / (len(drawn) or 1), 1)

    def conclude(self, search: SearchPlan, result: SearchResult) -> Job[SearchResult]:
        best = result.winner
        hubs = [network.hubs for network in best.networks]
        alike = [
            trial
            for trial in result.trials
            if [network.hubs for network in trial.networks] == hubs
            and trial.gap <= best.gap + (1 - ALIKE) * abs(best.gap)
        ]
        spans = {name: [trial.discounts[name] for trial in alike] for name in FACTORS}
        groups = self._as_given(search.cases), self._other_draws(search.cases)
        redesigns, judged = yield from together(_redesigns(own, best.discounts) for own in groups)
        redesigns = [
            self._with_rivals(*each, best.discounts)
            for each in zip(redesigns, groups[0], strict=True)
        ]
        factors = [case.options.factors for case in search.cases]
        fleets = [case.options.fleet for case in search.cases]
        fleet = FleetResult(
            own=factors[0] if factors.count(factors[0]) == len(factors) else None,
            redesigns=redesigns,
            saving=-best.gap,
            judged=[100 * (1 - each.cost / each.before) for each in judged if each.before],
            region={name: (min(values), max(values)) for name, values in spans.items()},
            alike=len(alike),
            trials=len(result.trials),
            note=next((each.note for each in fleets if each and each.note), None),
        )
        return replace(result, fleet=fleet, tuned_discounts=best.discounts)

    def _with_rivals(self, redesign: Redesign, case: Case, factors: dict[str, float]) -> Redesign:
        problem = self._cache.problem(case)
        today = None if case.baseline is None else evaluate_today(problem, case.baseline).network
        rerouted: float | None = redesign.cost
        if redesign.hubs != redesign.hubs_before:
            tuned = replace(problem, **factors)  # type: ignore[arg-type]
            rerouted = evaluate_today(tuned, redesign.hubs_before).network.fleet_cost
        return replace(
            redesign,
            today=today.fleet_cost if today else None,
            no_hubs=cost_without_hubs(problem),
            rerouted=rerouted,
        )

    def _as_given(self, cases: list[Case]) -> list[Case]:
        cache = self._cache
        given = [cache.as_given(case) if case.instance in cache.draws else case for case in cases]
        return [
            replace(draws[0], label=shared_label(case.label for case in draws))
            for draws in grouped(given, lambda case: case.key).values()
        ]

    def _other_draws(self, cases: list[Case]) -> list[Case]:
        drawn = [case for case in cases if case.instance in self._cache.draws]
        numbers = range(max(len(drawn), OTHER_DRAWS) if drawn else 0)
        others = (self._cache.fresh(drawn[n % len(drawn)], n, same_network=True) for n in numbers)
        return [case for case in others if case]


def _designed(cases: list[Case], factors: dict[str, float]) -> Job[list[Record]]:
    """As `solve` would by default, so that `--tuned-discounts` gives the same networks."""
    replicates = [
        Replicate(case.search(replace(case.options, **factors), Settings(), "ga1"), 0)  # type: ignore[arg-type]
        for case in cases
    ]
    answers = yield Request(replicates)
    return list(map(record_of, replicates, answers))


def _observation(reference: Reference, record: Record) -> Observation:
    figures = record.hubs, record.evaluations, record.seconds
    return Observation(
        reference.case.label, "ga1", 1, 0, record.fleet_cost or 0, *figures, reference.cost
    )


def _redesigns(cases: list[Case], factors: dict[str, float]) -> Job[list[Redesign]]:
    before, after = yield from together([_designed(cases, {}), _designed(cases, factors)])
    return [
        Redesign(case.label, old.hubs, old.fleet_cost or 0, new.hubs, new.fleet_cost or 0)
        for case, old, new in zip(cases, before, after, strict=True)
    ]
