"""A study's table of best-known costs."""

import csv
import hashlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hubsolver import InputError, Problem
from hubsolver.core.files.text import read_text
from hubsolver.core.notes import Subject
from hubsolver.request import PROBLEM, READING
from sweep.study.catalog import PUBLISHED


@dataclass(frozen=True)
class KnownCost:
    cost: float
    is_proven: bool
    problem: str = ""  # Its `definition`. A user's own table has none.


PUBLISHED_PRECISION = 1e-5  # relative
Known = dict[tuple[Any, ...], KnownCost]

# A row of the table is for a case only if both give the same of these.
_OPTIONS = {*READING, *PROBLEM, "demand_spread"} - {
    "model",
    "p",
    "allocation",
    "transport",
    "fleet",
}
_FILES = ("fixed_costs", "capacities")


def definition(problem: Problem) -> dict[str, str]:
    """All that decides a problem's optimum under a classic model, with hashes for its data."""
    instance = problem.instance
    arrays = {
        "distances": instance.distance,
        "flows": instance.flow if problem.reads(Subject.FLOWS) else None,
        "fixed_costs": problem.opening_cost,
        "capacities": problem.capacity,
        "handling_costs": problem.handling,
        "existing_hubs": np.array(problem.frozen) + 1,
        "candidates": np.setdiff1d(range(instance.n), [*problem.candidates, *problem.frozen]) + 1,
    }
    parts = {"model": problem.model} | {name: f"{x:g}" for name, x in problem.factors.items()}
    if problem.cover is not None:
        parts["cover"] = f"{problem.cover:g}"
    for name, values in arrays.items():
        if values is not None and values.any():
            parts[name] = hashlib.sha256(values.astype("<f4").tobytes()).hexdigest()[:8]
    return parts


def differences(known: KnownCost, problem: Problem) -> list[str]:
    """What sets a problem apart from the one that a published cost is for."""
    if not known.problem:
        return []
    theirs = dict(part.split("=") for part in known.problem.split())
    ours = definition(problem)
    if ours["model"] != theirs["model"]:
        return ["model"]
    return [name.replace("_", " ") for name in theirs | ours if theirs.get(name) != ours.get(name)]


def read_known(path: Path) -> Known:
    """A row that is copied from a shipped table is for the same problem as there."""
    known = _read(path)
    for table in PUBLISHED.glob("*.csv"):
        shipped = _read(table)
        copied = [case for case in known.keys() & shipped if known[case].cost == shipped[case].cost]
        if path.name == table.name and len(copied) == len(known):  # Perhaps an older copy.
            return shipped
        known |= {case: replace(known[case], problem=shipped[case].problem) for case in copied}
    return known


def _read(path: Path) -> Known:
    table = csv.DictReader(read_text(path).splitlines())
    known = {}
    by_file = "dataset" not in (table.fieldnames or ()) and "file" in (table.fieldnames or ())
    for number, row in enumerate(table, 2):
        try:
            case = _of_file(row) if by_file else _of_dataset(row)
            problem = row.get("definition", "") if path.parent == PUBLISHED else ""
            known[case] = KnownCost(float(row["cost"]), row.get("status") == "optimal", problem)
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


def look_up(known: Known, line: dict[str, Any], problem: Problem) -> KnownCost | None:
    """The cost of one case of a `line`, by its label and size or by its file and options."""
    by_label = line["label"], problem.instance.n, problem.p, problem.alpha, problem.allocation
    given = sorted((name, line[name]) for name in _OPTIONS if line[name] is not None)
    by_file = line["file"], problem.model, str(problem.p), problem.allocation, *given
    keys = [by_file] if problem.cover is not None else [by_label, by_file]
    found = (cost for case, cost in known.items() if case in keys)
    return next(found, None)
