"""An Optuna study in memory, which a search asks for trials and tells their values.

Trials are asked in batches of a fixed size and told in order, so the number of workers plays no
part. A search is always replayed from its first trial. The journal answers for the runs that were
made already, so a tuning that was killed or is extended needs no repair.
"""

import logging
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from optuna.study import StudyDirection
from optuna.trial import TrialState

from sweep.engine.quiet import quietly
from sweep.tuning.result import Params
from sweep.tuning.samplers.thompson import ThompsonSampler
from sweep.tuning.space import Range, Space

TRIES = 5  # For a sampler to propose something allowed. Then a uniform draw takes its place.


@contextmanager
def silent() -> Iterator[None]:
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


def distribution_of(within: Range) -> BaseDistribution:
    if within.is_choice:
        return CategoricalDistribution(within.values)
    low, high = within.values
    if within.is_whole:
        return IntDistribution(low, high, log=within.is_log)
    return FloatDistribution(low, high, log=within.is_log, step=within.step)


class AskAndTell:
    """Proposes the `starts`, and then what the sampler of that name chooses."""

    @silent()
    def __init__(
        self,
        sampler: str,
        space: Space,
        starts: list[Params],
        objectives: int,
        is_gap: bool,
        batch_size: int,
        seed: int,
    ) -> None:
        samplers: dict[str, BaseSampler] = {
            "gp": ThompsonSampler(space, is_gap, batch_size, seed),
            "tpe": TPESampler(seed=seed, multivariate=True, constant_liar=True),
            "random": RandomSampler(seed),
        }
        directions = [StudyDirection.MINIMIZE] * objectives
        self._study = optuna.create_study(sampler=samplers[sampler], directions=directions)
        self._space = space
        self._starts = deque(starts)
        self._rng = np.random.default_rng(seed)
        self._asked: deque[optuna.Trial] = deque()

    @silent()
    def ask(self) -> Params:
        fixed = self._starts.popleft() if self._starts else None
        for attempt in count(1):
            if fixed:
                self._study.enqueue_trial(fixed)
            trial = self._study.ask()
            params: Params = {}
            for name, within in self._space.ranges.items():
                if self._space.is_active(name, params):
                    params[name] = _suggest(trial, name, within)
            params |= fixed or {}  # With all the digits that were given.
            if self._space.allows(params):
                break
            self._study.tell(trial, state=TrialState.PRUNED)
            fixed = self._space.sample(self._rng) if attempt >= TRIES else None
        self._asked.append(trial)
        return params

    @silent()
    def tell(self, values: list[float] | None, block: int) -> None:
        """Reports the oldest trial that has not been told. Without `values` it has failed."""
        trial = self._asked.popleft()
        trial.set_user_attr("block", block)
        # TPE avoids the neighbourhood of a pruned trial, but would ignore a failed one.
        self._study.tell(trial, values, TrialState.COMPLETE if values else TrialState.PRUNED)


def _suggest(trial: optuna.Trial, name: str, within: Range) -> Any:
    if within.is_choice:
        return trial.suggest_categorical(name, within.values)
    low, high = within.values
    if within.is_whole:
        return trial.suggest_int(name, low, high, log=within.is_log)
    return within.tidied(trial.suggest_float(name, low, high, step=within.step, log=within.is_log))
