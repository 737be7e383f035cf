"""A sweep's summaries as tables, in the forms that a study's `table` key chooses from."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from statistics import fmean

from sweep.report.table import Table, money, names, percent
from sweep.results.outcome import Row
from sweep.study.case import Case
from sweep.study.schema import FACTORS


def grouped(rows: list[Row], *keys: str) -> dict[tuple, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return groups


def _table(
    title: str, rows: list[Row], columns: dict[str, Callable[[Row], str]], *remarks: str
) -> Table:
    """A table of those columns that have something in them."""
    cells = {heading: [cell(row) for row in rows] for heading, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if any(column)}
    return Table(
        title, list(cells), [list(row) for row in zip(*cells.values(), strict=True)], list(remarks)
    )


def _reached(row: Row) -> str:
    phases = [phase for phase in ("ga1", "ga2") if f"{phase}_done" in row]
    return " ".join(f"{row[f'{phase}_at_best']}/{row[f'{phase}_done']}" for phase in phases)


def _known(row: Row) -> str:
    return money(row["best_known"]) + ("*" if row["proven"] else "")


def networks(summaries: list[Row]) -> list[Table]:
    columns: dict[str, Callable[[Row], str]] = {
        "case": lambda row: row["case"],
        "GA1 hubs": lambda row: names(row.get("ga1_hubs")),
        "GA1 cost": lambda row: money(row.get("ga1_best")),
        "new hubs": lambda row: names(row.get("new_hubs")),
        "GA2 cost": lambda row: money(row.get("ga2_best")),
        "best known": _known,
        "gap": lambda row: percent(row.get("gap_percent")),
        "lower bound": lambda row: money(row.get("lower_bound")),
        "seconds": lambda row: f"{row['seconds']:.2f}",
        "at best": _reached,
        "failed": lambda row: str(row["failed"] or ""),
    }
    tables = [
        _table(
            f"Networks with settings {name!r}",
            rows,
            columns,
            *["* proven optimal"] * any(r["proven"] for r in rows),
        )
        for (name,), rows in grouped(summaries, "settings").items()
    ]
    return tables + _settings_compared(summaries)


def _settings_compared(summaries: list[Row]) -> list[Table]:
    by_case = grouped([row for row in summaries if row.get("ga1_best")], "case")
    best = {case: min(row["ga1_best"] for row in rows) for (case,), rows in by_case.items()}
    by_settings = grouped([row for rows in by_case.values() for row in rows], "settings")

    def above(rows: list[Row], figure: str) -> str:
        return percent(fmean(100 * (row[figure] / best[row["case"]] - 1) for row in rows))

    rows = [
        [
            name,
            above(rows, "ga1_mean"),
            above(rows, "ga1_best"),
            f"{sum(row['ga1_best'] <= best[row['case']] * (1 + 1e-9) for row in rows)}/{len(rows)}",
            f"{sum(row['ga1_done'] + row.get('ga2_done', 0) for row in rows):,}",
            f"{sum(row['seconds'] for row in rows):.1f}",
        ]
        for (name,), rows in by_settings.items()
    ]
    headings = [
        "settings",
        "mean replicate",
        "best replicate",
        "cases at best",
        "replicates",
        "seconds",
    ]
    title = "GA1's cost above the best that any settings found"
    return [Table(title, headings, rows)] if len(rows) > 1 else []


def side_by_side(summaries: list[Row]) -> list[Table]:
    """A row for each problem, and columns for each model and settings."""
    lines: dict[str, Row] = {}
    columns: dict[str, Callable[[Row], str]] = {"case": lambda line: line["case"]}
    for row in summaries:
        label, way = (
            row["case"].replace(f" {row['model']}", ""),
            f"{row['model']} {row['settings']}",
        )
        proof = "*" if row.get("stop_reason") == "optimal" else ""
        seconds = row["seconds"] / max(row.get("ga1_done", 0) + row.get("ga2_done", 0), 1)
        cells = {
            "hubs": names(row.get("hubs")),
            "cost": money(row.get("cost")) + proof,
            "s": f"{seconds:.3f}",
        }
        for name, text in cells.items():
            lines.setdefault(label, {"case": label})[f"{way}\n{name}"] = text
            columns[f"{way}\n{name}"] = lambda line, key=f"{way}\n{name}": line.get(key, "")  # type: ignore[misc]
    remark = "Costs are the best of the replicates, and s is seconds a replicate. * proven optimal"
    return [_table("Methods side by side", list(lines.values()), columns, remark)]


def sensitivity(summaries: list[Row]) -> list[Table]:
    """Cost over the grid of discounts, marking each step at which the best hubs change."""
    rows = []
    for row in summaries:
        problem = " ".join(
            word for word in row["case"].split() if word[:2] not in ("α=", "χ=", "γ=")
        )
        rows.append(row | {"problem": f"{problem} {row['settings']}", "changes": []})
    for factor, letter in zip(FACTORS, "αχγ", strict=True):
        for line in grouped(rows, "problem", *(f for f in FACTORS if f != factor)).values():
            line.sort(key=lambda row: row[factor])
            for lower, higher in pairwise(line):
                if lower.get("hubs") != higher.get("hubs"):
                    higher["changes"].append(f"{letter}={lower[factor]:g}")
    columns: dict[str, Callable[[Row], str]] = {
        "α": lambda row: f"{row['alpha']:g}",
        "χ": lambda row: f"{row['chi']:g}",
        "γ": lambda row: f"{row['gamma']:g}",
        "cost": lambda row: money(row.get("cost")),
        "hubs": lambda row: names(row.get("hubs")),
        "hubs differ from those at": lambda row: ", ".join(row["changes"]),
    }
    return [
        _table(
            f"Sensitivity of {problem}",
            group,
            columns,
            f"{len({tuple(r.get('hubs', ())) for r in group})} different hub sets",
        )
        for (problem,), group in grouped(rows, "problem").items()
    ]


VIEWS = {"networks": networks, "side_by_side": side_by_side, "sensitivity": sensitivity}


def plan_table(title: str, cases: list[Case], with_replicates: bool = True) -> Table:
    columns: dict[str, Callable[[Row], str]] = {
        "case": lambda row: row["label"],
        "settings": lambda row: row["settings_name"],
        "n": lambda row: str(row["n"]),
        "model": lambda row: row["options"]["model"],
        "H*": lambda row: str(row["options"]["p"]),
        "α χ γ": lambda row: " ".join(f"{row['options'][name]:g}" for name in FACTORS),
        "new hubs": lambda row: "" if row["new_hubs"] is None else str(row["new_hubs"]),
        "replicates": lambda row: row["replicates"] * with_replicates,
    }
    rows = [
        vars(case) | {"replicates": f"{case.count('ga1')} + {case.count('ga2')}"} for case in cases
    ]
    total = f"{len(cases):,} cases, {sum(case.total for case in cases):,} replicates"
    return _table(title, rows, columns, *[total] * with_replicates)
