"""`run`, `tune` and `load`."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from hubsolver import InputError, Settings
from hubsolver.core.files.documents import read_yaml
from hubsolver.core.files.text import tracking_inputs
from hubsolver.search.settings import settings_from
from sweep import pipeline
from sweep.engine.monitor import Monitor, Progress
from sweep.report.tuning.settings import why_not_promoted
from sweep.results.sweep import SweepResults
from sweep.study.catalog import WORKSPACE
from sweep.study.columns import (
    COMPARISON_COLUMNS,
    CURVE_COLUMNS,
    RESULT_COLUMNS,
    SUMMARY_COLUMNS,
    Row,
    input_columns,
)
from sweep.study.file import StudySource
from sweep.study.outcome import stored_outcome
from sweep.tuning.result import stored_tuning
from sweep.workspace.files import joined
from sweep.workspace.folder import reading, studies_in
from sweep.workspace.searches import is_tuning_unfinished, stored_progress, stored_trials

_TRIAL_COLUMNS = ("tuner", "trial", "stopped_early", "gap", "evaluations", "spent")
_TEXT_COLUMNS = (
    "hubs",
    "new_hubs",
    "ga1_hubs",
    "stop_reason",
    "error",
    "settings",
    "verdict",
    "unfair",
    "solver_digest",
)


@dataclass(frozen=True, eq=False)
class Results:
    """All that a study holds. A part that it lacks is an empty frame, or None.

    Args:
        name: The name of the study.
        folder: Where its files are.
        results: A row for each replicate, as in results.csv.
        summary: A row for each case and settings, as in summary.csv.
        trials: A row for each trial of the latest tuning, even if that is unfinished.
        best: The study's best.yaml, as `Settings`.
        notes: What was assumed, and what went wrong on the way.
        comparison: As in comparison.csv, the leader first, where settings share cases.
        curves: A row for each improvement of each replicate, up to 200 of one: `case`, `settings`,
            `phase`, `replicate`, `evaluations`, `seconds` and `cost`.
        searches: For each search of that tuning: `trials_done`, `trials`, the parameters of its
            `leader`, and the leader's `estimated_gap`.

    Example:
        >>> sweep.run("smoke", workers=0).summary["case"].tolist()
        ['10H2', '10H3', '20H2', '20H3']
    """

    name: str
    folder: Path
    results: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    trials: pd.DataFrame = field(repr=False)
    best: Settings | None
    notes: tuple[str, ...] = ()
    comparison: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    searches: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)


def run(
    study: StudySource,
    *overrides: str,
    workspace: str | os.PathLike[str] = WORKSPACE,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Results:
    """Computes the replicates that a study lacks, as `hubsweep run` does.

    Args:
        study: A shipped study's name, a path, or a dict with a study file's keys, in which a
            case's `file` may be an `Instance`. Or an instance, with a case's keys as overrides.
        overrides: Each is "key=value".
        workspace: The folder for studies and for MLflow's store.
        workers: The number of Ray workers. Default: one for each free CPU. With 0, replicates
            are computed in this process, without Ray.
        address: A Ray cluster's. Default: the Ray that this process has started, else
            RAY_ADDRESS, else a private one.
        tracking_uri: An MLflow server or database. Default: MLFLOW_TRACKING_URI, else the
            workspace's store.
        progress: Is given a `Progress` several times a second.

    Raises:
        InputError: For bad input.
        RuntimeError: If work fails. `load` then gives the rest, and the same call resumes.

    Example:
        >>> done = sweep.run("examples/brazil", "p=3..5", workers=0)
        >>> done.summary["p"].tolist()
        [3, 4, 5]
    """
    return _execute(
        "run", study, overrides, Path(workspace), workers, address, tracking_uri, progress
    )


def tune(
    study: StudySource,
    *overrides: str,
    workspace: str | os.PathLike[str] = WORKSPACE,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    progress: Callable[[Progress], object] | None = None,
    finish: bool = False,
) -> Results:
    """Tunes the solver's settings, as `hubsweep tune` does.

    Args:
        study: A shipped study's name, a path, or a dict with a study file's keys, in which a
            case's `file` may be an `Instance`. Or an instance, with a case's keys as overrides.
        overrides: Each is "key=value".
        workspace: The folder for studies and for MLflow's store.
        workers: The number of Ray workers. Default: one for each free CPU. With 0, replicates
            are computed in this process, without Ray.
        address: A Ray cluster's. Default: the Ray that this process has started, else
            RAY_ADDRESS, else a private one.
        tracking_uri: An MLflow server or database. Default: MLFLOW_TRACKING_URI, else the
            workspace's store.
        progress: Is given a `Progress` several times a second.
        finish: Whether to choose from the trials that a stopped tuning has so far.

    Raises:
        InputError: For bad input.
        RuntimeError: If work fails. `load` then gives the rest, and the same call resumes.

    Example:
        >>> tuned = sweep.tune("smoke", "tune.trials=4", "tune.memetic.trials=2", workers=0)
        >>> tuned.best.method
        'memetic'
    """
    return _execute(
        "tune", study, overrides, Path(workspace), workers, address, tracking_uri, progress, finish
    )


def load(name: str, *, workspace: str | os.PathLike[str] = WORKSPACE) -> Results:
    """What a study has stored so far, even while it runs. It computes nothing.

    Args:
        name: The name of the study.
        workspace: The folder that holds it.

    Raises:
        InputError: If there is no such study.

    Example:
        >>> done = sweep.run("smoke", workers=0)
        >>> len(sweep.load("smoke").results)
        24
    """
    studies_in(Path(workspace), name)
    return _stored(Path(workspace) / name)


@tracking_inputs()
def _execute(
    command: pipeline.Command,
    study: StudySource,
    overrides: Sequence[str],
    workspace: Path,
    workers: int | None,
    address: str | None,
    tracking_uri: str | None,
    progress: Callable[[Progress], object] | None,
    finish: bool = False,
) -> Results:
    if workers is not None and not (isinstance(workers, Integral) and workers >= 0):
        raise InputError(f"workers must be a whole number of 0 or more, not {workers!r}")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, such as print, not {progress!r}")
    plan = pipeline.prepare(command, study, overrides, workspace, tracking_uri, finish)
    monitor = Monitor(progress)
    named = repr(os.fspath(study)) if isinstance(study, str | os.PathLike) else "..."
    call = f"sweep.{command}({', '.join([named, *map(repr, overrides)])})"
    done = pipeline.execute(plan, workers and int(workers), address, monitor, call)
    done.check()
    notes = list(dict.fromkeys([*plan.notes, *monitor.warnings]))
    notes += done.publication.warnings("hubsweep sync")
    if done.tuning:
        rejection = why_not_promoted(done.tuning)
        if rejection or done.publication.champion in ("foreign", "taken", "another's"):
            notes += filter(None, [rejection, done.alias_outcome("hubsweep promote")])
    stored = _stored(workspace / plan.name, done.results, notes)
    if stored.best and plan.tuning:  # No file has a notebook's function.
        ours = {(each.role, each.name): each for each in plan.tuning.functions}
        found = {
            each.role: ours.get((each.role, each.name), each) for each in stored.best.functions
        }
        return replace(stored, best=stored.best.model_copy(update=found))
    return stored


def _stored(
    folder: Path, results: SweepResults | None = None, notes: Sequence[str] = ()
) -> Results:
    with reading(folder) as journal:
        results = results or SweepResults.stored(journal)
        tuning = stored_tuning(journal)
        searches = {name: each.figures for name, each in stored_progress(journal).items()}
        tried = tuning.trials if tuning else []
        if is_tuning_unfinished(journal) and searches:
            tried = stored_trials(journal)
        summaries = results.summaries if results else []
        cases = [summary.case for summary in summaries]
        metrics = results.metrics if results else ()
        rows = (row for case in cases for row in stored_outcome(case, journal).rows())
        replicates = _frame(rows, input_columns(cases, (*RESULT_COLUMNS, *metrics)))
        points = (row for case in cases for row in stored_outcome(case, journal).curve_rows())
        curves = pd.DataFrame(points, columns=CURVE_COLUMNS).astype({"seconds": float})
    trials = pd.DataFrame(tried, columns=None if tried else _TRIAL_COLUMNS)
    best = None
    if tuning:
        best = tuning.settings["best"]
        if (folder / "best.yaml").exists():
            best = _best_in(folder / "best.yaml")
    summary = _frame(
        (summary.row() for summary in summaries), input_columns(cases, (*SUMMARY_COLUMNS, *metrics))
    )
    columns, compared = (
        results.comparison_table() if results else (("settings", *COMPARISON_COLUMNS), [])
    )
    comparison = _frame(compared, columns)
    return Results(
        folder.name,
        folder,
        replicates,
        summary,
        trials,
        best,
        tuple(notes),
        comparison,
        curves,
        searches,
    )


def _best_in(file: Path) -> Settings:
    try:
        return Settings.from_file(file)
    except InputError:  # If its solver's file has gone, that is only named.
        return settings_from(read_yaml(file), file)


def _frame(rows: Iterable[Row], columns: Sequence[str]) -> pd.DataFrame:
    frame = pd.DataFrame(
        [[joined(row.get(name)) for name in columns] for row in rows], columns=columns
    )
    # A column without any value would otherwise have no type.
    empty = frame.columns[frame.isna().all()]
    return frame.astype({name: "str" if name in _TEXT_COLUMNS else float for name in empty})
