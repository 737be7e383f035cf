"""A planner's questions as tables."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from hubsolver.core.model import model_named
from hubsolver.core.service import Service
from sweep.planning.question import TODAY, Change, Draws, Question, Scenario, is_below
from sweep.report.planning.delivery import delivery_table
from sweep.report.planning.fleet import about_the_fleet, vehicles_table
from sweep.report.planning.sentences import briefly, cost_name, hubs_at
from sweep.report.table import Columns, Table, km, money, names, number, percent, rounded, table_of

PLACES = 5  # Of those that gain most, and of those that lose most.
DRAWS = 10  # The most that get a column each.


def _saving(before: float, after: float) -> str:
    return percent(100 * (1 - after / before), 1) if before > 0 else ""


def overview(questions: list[Question]) -> Table:
    """The network that is advised for each."""

    def advice(question: Question) -> str:
        if not question.baseline:
            return ""
        return "keep today's" if question.advised.hubs == question.baseline.hubs else "change"

    def added(question: Question) -> str:
        extension = question.advised.extension
        return names(extension.new_hubs) if extension else ""

    second = any(question.best.extension for question in questions)
    columns: Columns[Question] = {
        "problem": lambda q: q.title,
        "advice": advice,
        "hubs": lambda q: number(len(q.advised.hubs)),
        "cost": lambda q: "" if q.has_fleet else money(q.advised.cost),
        "running cost": lambda q: money(q.advised.cost) if q.has_fleet else "",
        "under": lambda q: q.model if any(each.named_model for each in questions) else "",
        "saves on today": lambda q: _saving(q.baseline.cost, q.advised.cost) if q.baseline else "",
        "GA1's locations" if second else "locations": lambda q: names(q.advised.hubs),
        "GA2 adds hubs at": added,
        "the model's cost": lambda q: money(q.advised.model_cost),
    }
    return rounded(table_of("The best network found for each problem", questions, columns))


def by_hub_count(question: Question) -> Table:
    networks = question.networks
    today = question.baseline
    smaller = {larger.name: each for each, larger in pairwise(question.scenarios)}
    star = "*" if len(networks) > 1 else ""

    def opened(name: str) -> str:
        before = smaller[name].hubs if name in smaller else ()
        return names([hub for hub in networks[name].hubs if hub not in before])

    def closed(name: str) -> str:
        before = smaller[name].hubs if name in smaller else ()
        return names([hub for hub in before if hub not in networks[name].hubs] or None)

    def least(name: str) -> str:
        own = networks[name]
        return money(own.least_cost) if is_below(own.least_cost, own.cost) else ""

    columns: Columns[str] = {
        "network": lambda name: name + star * (name == question.advised_name),
        cost_name(question): lambda name: money(networks[name].cost),
        "the cheapest of that size": least,
        "a further hub saves": lambda name: (
            money(networks[name].saving_a_hub(smaller[name])) if name in smaller else ""
        ),
        "saves on today": lambda name: (
            _saving(today.cost, networks[name].cost) if today and name != TODAY else ""
        ),
        "hubs that open" if smaller else "hubs": opened,
        "hubs that close": closed,
        "the model's cost": lambda name: money(networks[name].model_cost),
    }
    notes = ["* the advice."] if star else []
    if smaller:
        notes[0] += (
            f" From {question.scenarios[1].name} on, hubs open and close against the row above."
        )
    if question.no_hubs and question.needs_hubs:
        notes.append("No hubs is only for comparison: a cover or existing hubs rule it out.")
    if len(question.seeds) > 1:
        notes.append("Each number of hubs has its network of least regret, at the demand as given.")
    under = f", under {question.model}" if question.named_model else ""
    return rounded(table_of(f"Cost by the number of hubs{under}", [*networks], columns, notes))


def hub_count_tables(question: Question) -> Iterator[Table]:
    scenarios = question.scenarios
    yield by_hub_count(question)
    if len(scenarios) > 1:
        uses = Counter(hub for each in scenarios for hub in each.hubs).most_common()
        rows = [[hub, *("●" if hub in each.hubs else "" for each in scenarios)] for hub, _ in uses]
        yield Table("Which hubs stay", ["hub", *(each.name for each in scenarios)], rows)


def against_today(question: Question) -> Iterator[Table]:
    today = question.baseline
    if not today:
        return
    columns: Columns[Scenario] = {
        "network": lambda s: TODAY if s is today else s.name,
        cost_name(question): lambda s: money(s.cost),
        "saving": lambda s: "" if s is today else money(today.cost - s.cost),
        "in percent": lambda s: "" if s is today else _saving(today.cost, s.cost),
        "hubs that stay": lambda s: names([hub for hub in today.hubs if hub in s.hubs]),
        "hubs that open": lambda s: names([h for h in s.hubs if h not in today.hubs] or None),
        "hubs that close": lambda s: names([h for h in today.hubs if h not in s.hubs] or None),
    }
    notes = ["Today's hubs pay their fixed costs too."] if question.fixed_costs else []
    under = f", under {question.model}" if question.named_model else ""
    notes += about_the_fleet(question.fleet_note)
    yield rounded(table_of(f"Savings{under}", [today, *question.scenarios], columns, notes))
    gains = [each for each in question.changes if each.after < each.before][:PLACES]
    losses = [each for each in question.changes[::-1] if each.after > each.before][:PLACES]
    figures: Columns[Change] = {
        "place": lambda c: c.node,
        "today": lambda c: money(c.before),
        "then": lambda c: money(c.after),
        "change": lambda c: money(c.after - c.before),
        "in percent": lambda c: percent(100 * (c.after / c.before - 1), 1) if c.before else "",
    }
    what = (
        "cost of its flows"
        if model_named(question.model).sums_costs
        else "cost of its most expensive route"
    )
    for verb, own in (("gain", gains), ("lose", losses)):
        if own:
            title = f"The places that {verb} most with {briefly(question)}"
            note = f"A place's figure is the model's {what}, in and out."
            yield rounded(table_of(title, own, figures, [note]))


def service(question: Question) -> Iterator[Table]:
    rows = [(name, each.service) for name, each in question.networks.items() if each.service]
    if timed := [(name, own.hours) for name, own in rows if own.hours]:
        yield delivery_table(timed, question.has_default_speeds)
    if rows:
        columns: Columns[tuple[str, Service]] = {
            "network": lambda row: row[0],
            "direct": lambda row: percent(100 * row[1].direct, 1) if question.all_direct else "",
            "by one hub": lambda row: percent(100 * row[1].one_hub, 1),
            "by two": lambda row: percent(100 * row[1].two_hubs, 1),
            "mean km to the hub": lambda row: km(row[1].mean_km),
            "worst km": lambda row: km(row[1].worst_km),
            "worst at": lambda row: row[1].worst_node or "",
            "worst km to the nearest hub": lambda row: km(row[1].cover_km),
            f"within {km(rows[0][1].within_km)} km": lambda r: percent(100 * r[1].share_within, 1),
        }
        note = (
            "Shares and means are by flow. A place's hub is the one that handles most of its flow, "
            "which need not be the nearest. nodes.csv has each place's figures."
        )
        yield table_of(
            "How the flow goes, and how far places are from their hubs", rows, columns, [note]
        )


def vehicles(question: Question) -> Iterator[Table]:
    advised = question.advised
    for scenario in (advised, None if advised is question.baseline else question.baseline):
        if scenario and scenario.vehicles:
            whose = "today's " if scenario is question.baseline and scenario.hubs else ""
            title = f"Vehicles with {whose}{hubs_at(scenario.hubs)}"
            yield vehicles_table(title, scenario.vehicles, question.fleet_note)


def robustness(question: Question) -> Iterator[Table]:
    draws = question.draws
    if not draws:
        return
    yield _regrets(question, draws)
    drawn = {each.name: each.draws for each in question.scenarios if each.draws}
    chosen = [each.chosen for each in drawn.values()]
    rows = [
        [hub, *(number(own[hub] or None) for own in chosen)]
        for hub, _ in sum(chosen, Counter[str]()).most_common()
    ]
    worst = ", ".join(f"{_regret(own.worst[0])} with {name}" for name, own in drawn.items())
    notes = [f"The least worst regret found is {worst}."] if len(question.seeds) > 1 else []
    if len(drawn) > 1:
        least = np.array([each.costs.min(axis=0) for each in drawn.values()])
        cheapest = least[:, np.isfinite(least).any(axis=0)].argmin(axis=0)
        wins = Counter(list(drawn)[index] for index in cheapest).most_common()
        notes.append(
            f"The cheapest size: {', '.join(f'{n} in {k} of the draws' for n, k in wins)}."
        )
    title = f"In how many of the {len(question.seeds)} draws each hub is chosen"
    yield Table(title, ["hub", *drawn], rows, notes)


def _regret(value: float) -> str:
    return percent(value, 3) if value < math.inf else "over capacity"


def _regrets(question: Question, draws: Draws) -> Table:
    shown = question.seeds if len(question.seeds) <= DRAWS else []
    rows = [
        [
            names(each.hubs),
            money(each.cost) if each.cost is not None or not draws.tried else "over capacity",
            number(wins),
            _regret(worst),
            *map(_regret, regrets[: len(shown)]),
        ]
        for each, wins, worst, regrets in zip(
            draws.candidates, draws.wins, draws.worst, draws.regrets, strict=True
        )
    ]
    headings = [
        "hubs",
        f"{cost_name(question)} as given",
        "best in",
        "worst regret",
        *(f"draw {seed}" for seed in shown),
    ]
    note = "Regret is the cost above that draw's best. regrets.csv has it for every size."
    title = "The advised hubs, in the first row, and their rivals in all draws"
    return rounded(Table(title, headings, rows, [note]))


# By title: a topic's tables, and how many of them the terminal shows unasked.
TOPICS = {
    "How many hubs?": (hub_count_tables, 1),
    "Against today": (against_today, 0),
    "Service": (service, 0),
    "The fleet": (vehicles, 2),
    "Does it hold if demand shifts?": (robustness, 0),
}
