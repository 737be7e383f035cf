"""From a sweep's summaries to its questions: networks priced again, and compared."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from hubsolver import InputError, Instance, Network, Problem, evaluate
from hubsolver.backend import NoneFound, Places, ProblemOptions, Service, cost_with_flows
from sweep.engine.record import Record
from sweep.results.drawing import Drawing, drawing_of
from sweep.results.files import Row
from sweep.results.grouping import grouped
from sweep.results.places import place_rows
from sweep.results.question import Candidate, Change, Draws, Extension, Question, Scenario
from sweep.results.summary import Summary
from sweep.study.baseline import baseline_of
from sweep.study.labels import without
from sweep.study.plan import Planner

TODAY = "Today"
EXTENDED = "After GA2"


@dataclass(frozen=True)
class Detail:
    """What is kept of a network, whose own tables take n² memory."""

    rows: list[Row]  # Of nodes.csv.
    drawing: Drawing
    service: Service
    all_direct: float | None

    @classmethod
    def of(cls, network: Network, within_km: float | None) -> Self:
        places = Places(network)
        service = places.service(within_km)
        return cls([*place_rows(places)], drawing_of(places, ""), service, network.all_direct)


@dataclass(frozen=True)
class Analysis:
    """A question with the networks behind it, by the scenario's name."""

    question: Question
    networks: dict[str, Detail]


def by_question(planner: Planner, summaries: list[Summary]) -> list[list[Summary]]:
    """Groups the solved cases that differ in nothing but `p`, the draw and the settings."""

    def key(summary: Summary) -> tuple[object, ...]:
        case = summary.case
        network = planner.networks[case.instance]
        spread, _ = planner.draws.get(case.instance, (None, 0))
        return id(network), spread, replace(case.options, p=0), case.new_hubs, case.baseline

    return list(grouped([summary for summary in summaries if summary.ga1], key).values())


def plain_question(summaries: list[Summary]) -> Question:
    """What the summaries of one series say by themselves."""
    case = summaries[0].case
    return Question(
        title=case.series,
        model=case.first_model,
        scenarios=_by_size(
            Scenario(s.first.best.hubs, s.first.best.cost, extension=_extension(s))
            for s in summaries
        ),
        free=any(summary.case.options.p == "free" for summary in summaries),
        fixed_costs=any(summary.first.best.fixed for summary in summaries),
    )


def analyse(planner: Planner, summaries: list[Summary]) -> Analysis:
    case = summaries[0].case
    within = planner.file.study.within_km
    draws = {
        summary.case.instance: planner.instances[summary.case.instance] for summary in summaries
    }
    instance = planner.networks[case.instance]
    if len(draws) == 1:  # A lone draw is simply the demand.
        instance = draws.pop(case.instance)
    options = replace(case.options, model=case.first_model)
    found = []
    for own in grouped(summaries, lambda summary: summary.case.options.p).values():
        best = _robust(instance, options, own, draws) if draws else _best(instance, options, own)
        if best:
            network, scenario = best
            detail = Detail.of(network, within)
            found.append((replace(scenario, service=detail.service), detail))
    question = plain_question(summaries)
    if not found:  # No draw's hubs have the capacity for the demand as given.
        return Analysis(question, {})
    title = case.series
    if draws:
        title = without(title, {"demand_seed": planner.draws[case.instance][1]})
    question = replace(
        question,
        title=title,
        scenarios=_by_size(scenario for scenario, _ in found),
        fixed_costs=Problem.on(instance, options).pays_fixed_costs,
        all_direct=found[0][1].all_direct,
        spread=planner.draws[case.instance][0] if draws else None,
        seeds=[planner.draws[key][1] for key in draws],
    )
    networks = {each.name: next(d for s, d in found if s is each) for each in question.scenarios}
    if case.baseline is not None:
        network = baseline_of(case, instance)
        today = Detail.of(network, within)
        costs = [_cost_in(network, options, draw) for draw in draws.values()]
        priced = Draws([Candidate(network.hubs, costs)]) if draws else None
        question = replace(
            question,
            baseline=Scenario(network.hubs, network.cost, today.service, priced),
            changes=_changes(today, networks[question.best.name]),
        )
        networks = {TODAY: today} | networks
    if not draws and (extended := _extended(instance, _cheapest(summaries))):
        networks[EXTENDED] = Detail.of(extended, within)
    return Analysis(question, networks)


def _cheapest(summaries: list[Summary]) -> Summary:
    return min(summaries, key=lambda summary: summary.first.best.cost)


def _extended(instance: Instance, summary: Summary) -> Network | None:
    if not (summary.ga2 and summary.changes and summary.changes.new_hubs):
        return None
    options = replace(summary.case.options, existing=summary.first.best.hubs, p=0)
    return _recorded(Problem.on(instance, options), summary.ga2.best)


def _recorded(problem: Problem, record: Record) -> Network:
    return evaluate(problem, record.hubs, assignment=record.assignment(problem.instance.nodes))


def _by_size(scenarios: Iterable[Scenario]) -> list[Scenario]:
    groups = grouped(scenarios, lambda scenario: len(scenario.hubs))
    return [min(groups[size], key=lambda scenario: scenario.cost) for size in sorted(groups)]


def _extension(summary: Summary) -> Extension | None:
    if not (summary.ga2 and summary.changes):
        return None
    return Extension(summary.changes.new_hubs, summary.ga2.best.cost)


def _best(
    instance: Instance, options: ProblemOptions, summaries: list[Summary]
) -> tuple[Network, Scenario]:
    summary = _cheapest(summaries)
    network = _recorded(Problem.on(instance, options), summary.first.best)
    return network, Scenario(network.hubs, network.cost, extension=_extension(summary))


def _robust(
    instance: Instance,
    options: ProblemOptions,
    summaries: list[Summary],
    draws: dict[str, Instance],
) -> tuple[Network, Scenario] | None:
    """Of the draws' best hub sets that can serve the given demand, that of least worst regret."""
    by_draw = grouped(summaries, lambda summary: summary.case.instance)
    candidates = []
    bests = {key: _cheapest(own).first.best for key, own in by_draw.items()}
    for hubs in dict.fromkeys(record.hubs for record in bests.values()):
        if network := _network(options, instance, hubs):
            known = {key: record.cost for key, record in bests.items() if record.hubs == hubs}
            costs = [known.get(key) or _cost_in(network, options, draws[key]) for key in draws]
            candidates.append(Candidate(hubs, costs))
    if not candidates:
        return None
    worst = Draws(candidates).regrets.max(axis=1)
    ranked = [candidates[index] for index in worst.argsort(kind="stable")]
    network = evaluate(Problem.on(instance, options), ranked[0].hubs)
    return network, Scenario(network.hubs, network.cost, draws=Draws(ranked))


def _network(options: ProblemOptions, instance: Instance, hubs: tuple[str, ...]) -> Network | None:
    """None if the hubs lack the capacity."""
    try:
        return evaluate(Problem.on(replace(instance, candidates=None), options), hubs)
    except (InputError, NoneFound):
        return None


def _cost_in(network: Network, options: ProblemOptions, draw: Instance) -> float | None:
    if not options.allocates:
        return cost_with_flows(network, draw.flow)
    allocated = _network(options, draw, network.hubs)
    return allocated.cost if allocated else None


def _changes(today: Detail, best: Detail) -> list[Change]:
    before, after = ([cost for *_, cost in each.drawing.figures] for each in (today, best))
    changes = map(Change, best.drawing.names, before, after)
    changed = [each for each in changes if abs(each.after - each.before) > 1e-9 * each.before]
    return sorted(changed, key=lambda change: change.after - change.before)
