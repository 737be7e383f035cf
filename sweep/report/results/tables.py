"""A sweep's summaries as tables, in the forms that a study's `table` key chooses from."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from hubsolver.core.notes import StopReason
from hubsolver.core.problem_options import FACTORS
from sweep.report.table import (
    Columns,
    Number,
    Table,
    counted,
    listed,
    money,
    names,
    number,
    percent,
    table_of,
    used,
)
from sweep.results.fairness import allocated_for
from sweep.results.stored import SweepResults
from sweep.results.summary import Summary
from sweep.study.case import Case
from sweep.study.grouping import grouped
from sweep.study.labels import shared_label

SEPARATE = 4  # The most settings that have a table each.


def _hubs(summary: Summary) -> tuple[str, ...] | None:
    return summary.best.hubs if summary.best else None


def _cost(summary: Summary) -> str:
    return money(summary.best.cost) if summary.best else ""


def _within(summary: Summary) -> str:
    best = summary.best
    if not best or not best.cost or best.lower_bound is None:
        return ""
    return percent(math.ceil(round(1e4 * (1 - best.lower_bound / best.cost), 6)) / 100)  # Upwards.


def _runs_at_best(summary: Summary) -> str:
    return Number(", ".join(f"{each.at_best} of {each.done}" for each in summary.phases.values()))


def first_phase(summaries: list[Summary]) -> str:
    """The word that sets GA1's figures apart, where there is a GA2."""
    return "GA1 " if any(summary.case.count("ga2") for summary in summaries) else ""


def networks(summaries: list[Summary]) -> list[Table]:
    ga1 = first_phase(summaries)
    columns: Columns[Summary] = {
        "case": lambda s: s.case.label,
        f"{ga1}hubs": lambda s: names(s.ga1.best.hubs) if s.ga1 else "",
        f"{ga1}cost": lambda s: money(s.ga1.best.cost) if s.ga1 else "",
        "new hubs": lambda s: names(s.changes.new_hubs) if s.changes else "",
        "GA2 cost": lambda s: money(s.ga2.best.cost) if s.ga2 else "",
        "fleet cost": lambda s: money(s.best.fleet_cost) if s.best else "",
        "best known": lambda s: Number(money(s.case.best_known) + ("*" if s.case.proven else "")),
        "gap": lambda s: percent(s.gap_percent),
        "lower bound": lambda s: money(s.best.lower_bound) if s.best else "",
        "within": _within,
        "seconds per run": lambda s: number(s.seconds_per_run, ".3f"),
        "runs with that cost": _runs_at_best,
        "failed": lambda s: number(s.failed or None),
    }
    by_settings = grouped(summaries, lambda s: s.case.settings_name)
    titled = {f"Networks with settings {name!r}": own for name, own in by_settings.items()}
    if len(titled) > SEPARATE:
        titled = {"Networks": summaries}
        columns = {"case": columns["case"], "settings": lambda s: s.case.settings_name} | columns
    tables = []
    for title, own in titled.items():
        notes = (
            ["* a best-known cost that is proven optimal"]
            if any(s.case.proven for s in own)
            else []
        )
        tables.append(table_of(title, own, columns, notes))
    return tables


def _problem(case: Case, **ignored: Any) -> Hashable:
    """What tells a case's problem from others, apart from the `ignored` options."""
    return case.instance, replace(case.options, **ignored)


def _label(summaries: list[Summary]) -> str:
    return shared_label(summary.case.label for summary in summaries)


def _method_cells(summary: Summary) -> dict[str, str]:
    method = f"{summary.case.options.model} {summary.case.settings_name}"
    proof = "*" if summary.best and summary.best.stop_reason == StopReason.OPTIMAL else ""
    return {
        f"{method}\nhubs": names(_hubs(summary)),
        f"{method}\ncost": Number(_cost(summary) + proof),
        f"{method}\nseconds": number(summary.seconds_per_run, ".3f"),
    }


def side_by_side(summaries: list[Summary]) -> list[Table]:
    """A row for each problem, and columns for each model and settings."""
    headings = list(dict.fromkeys(name for each in summaries for name in _method_cells(each)))
    rows = []
    for own in grouped(summaries, lambda s: (_problem(s.case, model=""), s.case.new_hubs)).values():
        cells = {name: cell for each in own for name, cell in _method_cells(each).items()}
        rows.append([_label(own), *(cells.get(heading, "") for heading in headings)])
    note = "Costs are the best of the replicates, and seconds are per run. * proven optimal"
    return [Table("Methods side by side", ["case", *headings], rows, [note])]


def sensitivity(summaries: list[Summary]) -> list[Table]:
    """Cost over the grid of discounts, marking each step at which the best hubs change."""

    def problem(summary: Summary) -> Hashable:
        case = summary.case
        return _problem(case, alpha=0, chi=0, gamma=0), case.new_hubs, case.settings_name

    return [
        _sensitivity(f"{_label(own)} {own[0].case.settings_name}", own)
        for own in grouped(summaries, problem).values()
    ]


def _sensitivity(problem: str, summaries: list[Summary]) -> Table:
    changes = defaultdict(list)
    for factor, letter in zip(FACTORS, "αχγ", strict=True):
        lines = defaultdict(list)  # Along each, only this factor varies.
        for summary in summaries:
            others = summary.case.options.factors
            value = others.pop(factor)
            lines[tuple(others.values())].append((value, summary))
        for line in lines.values():
            for (value, lower), (_, higher) in pairwise(sorted(line, key=lambda step: step[0])):
                if _hubs(lower) != _hubs(higher):
                    changes[higher.case.key].append(f"{letter}={value:g}")
    columns: Columns[Summary] = {
        "α": lambda s: number(s.case.options.alpha, "g"),
        "χ": lambda s: number(s.case.options.chi, "g"),
        "γ": lambda s: number(s.case.options.gamma, "g"),
        "cost": _cost,
        "hubs": lambda s: names(_hubs(s)),
        "hubs differ from those at": lambda s: ", ".join(changes[s.case.key]),
    }
    note = f"{len(set(map(_hubs, summaries)))} different hub sets"
    return table_of(f"Sensitivity of {problem}", summaries, columns, [note])


def _loads(summaries: list[Summary]) -> list[Table]:
    def load(hub: str, flow: float, capacity: float | None) -> str:
        limit = f" of {money(capacity)} ({used(flow, capacity)})" if capacity else ""
        return f"{hub}: {money(flow)}{limit}"

    rows = []
    for summary in summaries:
        best = summary.best
        if best and best.loads:
            loads = (
                load(hub, *figures) for hub, figures in zip(best.hubs, best.loads, strict=True)
            )
            rows.append([summary.case.label, summary.case.settings_name, "; ".join(loads)])
    headings = ["case", "settings", "hubs, with load of capacity"]
    note = "allocation.csv in the study's folder gives each node's hub."
    notes = [note]
    if helped := allocated_for(summaries):
        notes.append(allocation_note(helped))
    return [Table("Loads under single allocation", headings, rows, notes)] if rows else []


def allocation_note(settings: list[str]) -> str:
    return f"hubsweep has allocated the nodes to the hubs of {listed([*map(repr, settings)], 3)}."


def sweep_tables(results: SweepResults) -> list[Table]:
    forms = {"networks": networks, "side_by_side": side_by_side, "sensitivity": sensitivity}
    tables = forms[results.table](results.summaries)
    notes = list(_what_costs_are([summary.case for summary in results.summaries]))
    tables[-1] = replace(tables[-1], notes=[*tables[-1].notes, *notes])
    return tables + _loads(results.summaries)


def _what_costs_are(cases: list[Case]) -> Iterator[str]:
    for first, named in dict.fromkeys((case.first_model, case.options.model) for case in cases):
        if first != named:
            yield f"For {named}, GA1's costs are under {first}. GA2's alone are under {named}."
    if any(case.inputs.get("demand_spread") for case in cases):
        yield "A case with demand_spread has the cost of its own draw, not of the demand as given."


def plan_size(cases: list[Case]) -> str:
    settings = len({case.settings_name for case in cases})
    under = f" under {settings:,} settings" if settings > 1 else ""
    problems = counted(len({case.label for case in cases}), "case")
    return f"{problems}{under}, {counted(sum(case.total for case in cases), 'replicate')}"


def plan_table(title: str, cases: list[Case]) -> Table:
    """A tuning's cases have no settings, and so no number of replicates."""
    columns: Columns[Case] = {
        "case": lambda case: case.label,
        "settings": lambda case: case.settings_name,
        "n": lambda case: number(case.n),
        "model": lambda case: case.options.model,
        "H*": lambda case: Number(case.options.p),
        "α χ γ": lambda case: " ".join(f"{value:g}" for value in case.options.factors.values()),
        "new hubs": lambda case: "" if case.new_hubs is None else str(case.new_hubs),
        "replicates": lambda c: f"{c.count('ga1')} + {c.count('ga2')}" if c.settings else "",
    }
    return table_of(title, cases, columns, [plan_size(cases)] if cases[0].settings else [])
