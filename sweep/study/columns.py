"""The columns of a study's tables, and the names that its keys have there and in MLflow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from hubsolver import Instance, Settings, Transport
from hubsolver.core.problem_options import FACTORS, ProblemOptions
from hubsolver.request import OPTIONS
from sweep.study.case import Case
from sweep.study.options import CROSSED
from sweep.study.settings import flattened
from tracking.journal import Json

Row = dict[str, Any]  # A line of a CSV file, by column.

MODEL_PARAMETER = "model_parameters."
RESULT_COLUMNS = (
    *("case", "settings", "phase", "replicate", "seed", "cost", "hubs", "evaluations", "seconds"),
    *("direct", "via_hubs", "fixed", "stop_reason", "lower_bound", "n", "model", "p", *FACTORS),
    *("instance", "error", "seconds_to_best", "evaluations_to_best", "gap_percent"),
    "solver_digest",
)
CURVE_COLUMNS = ("case", "settings", "phase", "replicate", "evaluations", "seconds", "cost")
SUMMARY_COLUMNS = (
    *("case", "settings", "n", "model", "p", *FACTORS, "cost", "hubs", "new_hubs"),
    *(f"ga1_{name}" for name in ("hubs", "best", "mean", "std", "at_best", "done")),
    *(f"ga2_{name}" for name in ("best", "mean", "std", "at_best", "done")),
    *("sunk_fixed", "fuzzy_time", "new_hub_gain", "best_known", "gap_percent", "lower_bound"),
    *("stop_reason", "evaluations", "seconds", "failed", "seconds_per_run"),
    *("ga1_sample_std", "ga2_sample_std"),
)
COMPARISON_COLUMNS = (
    *("mean_gap", "gap_low", "gap_high", "mean_rank", "seconds", "evaluations", "p_value"),
    *("verdict", "unfair"),
)

_TAKEN = {
    *(*RESULT_COLUMNS, *SUMMARY_COLUMNS, *COMPARISON_COLUMNS, *OPTIONS, *CROSSED),
    *vars(Transport()),
    *("fleet_cost", "h_star", "tuner", "trial", "gap", "spent", "work", "depth", "stopped_early"),
    *(
        "estimated_gap",
        "method",
        "solver",
        "solver_digest",
        "max_evaluations",
        "time_limit",
        "bound",
    ),
}


def column_of(key: str) -> str:
    """A key of the settings goes by its last name, unless that means something else here."""
    last = key.rpartition(".")[2]
    return key if last in _TAKEN else last


def cell(value: Any) -> Any:
    """A value as one cell or parameter."""
    if isinstance(value, Instance):
        return value.source
    if isinstance(value, dict):
        lists = {key: each if isinstance(each, list) else [each] for key, each in value.items()}
        value = [f"{key}={each}" for key in lists for each in lists[key]]
    return ";".join(map(str, value)) if isinstance(value, list | tuple) else value


def settings_cells(settings: Settings) -> Json:
    return {column_of(key): cell(value) for key, value in flattened(settings.values).items()}


def model_inputs(options: ProblemOptions) -> Json:
    """The parameters of a user's model, each by its whole key: model_parameters.price."""
    parameters = options.model_parameters or {}
    return {MODEL_PARAMETER + name: cell(value) for name, value in parameters.items()}


def varying(rows: Sequence[Json]) -> list[str]:
    names = dict.fromkeys(name for row in rows for name in row)
    return [name for name in names if len({repr(row.get(name)) for row in rows}) > 1]


def settings_columns(cases: Sequence[Case]) -> list[str]:
    """The keys in which the cases' settings differ."""
    distinct = {case.settings_name: case.settings for case in cases if case.settings}
    names = varying([settings_cells(settings) for settings in distinct.values()])
    return [name for name in names if not name.endswith("_digest")]


def with_settings_inputs(cases: list[Case]) -> list[Case]:
    """Adds the settings that vary. A model's parameter goes by its last name, if that is free."""
    names = settings_columns(cases)
    cells = {case.key: settings_cells(case.settings) for case in cases if case.settings}
    taken = {*Settings.model_fields, *(key for own in cells.values() for key in own)}
    extended = []
    for case in cases:
        short = {key: column_of(key) for key in case.inputs if column_of(key) not in taken}
        inputs = {short.get(key, key): value for key, value in case.inputs.items()}
        own = {name: cells[case.key].get(name) for name in names}
        extended.append(replace(case, inputs=inputs | own))
    return extended


def varying_keys(cases: Sequence[Case]) -> list[str]:
    """Of the cases and of their settings."""
    shared = [{"n": case.n, "model": case.options.model, "p": case.options.p} for case in cases]
    return varying(
        [own | case.options.factors | case.inputs for own, case in zip(shared, cases, strict=True)]
    )


def input_columns(cases: list[Case], taken: Sequence[str]) -> tuple[str, ...]:
    """A table's own columns, and after them the cases' inputs."""
    fleet = ["fleet_cost"] if any(case.options.fleet for case in cases) else []
    return tuple(dict.fromkeys([*taken, *fleet, *(name for case in cases for name in case.inputs)]))
