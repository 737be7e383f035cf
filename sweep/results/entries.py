"""How replicates and cases appear as MLflow runs."""

import re
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any

from hubsolver.backend import SOLVER_VERSION
from sweep.engine.replicate import Record, Replicate, Search
from sweep.results.files import csv_bytes
from sweep.results.outcome import RESULT_COLUMNS, Outcome
from sweep.study.case import Case
from tracking.entry import Entry

_RECORD_METRICS = ("cost", "direct", "via_hubs", "fixed", "evaluations", "seconds", "lower_bound")
_CASE_METRICS = (
    *("cost", "evaluations", "seconds", "failed", "gap_percent", "lower_bound"),
    *("sunk_fixed", "fuzzy_time", "new_hub_gain"),
    *(f"{phase}_{name}" for phase in ("ga1", "ga2") for name in ("best", "mean", "std", "at_best")),
)


@cache
def code_version() -> str:
    try:
        release = metadata.version("hubsweep")
    except metadata.PackageNotFoundError:  # Run from a folder, as `ray job submit` may do.
        release = "uninstalled"
    return f"{release} (solver {SOLVER_VERSION})"


def _params(n: int, options: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    problem = {
        name: value for name, value in options.items() if name not in ("transport", "existing")
    }
    return {"n": n, **problem, "existing": ";".join(options["existing"]), **settings}


def _numbers(row: dict[str, Any], names: tuple[str, ...]) -> dict[str, float]:
    return {name: row[name] for name in names if row.get(name) is not None}


def search_entry(
    key: str, name: str, kind: str, n: int, search: Search, seed: int, record: Record
) -> Entry:
    tags = {"instance": search.instance, "code_version": code_version()}
    tags |= {name: record[name] for name in ("stop_reason", "error") if name in record}
    return Entry(
        key=key,
        name=name,
        kind=kind,
        params=_params(n, search.options, search.settings) | {"seed": seed},
        metrics=_numbers(record, _RECORD_METRICS),
        tags=tags | ({"hubs": ";".join(record["hubs"])} if "hubs" in record else {}),
        curves={"best_so_far": record.get("curve", [])},
        failed="error" in record,
        seconds=record.get("seconds", 0),
    )


def replicate_key(case: Case, replicate: Replicate) -> str:
    return f"{case.key}-{replicate.key}"


def replicate_entry(case: Case, replicate: Replicate, index: int, record: Record) -> Entry:
    search, phase = replicate.search, replicate.search.phase
    name = f"{case.label} {case.settings_name} {phase.upper()} #{index + 1}"
    key = replicate_key(case, replicate)
    entry = search_entry(key, name, "replicate", case.n, search, replicate.seed, record)
    own = {"settings": case.settings_name, "phase": phase, "replicate": index + 1}
    params = entry.params | own | {"h_star": case.options["p"]}
    tags = entry.tags | {"case_name": case.label, "phase": phase}
    return replace(entry, parent=case.key, params=params, tags=tags)


def case_entry(case: Case, outcome: Outcome | None = None, with_table: bool = False) -> Entry:
    """A case's run: at first with its parameters only, and at its end with its `outcome`."""
    summary = outcome.summary if outcome else {}
    tags = {"case_name": case.label, "instance": case.instance, "code_version": code_version()}
    # Sorts cases by their numbers: 20H2, 100H9, 100H10.
    name = f"{case.label} {case.settings_name}"
    tags["order"] = re.sub(r"(?<![\d.])\d+", lambda number: number[0].zfill(4), name)
    tags |= {k: ";".join(summary[k]) for k in ("hubs", "ga1_hubs", "new_hubs") if k in summary}
    own = {"settings": case.settings_name, "h_star": case.options["p"], "seed": case.study_seed}
    return Entry(
        key=case.key,
        name=name,
        kind="case",
        params=_params(case.n, case.options, case.settings or {}) | own,
        metrics=_numbers(summary, _CASE_METRICS),
        tags=tags,
        files={"replicates.csv": csv_bytes(outcome.rows(), RESULT_COLUMNS)}
        if outcome and with_table
        else {},
        failed=bool(summary.get("failed")),
        seconds=summary.get("seconds", 0),
    )
