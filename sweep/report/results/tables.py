"""A sweep's summaries as tables, in the forms that a study's `table` key chooses from."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from hubsolver.core.notes import StopReason
from hubsolver.core.problem_options import FACTORS
from sweep.report.results.comparison import allocation_note
from sweep.report.table import (
    Cell,
    Columns,
    Number,
    Table,
    counted,
    listed,
    money,
    names,
    number,
    percent,
    starred,
    table_of,
    used,
)
from sweep.results.summary import Summary
from sweep.results.sweep import SweepResults
from sweep.study.case import PHASES, Case
from sweep.study.columns import Row
from sweep.study.grouping import grouped
from sweep.study.labels import shared_label

SIDE_BY_SIDE = 4  # The most settings that get a column each.
SERIES = 6  # The most that get a row in the table of final networks.


def _hubs(summary: Summary) -> tuple[str, ...] | None:
    return summary.final.hubs if summary.final else None


def _cost(summary: Summary | None) -> str:
    return money(summary.final.cost) if summary and summary.final else ""


def _within(row: Row) -> str:
    if not row.get("cost") or row["lower_bound"] is None:
        return ""
    upwards = math.ceil(round(1e4 * (1 - row["lower_bound"] / row["cost"]), 6))
    return percent(upwards / 100)


def _runs_at_best(row: Row) -> str:
    counts = {p: (row[f"{p}_at_best"], row[f"{p}_done"]) for p in PHASES if f"{p}_done" in row}
    if not counts:
        return ""
    text = ", ".join(f"{hits} of {runs}" for hits, runs in counts.values())
    more = dict(zip(("in GA2", "in GA2 of"), counts.get("ga2", ()), strict=False))
    return Number(text, counts["ga1"][0], of=counts["ga1"][1], **more)


def marked(label: str, summaries: Iterable[Summary]) -> str:
    is_tuned_on = any(each.case.is_tuned_on for each in summaries)
    return Cell(f"{label} †", label, **{"used for tuning": True}) if is_tuned_on else label


def tuned_on_note(summaries: Iterable[Summary], settings: Collection[str]) -> list[str]:
    cases = (each.case for each in summaries if each.case.settings_name in settings)
    tuned = list(dict.fromkeys(repr(case.settings_name) for case in cases if case.is_tuned_on))
    return [f"† This instance was used to tune {listed(tuned)}."] if tuned else []


def networks(results: SweepResults) -> list[Table]:
    """The rows of summary.csv."""
    has_ga2 = results.has_two_phases
    has_fleet = any(each.case.options.fleet for each in results.summaries)
    name, *others = results.by_settings
    rows = [
        each.row() | {"proven": each.case.proven, "case": marked(each.case.label, [each])}
        for each in results.summaries
    ]
    columns: Columns[Row] = {
        "case": lambda row: row["case"],
        "settings": lambda row: row["settings"] if others else "",
        "final hubs" if has_ga2 else "hubs": lambda row: names(row.get("hubs")),
        "added by GA2": lambda row: names(row.get("new_hubs")),
        "GA1 cost": lambda row: money(row.get("ga1_best")) if has_ga2 else "",
        "running cost": lambda row: money(row.get("fleet_cost")),
        "the model's cost" if has_fleet else "total cost" if has_ga2 else "cost": lambda row: money(
            row.get("cost")
        ),
        **{key: lambda row, key=key: money(row.get(key)) for key in results.metrics},
        "best known": lambda row: starred(money(row["best_known"]), row["proven"], "proven"),
        "gap": lambda row: percent(row.get("gap_percent")),
        "lower bound": lambda row: money(row.get("lower_bound")),
        "within": _within,
        "seconds per run": lambda row: number(row.get("seconds_per_run"), ".3f"),
        "runs with that cost": _runs_at_best,
        "failed": lambda row: number(row["failed"] or None),
    }
    notes = ["* a best-known cost that is proven optimal"] * any(row["proven"] for row in rows)
    notes += tuned_on_note(results.summaries, results.by_settings)
    title = "Networks" if others else f"Networks with settings {name!r}"
    return [table_of(title, rows, columns, notes)]


def final_networks(results: SweepResults) -> Table | None:
    """For each series, the number of hubs that is cheapest. Below them, means over all cases."""
    settings = list(results.by_settings)
    solved = [summary for summary in results.summaries if summary.final]
    if len(settings) > SIDE_BY_SIDE or not solved:
        return None
    rows = []
    series = list(grouped(solved, lambda summary: summary.case.series).values())
    for own in series[:SERIES]:
        case = min(own, key=lambda summary: summary.final.cost if summary.final else 0).case
        rivals = results.by_case[case.label]
        label = marked(f"{case.label} ({case.n} nodes)", rivals.values())
        direct = results.direct.get(case.series)
        cells = [money(direct.cost), number(len(direct.hubs))] if direct else ["", ""]
        rows.append([label, *(_cost(rivals.get(name)) for name in settings), *cells])
    if found := results.comparison:
        gaps = (found.named[name].mean_gap if name in found.named else None for name in settings)
        rows.append([f"mean gap of a {results.run_name}", *map(percent, gaps), "", ""])
    title = "Cost of the best network"
    if results.has_two_phases:
        title = "Total cost of the final network (GA1, then GA2)"
    if len(series) < len(results.by_case):
        title += ", at the number of hubs that is cheapest"
    notes = [f"These are the first {SERIES} of {len(series):,} problems."] * bool(series[SERIES:])
    notes += tuned_on_note((summary for own in series[:SERIES] for summary in own), settings)
    headings = ["case", *settings]
    if results.direct:
        model = solved[0].case.options.model
        headings += ["direct", "its hubs"]
        notes.append(f"'direct' is one default search under {model}, with a free number of hubs.")
    return Table(title, headings, [row[: len(headings)] for row in rows], notes, "final networks")


def _problem(case: Case, **ignored: Any) -> Hashable:
    """What tells a case's problem from others, apart from the `ignored` options."""
    return case.instance, replace(case.options, **ignored)


def _label(summaries: list[Summary]) -> str:
    return shared_label(summary.case.label for summary in summaries)


def _method_cells(summary: Summary) -> dict[str, str]:
    method = f"{summary.case.options.model} {summary.case.settings_name}"
    is_proven = bool(summary.final and summary.final.stop_reason == StopReason.OPTIMAL)
    return {
        f"{method}\nhubs": names(_hubs(summary)),
        f"{method}\ncost": starred(_cost(summary), is_proven, "proven"),
        f"{method}\nseconds": number(summary.row().get("seconds_per_run"), ".3f"),
    }


def side_by_side(results: SweepResults) -> list[Table]:
    """A row for each problem, and columns for each model and settings."""
    summaries = results.summaries
    headings = list(dict.fromkeys(name for each in summaries for name in _method_cells(each)))
    rows = []
    for own in grouped(summaries, lambda s: (_problem(s.case, model=""), s.case.new_hubs)).values():
        cells = {name: cell for each in own for name, cell in _method_cells(each).items()}
        rows.append([_label(own), *(cells.get(heading, "") for heading in headings)])
    note = "Costs are the best of the replicates, and seconds are per run. * proven optimal"
    return [Table("Methods side by side", ["case", *headings], rows, [note])]


def sensitivity(results: SweepResults) -> list[Table]:
    """Cost over the grid of discounts, marking each step at which the best hubs change."""

    def problem(summary: Summary) -> Hashable:
        case = summary.case
        return _problem(case, alpha=0, chi=0, gamma=0), case.new_hubs, case.settings_name

    return [
        _sensitivity(f"{_label(own)} {own[0].case.settings_name}", own)
        for own in grouped(results.summaries, problem).values()
    ]


def _sensitivity(problem: str, summaries: list[Summary]) -> Table:
    summaries = sorted(summaries, key=lambda each: [*each.case.options.factors.values()])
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


def _loads(results: SweepResults) -> list[Table]:
    def load(hub: str, flow: float, capacity: float | None) -> str:
        limit = f" of {money(capacity)} ({used(flow, capacity)})" if capacity else ""
        return f"{hub}: {money(flow)}{limit}"

    rows = []
    for summary in results.summaries:
        best = summary.final
        if best and best.loads:
            loads = (
                load(hub, *figures) for hub, figures in zip(best.hubs, best.loads, strict=True)
            )
            rows.append([summary.case.label, summary.case.settings_name, "; ".join(loads)])
    headings = ["case", "settings", "hubs, with load of capacity"]
    notes = [
        "allocation.csv in the study's folder gives each node's hub.",
        *allocation_note(results),
    ]
    return [Table("Loads under single allocation", headings, rows, notes)] if rows else []


def sweep_tables(results: SweepResults) -> list[Table]:
    forms = {"networks": networks, "side_by_side": side_by_side, "sensitivity": sensitivity}
    tables = forms[results.table](results)
    notes = list(_what_costs_are([summary.case for summary in results.summaries]))
    if free := results.runs.loc[results.runs["reference"] <= 0, "case"].nunique():
        notes.append(f"There are no gaps in {counted(free, 'case')} whose best cost is 0 or less.")
    tables[-1] = replace(tables[-1], notes=[*tables[-1].notes, *notes])
    return tables + _loads(results)


def _what_costs_are(cases: list[Case]) -> Iterator[str]:
    for first, named in dict.fromkeys((case.first_model, case.options.model) for case in cases):
        if first != named:
            yield f"GA1's cost is under {first}, and the total cost under {named}."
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
