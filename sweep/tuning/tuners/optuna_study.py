"""Optuna: proposing trials, judging races, and keeping the studies.

A search is always replayed from its first trial, in memory. The journal answers for trials already
made, so that takes moments, and a tuning that was killed or is extended needs no repair. Trials are
asked in batches of a fixed size and told in order, each with a sampler seeded by its number, so the
number of workers plays no part.
"""

import logging
import math
import shlex
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
import optuna
from alembic.util import CommandError
from sqlalchemy.exc import DatabaseError

from hubsolver import InputError
from sweep.engine.failures import Failure
from sweep.engine.quiet import quietly
from sweep.engine.replicate import digest
from sweep.results.paired import p_of_greater
from sweep.tuning.discounts import Ends, alpha_ends
from sweep.tuning.space import Range, configured
from sweep.tuning.trial import Trial
from sweep.tuning.tuners.study_spec import StudySpec
from tracking.address import sqlite_uri

FEWEST_CASES = 4  # Before a trial can be stopped: fewer can never reach the level.
RACE_LEVEL = 0.1
LOCKED_FOR = 30  # The seconds for which a write waits for another program.


@contextmanager
def _silent() -> Iterator[None]:
    """Keeps Optuna quiet for a call, and leaves its loggers as the caller has set them."""
    with quietly():
        loggers = [logging.getLogger(name) for name in ("optuna", "alembic")]
        levels = [logger.level for logger in loggers]
        try:
            for logger in loggers:
                logger.setLevel(logging.ERROR)
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


@contextmanager
def open_storage(path: Path) -> Iterator[optuna.storages.RDBStorage]:
    @_silent()
    def at(file: Path) -> optuna.storages.RDBStorage:
        waiting = {"connect_args": {"timeout": LOCKED_FOR}}
        return optuna.storages.RDBStorage(sqlite_uri(file), engine_kwargs=waiting)

    if not path.exists():  # Made aside, since a kill amid its migrations would spoil it for good.
        draft = path.with_name(f".{path.name}.draft")
        for stale in [*path.parent.glob(f"{draft.name}*"), *path.parent.glob(f"{path.name}-*")]:
            stale.unlink()
        at(draft).engine.dispose()
        draft.rename(path)
    rebuilt = "move it aside, and the same command rebuilds it from the journal"
    try:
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


class OptunaStudy:
    """`fingerprint` changes when earlier trials no longer belong to the question."""

    @_silent()
    def __init__(self, question: StudySpec, fingerprint: str, storage: Any) -> None:
        self._question = question
        self._fingerprint = fingerprint
        self._first = question.grid or question.starts
        self._directions = [optuna.study.StudyDirection.MINIMIZE] * len(question.objectives)
        self._kept = self._stored_study(storage)
        self._earlier = [t.params for t in self._kept.trials if "stopped_early" in t.user_attrs]
        self._study = optuna.create_study(directions=self._directions)
        self._asked: list[optuna.Trial] = []

    def _stored_study(self, storage: Any) -> optuna.Study:
        """The tuner's study. One of an earlier design is kept under a longer name."""
        name = self._question.name
        if name in optuna.get_all_study_names(storage):
            study = optuna.load_study(study_name=name, storage=storage)
            earlier = study.user_attrs.get("fingerprint")
            if earlier == self._fingerprint:
                return study
            with suppress(KeyError):
                optuna.delete_study(study_name=f"{name}-{earlier}", storage=storage)
            if study.trials:
                places = {"from_storage": storage, "to_storage": storage}
                optuna.copy_study(from_study_name=name, to_study_name=f"{name}-{earlier}", **places)
            optuna.delete_study(study_name=name, storage=storage)
        study = optuna.create_study(storage=storage, study_name=name, directions=self._directions)
        study.set_metric_names(list(self._question.objectives))
        study.set_user_attr("fingerprint", self._fingerprint)
        return study

    @_silent()
    def ask(self) -> Trial:
        question = self._question
        number = len(self._asked)
        seed = int(digest(question.seed, question.name, number)[:8], 16)
        if question.random:
            self._study.sampler = optuna.samplers.RandomSampler(seed)
        else:
            self._study.sampler = optuna.samplers.TPESampler(
                seed=seed,
                n_startup_trials=question.startup_trials,
                multivariate=True,
                constant_liar=True,
            )
        # A stored trial is taken as it is, whatever a later Optuna would propose.
        if number < len(self._earlier):
            self._study.enqueue_trial(self._earlier[number])
        elif number < len(self._first):
            self._study.enqueue_trial(self._first[number])
        asked = self._study.ask()
        self._asked.append(asked)
        chosen = {name: _suggest(asked, name, bounds) for name, bounds in question.space.items()}
        if number < len(self._first):  # With all the digits that were given.
            chosen |= {name: asked.params[name] for name in self._first[number] if name in chosen}
        ends = question.discounts
        if question.is_ordered:
            discounts = _ordered_factors(asked, ends)
        else:
            discounts = {name: round(asked.suggest_float(name, *ends[name]), 6) for name in ends}
        settings = configured(question.base, chosen)
        return Trial(number, chosen | discounts, settings, discounts)

    @_silent()
    def report(self, trial: Trial, case: int, gap: float) -> None:
        self._asked[trial.number].report(gap, case)

    @_silent()
    def should_prune(self, trial: Trial) -> bool:
        """Whether the gaps reported so far are clearly worse than the best trial's."""
        own = self._study.get_trials(deepcopy=False)[trial.number].intermediate_values
        best = self._study.best_trial.intermediate_values
        differences = np.array([own[case] - best[case] for case in sorted(own.keys() & best)])
        if len(differences) < FEWEST_CASES or fmean(own.values()) <= fmean(best.values()):
            return False
        # Optuna's WilcoxonPruner does the same, but takes seconds over tied gaps.
        return p_of_greater(differences) < RACE_LEVEL

    @_silent()
    def tell(self, trial: Trial, values: list[float]) -> None:
        """A stopped trial is told its partial value, which says more than "pruned" would."""
        asked = self._asked[trial.number]
        asked.set_user_attr("stopped_early", trial.stopped_early)
        asked.set_user_attr("evaluations", trial.spent)
        told = self._study.tell(asked, values)
        if trial.number >= len(self._earlier):
            self._kept.add_trial(told)

    @_silent()
    def importance(self) -> dict[str, float]:
        """Each searched setting's share in explaining the gap, by PED-ANOVA."""
        try:
            shares = optuna.importance.get_param_importances(
                self._study,
                evaluator=optuna.importance.PedAnovaImportanceEvaluator(),
                params=[name for name, each in self._question.space.items() if each.size > 1],
                target=lambda trial: trial.values[0],
            )
        except (ValueError, ZeroDivisionError):  # Too few trials.
            return {}
        return {name: float(share) for name, share in shares.items() if math.isfinite(share)}


def _ordered_factors(trial: optuna.Trial, ends: Ends) -> dict[str, float]:
    others = {name: _factor(trial, name, ends[name]) for name in ends if name != "alpha"}
    if "alpha" not in ends:
        return others
    return {"alpha": _factor(trial, "alpha", alpha_ends(ends, others))} | others


def _factor(trial: optuna.Trial, name: str, ends: list[float]) -> float:
    low, high = ends
    return round(trial.suggest_float(name, low, high, step=Range.in_hundredths(*ends).step), 10)


def _suggest(trial: optuna.Trial, name: str, within: Range) -> Any:
    if within.is_choice:
        return trial.suggest_categorical(name, within.values)
    low, high = within.values
    if within.is_whole:
        return trial.suggest_int(name, low, high, log=within.is_log)
    return within.tidied(trial.suggest_float(name, low, high, step=within.step, log=within.is_log))
