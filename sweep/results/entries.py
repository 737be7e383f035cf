"""How replicates and cases appear as MLflow runs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from hubsolver import Instance, Problem, Settings
from hubsolver.core.problem_options import ProblemOptions
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate
from sweep.results.summary import Summary
from sweep.study.case import Case
from sweep.study.columns import RESULT_COLUMNS, Row, input_columns, settings_cells
from sweep.study.outcome import Outcome
from sweep.study.spelling import respelled
from sweep.workspace.files import csv_bytes
from sweep.workspace.version import code_version
from tracking.entry import DESCRIPTION, Entry, as_code

_RECORD_METRICS = (
    "cost",
    "direct",
    "via_hubs",
    "fixed",
    "evaluations",
    "seconds",
    "lower_bound",
    "fleet_cost",
    "seconds_to_best",
    "evaluations_to_best",
)
# A case's inputs have the keys of these, or the file's name.
_NESTED = ("transport", "fleet", "model_parameters")
_CASE_METRICS = (
    *("cost", "evaluations", "seconds", "failed", "gap_percent", "lower_bound", "fleet_cost"),
    *("seconds_per_run", "ga1_sample_std", "ga2_sample_std"),
    *("sunk_fixed", "fuzzy_time", "new_hub_gain"),
    *(f"{phase}_{name}" for phase in ("ga1", "ga2") for name in ("best", "mean", "std", "at_best")),
)


def _params(n: int, options: ProblemOptions, settings: Settings) -> Row:
    problem = {name: value for name, value in options.to_json().items() if name not in _NESTED}
    return {"n": n, **problem, "existing": ";".join(options.existing), **settings_cells(settings)}


def with_inputs(params: Row, inputs: Row) -> Row:
    more = {name: value for name, value in inputs.items() if value is not None}
    return params | {name: value for name, value in more.items() if name not in params}


def _numbers(row: Row, names: tuple[str, ...]) -> dict[str, float]:
    return {name: row[name] for name in names if row.get(name) is not None}


def search_entry(
    key: str, name: str, kind: str, n: int, replicate: Replicate, record: Record | Failed
) -> Entry:
    search = replicate.search
    params = _params(n, search.options, search.settings) | {"seed": replicate.seed}
    tags = {"instance": search.instance, "code_version": code_version()}
    if isinstance(record, Failed):
        return Entry(
            key, name, kind, params=params, tags=tags | {"error": record.error}, failed=True
        )
    return Entry(
        key=key,
        name=name,
        kind=kind,
        params=params,
        metrics=_numbers(vars(record) | record.to_best, _RECORD_METRICS) | (record.metrics or {}),
        tags=tags | {"stop_reason": record.stop_reason, "hubs": ";".join(record.hubs)},
        curves={"best_so_far": list(record.curve)},
        seconds=record.seconds,
    )


def _run_name(case: Case) -> str:
    """MLflow shows only the start of a name, so the values that a grid sweeps come first."""
    swept = "/".join(str(case.inputs.get(key)) for key in case.swept)
    return " ".join(filter(None, [case.label, swept, case.settings_name]))


def replicate_key(case: Case, replicate: Replicate) -> str:
    return f"{case.key}-{replicate.key}"


def replicate_entry(case: Case, index: int, replicate: Replicate, record: Record | Failed) -> Entry:
    phase = replicate.search.phase
    name = f"{_run_name(case)} {phase.upper()} #{index + 1}"
    entry = search_entry(
        replicate_key(case, replicate), name, "replicate", case.n, replicate, record
    )
    own = {"settings": case.settings_name, "phase": phase, "replicate": index + 1}
    params = with_inputs(entry.params | own | {"h_star": case.options.p}, case.inputs)
    tags = entry.tags | {"case_name": case.label, "phase": phase}
    gap = case.gap_to_best_known(phase, record.cost) if isinstance(record, Record) else {}
    return replace(entry, parent=case.key, params=params, tags=tags, metrics=entry.metrics | gap)


def warnings_tag(warnings: Sequence[str]) -> dict[str, str]:
    return {"warnings": "; ".join(warnings)} if warnings else {}


def dataset_of(instance: Instance, identity: str) -> dict[str, str]:
    name = Path(instance.source).name or instance.source
    return {"name": name, "digest": identity, "source": instance.source}


def opening_entry(case: Case, instance: Instance) -> Entry:
    """A case's run before it has results."""
    assert case.settings
    name = f"{case.label} {case.settings_name}"
    tags = {"case_name": case.label, "instance": case.instance, "code_version": code_version()}
    # Sorts cases by their numbers: 20H2, 100H9, 100H10.
    tags["order"] = re.sub(r"(?<![\d.])\d+", lambda number: number[0].zfill(4), name)
    own = {"settings": case.settings_name, "h_star": case.options.p, "seed": case.study_seed}
    params = with_inputs(_params(case.n, case.options, case.settings) | own, case.inputs)
    tags |= warnings_tag(respelled(Problem.on(instance, case.options).warnings))
    dataset = dataset_of(instance, case.instance)
    return Entry(case.key, _run_name(case), "case", params=params, tags=tags, dataset=dataset)


def running_entry(opening: Entry, case: Case, done: int, best: dict[str, float]) -> Entry:
    """Its figures are points of series, since a run that has metrics counts as finished."""
    figures = {"replicates_done": done} | {f"{phase}_best": best[phase] for phase in best}
    words = f"{done:,} of {case.total:,} done"
    words += "".join(f", best so far {cost:,.8g}" for cost in [*best.values()][-1:])
    curves = {name: [(0, value)] for name, value in figures.items()}
    return replace(opening, curves=curves, tags=opening.tags | {DESCRIPTION: as_code(words)})


def case_entry(summary: Summary, instance: Instance, table_of: Outcome | None) -> Entry:
    """A finished case's run, perhaps with its replicates in a table."""
    entry = opening_entry(summary.case, instance)
    row = summary.row()
    lists = "hubs", "ga1_hubs", "new_hubs"
    hubs: dict[str, str] = {name: ";".join(row[name]) for name in lists if name in row}
    # The description is the only text that MLflow shows before the parameters.
    hubs[DESCRIPTION] = as_code(f"Hubs: {', '.join(row['hubs']) or 'none'}" if hubs else "Failed")
    files = {
        name: csv_bytes(rows) for name, rows in summary.allocation_rows(instance.nodes).items()
    }
    if table_of:
        columns = input_columns([summary.case], (*RESULT_COLUMNS, *summary.metrics))
        files["replicates.csv"] = csv_bytes(list(table_of.rows()), columns)
    return replace(
        entry,
        metrics=_numbers(row, (*_CASE_METRICS, *summary.metrics))
        | {"replicates_done": summary.done},
        tags=entry.tags | hubs,
        files=files,
        failed=bool(summary.failed),
        seconds=row["seconds"],
    )
