"""From a sweep's summaries to its questions: networks evaluated again, and compared."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hubsolver import Instance, Network, Problem, Settings, evaluate
from hubsolver.core.delivery import Standards
from hubsolver.core.fleet_plan import FleetPlan
from hubsolver.core.network import Routes
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.core.service import Service, places_of
from hubsolver.evaluation import evaluate_today
from sweep.engine.jobs import Job, Request
from sweep.engine.record import Record
from sweep.engine.replicate import Replicate
from sweep.planning.network_map import NetworkMap, map_of
from sweep.planning.places import place_rows
from sweep.planning.question import (
    NO_HUBS,
    TODAY,
    Change,
    Draws,
    Extension,
    Question,
    Scenario,
    deciding_cost,
    is_below,
)
from sweep.planning.regret import Regrets
from sweep.results.summary import Summary
from sweep.study.columns import Row
from sweep.study.grouping import grouped
from sweep.study.labels import shared_label
from sweep.study.plan import Plan

EXTENDED = "After GA2"  # Its cost is under the case's own model, where GA1 may have another.

Given = dict[tuple[str, ProblemOptions], Record]  # By the instance as given, and a case's options.


@dataclass(frozen=True)
class Detail:
    """What is kept of a network, whose own tables take n² memory."""

    rows: list[Row]  # Of nodes.csv.
    network_map: NetworkMap
    service: Service | None
    all_direct: float | None
    warnings: tuple[str, ...]
    fleet_plan: FleetPlan | None

    def added_to(self, scenario: Scenario) -> Scenario:
        vehicles = self.fleet_plan.uses() if self.fleet_plan else []
        return replace(scenario, service=self.service, vehicles=vehicles)

    @classmethod
    def of(cls, network: Network, standards: Standards) -> Self:
        places = places_of(network, standards)
        service = places.service() if places else None
        network_map = map_of(network, places, "")
        figures = network.all_direct, network.warnings, network.fleet_plan
        return cls([*place_rows(places)] if places else [], network_map, service, *figures)


@dataclass(frozen=True)
class Analysis:
    """A question with the networks behind it, by the scenario's name."""

    question: Question
    networks: dict[str, Detail]


def by_question(plan: Plan, summaries: list[Summary]) -> list[list[Summary]]:
    """Groups the solved cases that differ in nothing but `p`, the draw and the settings."""

    def key(summary: Summary) -> tuple[object, ...]:
        case = summary.case
        return *_question_key(plan, case.instance, case.options), case.new_hubs, case.baseline

    return list(grouped([summary for summary in summaries if summary.ga1], key).values())


def _question_key(plan: Plan, instance: str, options: ProblemOptions) -> tuple[object, ...]:
    spread, _ = plan.cache.draws.get(instance, (None, 0))
    return id(plan.cache.networks[instance]), spread, replace(options, p=0)


def plain_question(summaries: list[Summary]) -> Question:
    """What the summaries of one series say by themselves."""
    case = summaries[0].case
    groups = grouped(summaries, lambda summary: summary.case.options.p)
    return Question(
        title=case.series,
        model=case.first_model,
        scenarios=_by_size(map(_scenario, groups.values())),
        free="free" in groups,
        fixed_costs=any(summary.first.fixed for summary in summaries),
        named_model=None if case.first_model == case.options.model else case.options.model,
        is_drawn=bool(case.inputs.get("demand_spread")),
        is_bounded=any(_proves(summary.case.settings) for summary in summaries),
        has_fleet=bool(case.options.fleet),
        fleet_note=case.options.fleet.note if case.options.fleet else None,
        has_default_speeds=case.options.transport.has_default_speeds,
    )


def at_given_demand(plan: Plan) -> Job[Given]:
    """One search for each problem whose demand is drawn, at the demand that was given."""
    wanted: dict[tuple[str, ProblemOptions], Replicate] = {}
    for case in plan.cases:
        if case.instance in plan.cache.draws and case.settings:
            is_exact = case.settings.method == "exact"
            settings = Settings(
                method="exact" if is_exact else "memetic", bound=case.settings.bound
            )
            given = replace(plan.cache.as_given(case), settings=settings, ga1=1)
            key = given.instance, case.options
            if key not in wanted or _proves(settings):
                wanted[key] = given.replicates("ga1")[0]
    answers = yield Request(list(wanted.values()))
    return {key: a for key, a in zip(wanted, answers, strict=True) if isinstance(a, Record)}


def _proves(settings: Settings | None) -> bool:
    return bool(settings and (settings.bound or settings.method == "exact"))


def analyse(plan: Plan, summaries: list[Summary], given: Given) -> Analysis:
    case = summaries[0].case
    study = plan.file.study
    standards = Standards(study.within_km, study.within_hours, study.hub_hours)
    instance = plan.cache.networks[case.instance]
    options = replace(case.options, model=case.first_model)
    draws = _draws(plan, summaries)
    question = plain_question(summaries)
    found = []
    for p, own in grouped(summaries, lambda summary: summary.case.options.p).items():
        problem = Problem.on(instance, replace(options, p=p))
        if draws:
            at_given = given.get((plan.cache.as_given(own[0].case).instance, own[0].case.options))
            best = _robust(problem, own, draws, at_given)
        else:
            best = _recorded(problem, _found(_cheapest(own))), _scenario(own)
        if best:
            network, scenario = best
            detail = Detail.of(network, standards)
            found.append((detail.added_to(scenario), detail))
    if not found:  # No hubs were found that can hold the demand as given.
        return Analysis(question, {})
    fewest = len(problem.frozen) + problem.needs_new_hub
    asked = _question_key(plan, case.instance, case.options)
    uncovered = {
        each.options.p
        for each in plan.uncovered
        if _question_key(plan, each.instance, each.options) == asked
    }
    tried = {summary.case.options.p for summary in summaries}
    tried |= {own.p for key, own in plan.drawn if _question_key(plan, key, own) == asked}
    question = replace(
        question,
        cannot_cover=[len(problem.frozen) + p for p in uncovered if isinstance(p, int)],
        asked=[len(problem.frozen) + p for p in tried | uncovered if isinstance(p, int)],
        title=shared_label(summary.case.series for summary in summaries) if draws else case.series,
        scenarios=_by_size(scenario for scenario, _ in found),
        fixed_costs=problem.pays_fixed_costs,
        all_direct=found[0][1].all_direct,
        spread=plan.cache.draws[case.instance][0] if draws else None,
        seeds=[plan.cache.draws[key][1] for key in draws],
        sizes=(max(fewest, 1), len(problem.frozen) + len(problem.candidates)),
        is_drawn=False,
    )
    networks = {each.name: next(d for s, d in found if s is each) for each in question.scenarios}
    warnings = {name: detail.warnings for name, detail in networks.items()}

    def compared(name: str, network: Network) -> Scenario:
        networks[name] = Detail.of(network, standards)
        in_draws = None
        if draws:
            regrets = Regrets(network.problem, list(draws.values()))
            hubs = regrets.positions(network.hubs)
            in_draws = Draws(
                [regrets.without_hubs() if name == NO_HUBS else regrets.evaluate(hubs)]
            )
        return networks[name].added_to(replace(_priced(network), draws=in_draws))

    if case.baseline is not None:
        today = evaluate_today(problem, case.baseline)
        baseline = compared(TODAY, today.network)
        question = replace(
            question, baseline=baseline, today_covers=today.covers, today_overload=today.overload
        )
    if problem.fleet and not question.scenarios[0].hubs:
        question = replace(question, all_direct=question.scenarios[0].cost)
    elif problem.fleet:
        no_hubs = compared(NO_HUBS, _without_hubs(problem))
        no_hubs = replace(no_hubs, model_cost=question.all_direct)
        needs_hubs = bool(problem.frozen) or problem.cover is not None
        question = replace(
            question, no_hubs=no_hubs, needs_hubs=needs_hubs, all_direct=no_hubs.cost
        )
    advised = question.advised_name
    question = replace(question, warnings=warnings.get(advised, warnings[question.best.name]))
    if question.baseline and not problem.fleet:  # A vehicle's cost is no one place's.
        question = replace(question, changes=_changes(networks[TODAY], networks[advised]))
    if not draws and (extended := _extended(instance, _cheapest(summaries))):
        networks[EXTENDED] = Detail.of(extended, standards)
    in_order = {name: networks[name] for name in question.networks}
    return Analysis(question, in_order | networks)


def _priced(found: Network | Record) -> Scenario:
    model_cost = None if found.fleet_cost is None else found.cost
    return Scenario(found.hubs, deciding_cost(found), model_cost=model_cost)


def _without_hubs(problem: Problem) -> Network:
    """Every pair ships direct. Not every model has a cost for that, but a fleet has."""
    nothing = np.zeros_like(problem.instance.flow)
    no_hub = np.full(nothing.shape, -1)
    return Network(problem, (), 0.0, _routes=Routes(no_hub, no_hub, nothing, nothing))


def _draws(plan: Plan, summaries: list[Summary]) -> dict[str, Instance]:
    """A question's draws, by their keys. Those that no search has solved count too."""
    case = summaries[0].case
    if case.instance not in plan.cache.draws:
        return {}
    asked = _question_key(plan, case.instance, case.options)
    keys = [key for key, options in plan.drawn if _question_key(plan, key, options) == asked]
    return {key: plan.cache.instances[key] for key in keys}


def _scenario(summaries: list[Summary]) -> Scenario:
    """The cheapest network of some cases with one `p`."""
    summary = _cheapest(summaries)
    best = _found(summary)
    proven = any(_is_proven(each.first, best.cost) for each in summaries)
    extension = _extension(summary) if best.hubs == summary.first.hubs else None
    return replace(_priced(best), extension=extension, proven=proven)


def _is_proven(record: Record, cost: float) -> bool:
    """A bound holds for the model's cost, and says nothing of a running cost."""
    bound = record.lower_bound
    return bound is not None and record.fleet_cost is None and not is_below(bound, cost)


def _found(summary: Summary) -> Record:
    return summary.cheapest_to_run or summary.first


def _cheapest(summaries: list[Summary]) -> Summary:
    return min(summaries, key=lambda summary: deciding_cost(_found(summary)))


def _extended(instance: Instance, summary: Summary) -> Network | None:
    if not (summary.ga2 and summary.new_hubs):
        return None
    return _recorded(Problem.on(instance, summary.case.options), summary.ga2)


def _recorded(problem: Problem, record: Record) -> Network:
    if problem.functions:  # The record has all that a user's model gives.
        return Network(problem, record.hubs, record.cost, metrics=record.metrics or {})
    return evaluate(problem, record.hubs, assignment=record.assignment(problem.instance.nodes))


def _by_size(scenarios: Iterable[Scenario]) -> list[Scenario]:
    groups = grouped(scenarios, lambda scenario: len(scenario.hubs))
    return [min(groups[size], key=lambda each: each.least_cost) for size in sorted(groups)]


def _extension(summary: Summary) -> Extension | None:
    if summary.new_hubs is None or not summary.final:
        return None
    return Extension(summary.new_hubs, deciding_cost(summary.final))


def _robust(
    problem: Problem, summaries: list[Summary], draws: dict[str, Instance], given: Record | None
) -> tuple[Network, Scenario] | None:
    """The network of least worst regret, at the demand as given."""
    by_draw = grouped(summaries, lambda summary: summary.case.instance)
    bests = [_found(_cheapest(by_draw[key])) if key in by_draw else None for key in draws]
    found = Regrets(problem, list(draws.values())).least(given, bests)
    if not found:
        return None
    chosen = found.candidates[0]
    if given and given.hubs == chosen.hubs and deciding_cost(given) == chosen.cost:
        network = _recorded(problem, given)
    else:
        network = evaluate(problem, chosen.hubs)
    proven = bool(given and _is_proven(given, given.cost))
    return network, replace(_priced(network), draws=found, proven=proven)


def _changes(today: Detail, best: Detail) -> list[Change]:
    before, after = ([cost for *_, cost in each.network_map.figures] for each in (today, best))
    changes = map(Change, best.network_map.names, before, after)
    changed = [each for each in changes if abs(each.after - each.before) > 1e-9 * each.before]
    return sorted(changed, key=lambda change: change.after - change.before)
