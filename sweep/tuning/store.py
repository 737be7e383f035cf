"""Writes a finished search to the study's optuna.db, for Optuna's own tools to read.

A trial's value is the model's estimate, which is known only when the search has ended. Optuna takes
over 10 ms to add a trial, so the rows are inserted by SQL, into the schema that Optuna has made.
"""

import json
import shlex
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import optuna
from alembic.util import CommandError
from optuna.distributions import distribution_to_json
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy import Connection
from sqlalchemy.exc import DatabaseError

from hubsolver import InputError
from sweep.engine.failures import Failure
from sweep.tuning.samplers.study import distribution_of, silent
from sweep.tuning.search import SearchPlan, SearchResult
from tracking.address import sqlite_logs, sqlite_uri

LOCKED_FOR = 30  # The seconds for which a write waits for another program.

_COLUMNS = {
    "trials": "trial_id number study_id state datetime_start datetime_complete",
    "trial_values": "trial_id objective value value_type",
    "trial_params": "trial_id param_name param_value distribution_json",
    "trial_user_attributes": "trial_id key value_json",
    "trial_system_attributes": "trial_id key value_json",
}


@silent()
def store_study(folder: Path, search: SearchPlan, result: SearchResult) -> None:
    """A study of another design is kept under a longer name."""
    name = search.name
    with _open_storage(folder.absolute() / "optuna.db") as storage:
        names = optuna.get_all_study_names(storage)
        if name in names:
            earlier = optuna.load_study(study_name=name, storage=storage).user_attrs
            if earlier.get("fingerprint") != search.fingerprint:
                kept = f"{name}-{earlier.get('fingerprint')}"
                if kept in names:
                    optuna.delete_study(study_name=kept, storage=storage)
                with storage.engine.begin() as db:
                    renaming = "UPDATE studies SET study_name = ? WHERE study_name = ?"
                    db.exec_driver_sql(renaming, (kept, name))
        objectives = list(search.objective.names)
        directions = [StudyDirection.MINIMIZE] * len(objectives)
        study = optuna.create_study(
            storage=storage, study_name=name, directions=directions, load_if_exists=True
        )
        study.set_metric_names(objectives)
        study.set_user_attr("fingerprint", search.fingerprint)
        study_id = storage.get_study_id_from_name(name)
        with storage.engine.begin() as db:
            _replace_trials(db, study_id, _frozen_trials(search, result))


def _frozen_trials(search: SearchPlan, result: SearchResult) -> Iterator[FrozenTrial]:
    """With one objective, `best_trial` is the winner.

    A winner that was no trial is added as the last, with the value of the best. Trials that it has
    beaten in spite of their values, as in a final race, are marked as infeasible.
    """
    distributions = {name: distribution_of(each) for name, each in search.space.ranges.items()}
    values = {}
    for trial in result.trials:
        if not trial.failure:
            observed, *others = search.objective.values(trial)
            estimate = result.values.get(trial.number, observed)
            values[trial.number] = [observed, *others] if others else [estimate]
    trials = list(result.trials)
    winner = result.winner
    is_single = len(search.objective.names) == 1
    if is_single and winner.number not in values:
        values[winner.number] = min(values.values())
        trials.append(winner)
    for trial in trials:
        own = values.get(trial.number)
        is_beaten = is_single and trial is not winner and own and own <= values[winner.number]
        figures: dict[str, Any] = {}
        if trial.observations:
            figures = {"stopped_early": trial.stopped_early, "evaluations": trial.spent}
            figures["observed_gap"] = trial.gap
        yield optuna.create_trial(
            state=TrialState.COMPLETE if own else TrialState.FAIL,
            values=own,
            params=trial.params,
            distributions={name: distributions[name] for name in trial.params},
            user_attrs=figures,
            constraints={"beaten by the winner": 1.0} if is_beaten else None,
        )


def _replace_trials(db: Connection, study_id: int, trials: Iterator[FrozenTrial]) -> None:
    of_study = "trial_id IN (SELECT trial_id FROM trials WHERE study_id = ?)"
    for table in reversed(_COLUMNS):
        db.exec_driver_sql(f"DELETE FROM {table} WHERE {of_study}", (study_id,))
    first = (db.exec_driver_sql("SELECT max(trial_id) FROM trials").scalar() or 0) + 1
    now = datetime.now().isoformat(" ", "microseconds")
    rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for number, trial in enumerate(trials):
        key = first + number
        rows["trials"].append((key, number, study_id, trial.state.name, now, now))
        rows["trial_values"] += [(key, *each, "FINITE") for each in enumerate(trial.values or ())]
        for name, own in trial.distributions.items():
            value = own.to_internal_repr(trial.params[name])
            rows["trial_params"].append((key, name, value, distribution_to_json(own)))
        for kind, attributes in (("user", trial.user_attrs), ("system", trial.system_attrs)):
            rows[f"trial_{kind}_attributes"] += [
                (key, name, json.dumps(value)) for name, value in attributes.items()
            ]
    for table, names in _COLUMNS.items():
        columns = names.split()
        places = ", ".join("?" * len(columns))
        if rows[table]:
            statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({places})"
            db.exec_driver_sql(statement, rows[table])


@contextmanager
def _open_storage(path: Path) -> Iterator[optuna.storages.RDBStorage]:
    def at(file: Path) -> optuna.storages.RDBStorage:
        waiting = {"connect_args": {"timeout": LOCKED_FOR}}
        return optuna.storages.RDBStorage(sqlite_uri(file), engine_kwargs=waiting)

    def create() -> None:
        """It is made aside, since a kill amid its migrations would spoil it for good."""
        draft = path.with_name(f".{path.name}.draft")
        for stale in [*path.parent.glob(f"{draft.name}*"), *sqlite_logs(path)]:
            stale.unlink(missing_ok=True)
        at(draft).engine.dispose()
        draft.rename(path)

    rebuilt = "move it aside, and the same command rebuilds it from the journal"
    try:
        if not path.exists():
            create()
        try:
            storage = at(path)
        except (RuntimeError, CommandError):
            raise InputError(
                f"made by another version of Optuna than {optuna.__version__}. If an older "
                f"one, run: optuna storage upgrade --storage {shlex.quote(sqlite_uri(path))}. "
                f"Or {rebuilt}",
                path,
            ) from None
        try:
            with storage.engine.connect() as db:  # A reader then holds nothing up.
                db.exec_driver_sql("PRAGMA journal_mode = WAL")
            yield storage
        finally:
            storage.engine.dispose()
    except (optuna.exceptions.StorageInternalError, DatabaseError) as error:
        cause = getattr(error.__cause__ or error, "orig", error.__cause__ or error)
        if "locked" in str(cause):
            raise Failure(
                f"{path}: another program holds it. Close that; the same command resumes"
            ) from None
        if isinstance(cause, sqlite3.OperationalError):
            raise Failure(f"{path}: {cause}") from None
        raise InputError(f"damaged ({cause}); {rebuilt}", path) from None
