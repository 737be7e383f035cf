"""A study's table of best-known costs."""

import csv
from pathlib import Path
from typing import Any

from hubsolver import InputError, Problem
from hubsolver.backend import read_text
from sweep.study.options import PROBLEM, READING

Known = dict[tuple[Any, ...], tuple[float, bool]]  # A cost, and whether it is proven optimal.

# A row of the table is for a case only if both give the same of these.
_OPTIONS = {*READING, *PROBLEM, "demand_spread"} - {
    "model",
    "p",
    "allocation",
    "transport",
    "fleet",
}
_FILES = ("fixed_costs", "capacities")


def read_known(path: Path) -> Known:
    table = csv.DictReader(read_text(path).splitlines())
    known = {}
    by_file = "dataset" not in (table.fieldnames or ()) and "file" in (table.fieldnames or ())
    for number, row in enumerate(table, 2):
        try:
            case = _of_file(row) if by_file else _of_dataset(row)
            known[case] = float(row["cost"]), row.get("status") == "optimal"
        except (KeyError, TypeError, ValueError):
            columns = "file, model, p" if by_file else "dataset, n, p, alpha"
            cause = f"expected the columns {columns} and cost, with numbers"
            raise InputError(cause, path, f"row {number}") from None
    return known


def _of_dataset(row: dict[str, str]) -> tuple[Any, ...]:
    allocation = row.get("allocation") or "multiple"
    return row["dataset"], int(row["n"]), int(row["p"]), float(row["alpha"]), allocation


def _of_file(row: dict[str, str]) -> tuple[Any, ...]:
    options = {name: row[name] for name in _FILES if row.get(name)}
    words = (row.get("options") or "").split()
    flags = zip(words[::2], words[1::2], strict=True)
    numbers = {flag.removeprefix("--").replace("-", "_"): float(value) for flag, value in flags}
    allocation = row.get("allocation") or "single"
    return row["file"], row["model"], row["p"], allocation, *sorted((options | numbers).items())


def look_up(known: Known, line: dict[str, Any], problem: Problem) -> tuple[float | None, bool]:
    """The cost of one case of a `line`, by its label and size or by its file and options."""
    by_label = line["label"], problem.instance.n, problem.p, problem.alpha, problem.allocation
    given = sorted((name, line[name]) for name in _OPTIONS if line[name] is not None)
    by_file = line["file"], problem.model, str(problem.p), problem.allocation, *given
    keys = [by_file] if problem.cover is not None else [by_label, by_file]
    found = (cost for case, cost in known.items() if case in keys)
    return next(found, (None, False))
