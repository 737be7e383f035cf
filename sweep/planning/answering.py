"""Turns the results of a study into a planner's answers, and writes their files."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from itertools import chain

import numpy as np

from hubsolver.core.delivery import CORNERS
from hubsolver.core.fleet_plan import LINK_COLUMNS, FleetPlan
from hubsolver.core.notes import as_notes
from sweep.planning.covers import COVER_COLUMNS, cover_curves
from sweep.planning.network_map import NetworkMap, Role
from sweep.planning.places import PLACE_COLUMNS, places_file
from sweep.planning.question import NO_HUBS, TODAY, Question
from sweep.planning.scenarios import Analysis, Given, analyse, by_question, plain_question
from sweep.planning.stored import Answers, save_answers
from sweep.results.summary import Summary
from sweep.study.columns import Row
from sweep.study.known import PUBLISHED_PRECISION
from sweep.study.plan import Plan
from sweep.study.spelling import as_keys
from sweep.workspace.folder import OpenStudy
from sweep.workspace.outputs import Outputs
from sweep.workspace.stored import save_notes

SHOWN_WARNINGS = 3  # About the networks found.
ANALYSED = 40  # Further problems are analysed only if they have a baseline or draws.
DRAWN = 8000  # Nodes, in all maps together.
SCENARIOS = 12  # In one map, besides the best, today's and GA2's.

_SERVICE = ("direct", "one_hub", "two_hubs", "mean_km", "worst_km", "within_km", "share_within")
_HOURS = {
    f"{column}_{corner}": (figure, corner)
    for column, figure in (
        ("mean_hours", "mean"),
        ("worst_hours", "worst"),
        ("share_within_hours", "share_within"),
    )
    for corner in CORNERS
}
NETWORK_COLUMNS = ("problem", "network", "hubs", "cost", "saving", *_SERVICE, "model", *_HOURS)
REGRET_COLUMNS = ("problem", "network", "hubs", "demand_seed", "cost", "regret_percent")


def write_answers(opened: OpenStudy, plan: Plan, summaries: list[Summary], given: Given) -> Answers:
    """Compares the networks found, warns of what is doubtful in them, and writes the tables."""
    opened.monitor.describe("comparing the networks")
    questions, maps = answer(plan, summaries, given, opened.outputs)
    warnings = list(_below_optima(summaries))
    warnings += [f"{each.title}: {as_keys(text)}" for each in questions for text in each.warnings]
    for warning in warnings[:SHOWN_WARNINGS]:
        opened.monitor.warn(warning)
    if len(warnings) > SHOWN_WARNINGS:
        opened.monitor.warn(f"the report has {len(warnings) - SHOWN_WARNINGS} more such warnings")
    save_notes(opened.journal, "run", [*plan.notes, *as_notes(warnings, is_warning=True)])
    answers = Answers(questions, maps, cover_curves(plan, summaries))
    save_answers(opened.journal, answers)
    points = [row for curve in answers.covers for row in curve.rows()]
    opened.outputs.write_if_any("cover.csv", COVER_COLUMNS, points)
    return answers


def _below_optima(summaries: list[Summary]) -> Iterator[str]:
    for summary in summaries:
        case = summary.case
        lowest = (case.best_known or 0) * (1 - PUBLISHED_PRECISION)
        if case.proven and summary.ga1 and summary.ga1.cost < lowest:
            found = f"{case.settings_name!r} found a cost of {summary.first.cost:,.10g}"
            yield (
                f"{case.label}: {found}, below the proven optimum of {case.best_known:,.10g}. "
                "That optimum is for another problem, or one of the two is wrong"
            )


def answer(
    plan: Plan, summaries: list[Summary], given: Given, outputs: Outputs
) -> tuple[list[Question], list[NetworkMap]]:
    questions: list[Question] = []
    maps: list[NetworkMap] = []

    fleet_plans: list[tuple[Row, FleetPlan]] = []

    def node_rows() -> Iterator[Row]:
        """Holds one question's networks at a time."""
        for index, own in enumerate(by_question(plan, summaries)):
            case = own[0].case
            if (
                index >= ANALYSED
                and case.baseline is None
                and case.instance not in plan.cache.draws
            ):
                questions.append(plain_question(own))
                continue
            analysis = analyse(plan, own, given)
            analysis = replace(analysis, question=_titled(analysis.question, questions))
            questions.append(analysis.question)
            maps_left = (DRAWN - sum(len(network_map.names) for network_map in maps)) // case.n
            if maps_left > 0:
                maps.extend(_maps(analysis, min(maps_left, SCENARIOS)))
            for name, detail in analysis.networks.items():
                if name == NO_HUBS:  # It would only repeat the flows.
                    continue
                shared = {"problem": analysis.question.title, "network": name}
                yield from (shared | row for row in detail.rows)
                if detail.fleet_plan:
                    fleet_plans.append((shared, detail.fleet_plan))

    places = places_file(outputs, plan.cache.networks.values())
    outputs.write_table(places, ("problem", "network", *PLACE_COLUMNS), node_rows())
    columns = (*NETWORK_COLUMNS, "fleet_cost", "model_cost") if fleet_plans else NETWORK_COLUMNS
    outputs.write_table("networks.csv", columns, chain.from_iterable(map(_network_rows, questions)))
    links = (shared | row for shared, fleet_plan in fleet_plans for row in fleet_plan.rows())
    outputs.write_if_any("links.csv", ("problem", "network", *LINK_COLUMNS), links)
    regrets = chain.from_iterable(map(_regret_rows, questions))
    outputs.write_if_any("regrets.csv", REGRET_COLUMNS, regrets)
    return questions, maps


def _titled(question: Question, earlier: list[Question]) -> Question:
    """With a title that no earlier one has."""
    taken = {each.title for each in earlier}
    title = question.title
    number = 1
    while title in taken:
        number += 1
        title = f"{question.title} ({number})"
    return replace(question, title=title)


def _maps(analysis: Analysis, most: int) -> Iterator[NetworkMap]:
    question = analysis.question
    others = [each.name for each in analysis.question.scenarios]
    spaced = {others[i] for i in np.linspace(0, len(others) - 1, most).round().astype(int)}
    roles: dict[str, Role] = {question.advised_name: "best", TODAY: "baseline"}
    for name, detail in analysis.networks.items():
        if name in spaced or name in roles or name not in (*others, NO_HUBS):
            yield replace(
                detail.network_map, title=question.title, scenario=name, role=roles.get(name, "")
            )


def _network_rows(question: Question) -> Iterator[Row]:
    for name, scenario in question.networks.items():
        row: Row = {"problem": question.title, "network": name, "model": question.model}
        row |= {"hubs": scenario.hubs, "cost": scenario.cost, "model_cost": scenario.model_cost}
        row["saving"] = question.baseline.cost - scenario.cost if question.baseline else None
        row["fleet_cost"] = scenario.cost if question.has_fleet else None
        service = asdict(scenario.service) if scenario.service else {}
        if hours := service.get("hours"):
            service |= {key: hours[figure][corner] for key, (figure, corner) in _HOURS.items()}
        yield row | service


def _regret_rows(question: Question) -> Iterator[Row]:
    for scenario in question.scenarios:
        if draws := scenario.draws:
            for candidate, regrets in zip(draws.candidates, draws.regrets.tolist(), strict=True):
                shared = {"problem": question.title, "network": scenario.name}
                for seed, cost, regret in zip(
                    question.seeds, candidate.costs, regrets, strict=True
                ):
                    figures = {"cost": cost, "regret_percent": None if cost is None else regret}
                    yield shared | {"hubs": candidate.hubs, "demand_seed": seed} | figures
