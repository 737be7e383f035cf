"""Optuna: proposing trials, racing them, and keeping the studies.

A search is always replayed from its first trial, in memory. The journal answers for trials already
made, so that takes moments, and a tuning that was killed or is extended needs no repair. Trials are
asked in waves of a fixed size and told in order, each with a sampler seeded by its number, so the
number of workers plays no part.
"""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random
from statistics import fmean
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import optuna
from sqlalchemy.exc import DatabaseError

from sweep.engine.failures import Failure
from sweep.engine.jobs import Job, together
from sweep.engine.quiet import quietly
from sweep.engine.replicate import digest
from sweep.tuning.measuring import Reference, at_own_discounts, observe, solve_references
from sweep.tuning.space import STEP, WHOLE
from sweep.tuning.trial import Trial

if TYPE_CHECKING:
    from sweep.tuning.tuners.optuna_tuner import OptunaTuner

FIRST_ROUND = 4  # Cases before a trial can be stopped: fewer can never reach p < 0.1.
LATER_ROUNDS = 2

Wave = list[tuple[optuna.Trial, Trial]]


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
        return optuna.storages.RDBStorage(f"sqlite:///{quote(str(file), safe='/ ')}")

    if not path.exists():  # Made aside, since a kill amid its migrations would spoil it for good.
        draft = path.with_name(f".{path.name}.draft")
        for stale in path.parent.glob(f"{draft.name}*"):
            stale.unlink()
        at(draft).engine.dispose()
        draft.rename(path)
    try:
        storage = at(path)
        yield storage
        storage.engine.dispose()
    except (optuna.exceptions.StorageInternalError, DatabaseError) as error:
        cause = getattr(error.__cause__ or error, "orig", error.__cause__)
        raise Failure(
            f"{path}: {cause}. If it is damaged, delete it: the journal rebuilds it"
        ) from None


class OptunaStudy:
    @_silent()
    def __init__(
        self, tuner: "OptunaTuner", storage: Any, on_trial: Callable[[Trial], None]
    ) -> None:
        self._tuner, self._tune, self._on_trial = tuner, tuner.tune, on_trial
        self._directions = [optuna.study.StudyDirection.MINIMIZE] * len(tuner.objectives)
        self._kept = self._stored_study(storage)
        self._earlier = [t.params for t in self._kept.trials if "stopped_early" in t.user_attrs]
        pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1, n_startup_steps=FIRST_ROUND)
        self._study = optuna.create_study(directions=self._directions, pruner=pruner)
        self._trials: list[Trial] = []

    def _stored_study(self, storage: Any) -> optuna.Study:
        """The tuner's study. One of an earlier design is kept under a longer name."""
        name = self._tuner.name
        if name in optuna.get_all_study_names(storage):
            study = optuna.load_study(study_name=name, storage=storage)
            earlier = study.user_attrs.get("fingerprint")
            if earlier == self._tuner.fingerprint:
                return study
            with suppress(KeyError):
                optuna.delete_study(study_name=f"{name}-{earlier}", storage=storage)
            if study.trials:
                places = {"from_storage": storage, "to_storage": storage}
                optuna.copy_study(from_study_name=name, to_study_name=f"{name}-{earlier}", **places)
            optuna.delete_study(study_name=name, storage=storage)
        study = optuna.create_study(storage=storage, study_name=name, directions=self._directions)
        study.set_metric_names(list(self._tuner.objectives))
        study.set_user_attr("fingerprint", self._tuner.fingerprint)
        return study

    def run(self, budget: int | None) -> Job[list[Trial]]:
        """Makes trials until there are enough, or they have spent `budget` evaluations."""
        references = yield from solve_references(self._tuner.cases)
        trials, left = self._trials, math.inf if budget is None else budget
        while len(trials) < self._tuner.trials and left > 0:
            size = min(self._tune.parallel, self._tuner.trials - len(trials))
            wave = [self._ask(len(trials) + index) for index in range(size)]
            yield from self._race(wave, references)
            for asked, trial in wave:
                if left > 0:
                    left -= trial.spent
                    self._tell(asked, trial)
                    self._on_trial(trial)
        return trials

    @_silent()
    def _ask(self, number: int) -> tuple[optuna.Trial, Trial]:
        tuner = self._tuner
        seed = int(digest(tuner.cases[0].study_seed, tuner.name, number)[:8], 16)
        if tuner.random:
            self._study.sampler = optuna.samplers.RandomSampler(seed)
        else:
            self._study.sampler = optuna.samplers.TPESampler(
                seed=seed, n_startup_trials=10, multivariate=True, constant_liar=True
            )
        # A stored trial is taken as it is, whatever a later Optuna would propose.
        if number < len(self._earlier):
            self._study.enqueue_trial(self._earlier[number])
        elif number < len(tuner.first):
            self._study.enqueue_trial(tuner.first[number])
        asked = self._study.ask()
        chosen = {name: _suggest(asked, name, bounds) for name, bounds in tuner.space.items()}
        ranges = tuner.discounts
        discounts: dict[str, float] = {
            n: _suggest(asked, n, ranges[n]) for n in ("chi", "gamma") if n in ranges
        }
        if "alpha" in ranges:
            low, high = ranges["alpha"]
            high = min([high, *(round(factor - STEP, 10) for factor in discounts.values())])
            discounts = {"alpha": _suggest(asked, "alpha", [low, max(low, high)])} | discounts
        return asked, Trial(
            number, chosen | discounts, tuner.base.model_copy(update=chosen), discounts
        )

    def _race(self, wave: Wave, references: list[Reference]) -> Job[None]:
        """Scores a wave, a few cases at a time, dropping trials clearly worse than the best."""
        own = [references] * len(wave)
        if self._tuner.discounts:
            own = yield from together(at_own_discounts(trial, references) for _, trial in wave)
        count, ends = len(references), [len(references)]
        if self._tune.racing and len(self._directions) == 1 and self._trials:
            ends = [*range(FIRST_ROUND, count, max(LATER_ROUNDS, count // 8)), count]
        orders = [Random(trial.number).sample(range(count), count) for _, trial in wave]
        for start, end in zip([0, *ends], ends, strict=False):
            yield from together(
                self._try(asked, trial, case, own[index][case])
                for index, (asked, trial) in enumerate(wave)
                for case in orders[index][start:end]
                if not trial.stopped_early
            )
            if end < count:
                with _silent():
                    for asked, trial in wave:
                        trial.stopped_early = trial.stopped_early or asked.should_prune()

    def _try(self, asked: optuna.Trial, trial: Trial, case: int, reference: Reference) -> Job[None]:
        observations = yield from observe(trial.settings, reference, self._tune.seeds, "train")
        trial.observations += observations
        if len(self._directions) == 1:
            asked.report(fmean(each.gap for each in observations), case)

    @_silent()
    def _tell(self, asked: optuna.Trial, trial: Trial) -> None:
        # A stopped trial is told its partial mean, which the sampler learns more from than from
        # "pruned". The pruner stops none whose mean is below the best's.
        values = [getattr(trial, objective) for objective in self._tuner.objectives]
        if self._tuner.base.method == "memetic":  # Among equal gaps, fewer evaluations.
            values[0] += 1e-6 * math.log(trial.evaluations)
        asked.set_user_attr("stopped_early", trial.stopped_early)
        asked.set_user_attr("evaluations", trial.spent)
        told = self._study.tell(asked, values)
        if trial.number >= len(self._earlier):
            self._kept.add_trial(told)
        self._trials.append(trial)

    @_silent()
    def importance(self) -> dict[str, float]:
        """Each searched setting's share in explaining the gap, by PED-ANOVA."""
        try:
            shares = optuna.importance.get_param_importances(
                self._study,
                evaluator=optuna.importance.PedAnovaImportanceEvaluator(),
                params=list(self._tuner.space),
                target=lambda trial: trial.values[0],
            )
        except (ValueError, ZeroDivisionError):  # Too few trials.
            return {}
        return {name: float(share) for name, share in shares.items() if math.isfinite(share)}


def _suggest(trial: optuna.Trial, name: str, bounds: list[Any]) -> Any:
    if isinstance(bounds[0], str):
        return trial.suggest_categorical(name, bounds)
    low, high = bounds
    if name in WHOLE:
        return trial.suggest_int(name, low, high, log=low > 0 and high > 10 * low)
    on_grid = all(round(bound, 2) == bound for bound in bounds)
    return round(trial.suggest_float(name, low, high, step=STEP if on_grid else None), 10)
