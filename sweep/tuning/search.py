"""Optuna: proposing trials, racing them, and keeping the studies.

A search is always replayed from its first trial, in memory. The journal answers for trials already
made, so that takes moments, and a tuning that was killed or is extended needs no repair. Trials are
asked in waves of a fixed size and told in order, each with a sampler seeded by its number, so the
number of workers plays no part.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from random import Random
from statistics import fmean
from typing import Any
from urllib.parse import quote

import optuna
from sqlalchemy.exc import DatabaseError

from sweep.engine.failures import Failure
from sweep.engine.pool import Job
from sweep.engine.replicate import digest
from sweep.study.schema import Tune
from sweep.tuning.design import Arm
from sweep.tuning.space import STEP, WHOLE
from sweep.tuning.trial import Trial, Yardstick, at_own_discounts, measure

FIRST_HEAT = 4  # Cases before a trial can be stopped: fewer can never reach p < 0.1.
LATER_HEATS = 2

optuna.logging.set_verbosity(optuna.logging.ERROR)
warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)


@contextmanager
def open_storage(path: Path) -> Iterator[optuna.storages.RDBStorage]:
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


class Tuner:
    """One arm's search. `on_trial` hears of each trial once it is scored."""

    def __init__(
        self, arm: Arm, tune: Tune, storage: Any, on_trial: Callable[[str, Trial], None]
    ) -> None:
        self._arm, self._tune, self._on_trial = arm, tune, on_trial
        self._fingerprint = arm.fingerprint(tune)
        self._directions = [optuna.study.StudyDirection.MINIMIZE] * len(arm.objectives)
        self._kept = self._stored_study(storage)
        self._earlier = [t.params for t in self._kept.trials if "stopped_early" in t.user_attrs]
        pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1, n_startup_steps=FIRST_HEAT)
        self._study = optuna.create_study(directions=self._directions, pruner=pruner)
        self.trials: list[Trial] = []

    def _stored_study(self, storage: Any) -> optuna.Study:
        """The arm's study. One of an earlier design is kept under a longer name."""
        name = self._arm.name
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
        study.set_metric_names(list(self._arm.objectives))
        study.set_user_attr("fingerprint", self._fingerprint)
        return study

    def run(self, sticks: list[Yardstick], budget: float = math.inf) -> Job[None]:
        """Makes trials until there are enough, or they have spent `budget` evaluations."""
        while len(self.trials) < self._arm.trials and budget > 0:
            size = min(self._tune.parallel, self._arm.trials - len(self.trials))
            wave = [self._ask(len(self.trials) + index) for index in range(size)]
            yield from self._race(wave, sticks)
            for asked, trial in wave:
                if budget > 0:
                    budget -= trial.spent
                    self._tell(asked, trial)

    def _ask(self, number: int) -> tuple[optuna.Trial, Trial]:
        arm, seed = (
            self._arm,
            int(digest(self._arm.cases[0].study_seed, self._arm.name, number)[:8], 16),
        )
        self._study.sampler = (
            optuna.samplers.RandomSampler(seed)
            if arm.random
            else optuna.samplers.TPESampler(
                seed=seed,
                n_startup_trials=10,
                multivariate=True,
                constant_liar=True,
            )
        )
        # A stored trial is taken as it is, whatever a later Optuna would propose.
        for given in (self._earlier[number:] or arm.first[number:])[:1]:
            self._study.enqueue_trial(given)
        asked = self._study.ask()
        chosen = {name: _suggest(asked, name, bounds) for name, bounds in arm.space.items()}
        discounts: dict[str, float] = {
            n: _suggest(asked, n, arm.discounts[n]) for n in ("chi", "gamma") if n in arm.discounts
        }
        if "alpha" in arm.discounts:
            low, high = arm.discounts["alpha"]
            high = min([high, *(round(factor - STEP, 10) for factor in discounts.values())])
            discounts = {"alpha": _suggest(asked, "alpha", [low, max(low, high)])} | discounts
        return asked, Trial(number, chosen | discounts, arm.base | chosen, discounts)

    def _race(self, wave: list[tuple[optuna.Trial, Trial]], sticks: list[Yardstick]) -> Job[None]:
        """Scores a wave, case by case, dropping trials that are clearly worse than the best."""
        own = [sticks] * len(wave)
        if self._arm.discounts:
            own = yield from at_own_discounts([trial for _, trial in wave], sticks)
        racing = self._tune.racing and len(self._directions) == 1 and bool(self.trials)
        count = len(sticks)
        orders = [Random(trial.number).sample(range(count), count) for _, trial in wave]
        ends = (
            [*range(FIRST_HEAT, count, max(LATER_HEATS, count // 8)), count] if racing else [count]
        )
        for start, end in zip([0, *ends], ends, strict=False):
            heat = [
                (asked, trial, case, own[index][case])
                for index, (asked, trial) in enumerate(wave)
                for case in orders[index][start:end]
                if not trial.stopped_early
            ]
            tries = [(trial.settings, stick) for _, trial, _, stick in heat]
            measured = yield from measure(tries, self._tune.seeds, "train")
            for (asked, trial, case, _), rows in zip(heat, measured, strict=True):
                trial.rows += rows
                if len(self._directions) == 1:
                    asked.report(fmean(row["gap"] for row in rows), case)
            for asked, trial in wave if end < count else ():
                with warnings.catch_warnings(action="ignore"):
                    trial.stopped_early = trial.stopped_early or asked.should_prune()

    def _tell(self, asked: optuna.Trial, trial: Trial) -> None:
        # A stopped trial is told its partial mean, which the sampler learns more from than from
        # "pruned". The pruner stops none whose mean is below the best's.
        values = [getattr(trial, objective) for objective in self._arm.objectives]
        if self._arm.base["method"] == "memetic":  # Among equal gaps, fewer evaluations.
            values[0] += 1e-6 * math.log(trial.evaluations)
        asked.set_user_attr("stopped_early", trial.stopped_early)
        asked.set_user_attr("evaluations", trial.spent)
        told = self._study.tell(asked, values)
        if trial.number >= len(self._earlier):
            self._kept.add_trial(told)
        self.trials.append(trial)
        self._on_trial(self._arm.name, trial)

    def importance(self) -> dict[str, float]:
        """Each searched setting's share in explaining the gap, by PED-ANOVA."""
        evaluator = optuna.importance.PedAnovaImportanceEvaluator()
        try:
            with warnings.catch_warnings(action="ignore"):
                shares = optuna.importance.get_param_importances(
                    self._study,
                    evaluator=evaluator,
                    params=list(self._arm.space),
                    target=lambda t: t.values[0],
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
    with warnings.catch_warnings(action="ignore"):
        return round(trial.suggest_float(name, low, high, step=STEP if on_grid else None), 10)
