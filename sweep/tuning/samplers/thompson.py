"""The default sampler: a Gaussian process chooses among candidates, a batch at a time."""

from collections import deque
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from sweep.tuning.result import Params
from sweep.tuning.samplers.model import (
    Data,
    GaussianProcess,
    encode,
    fit_hyperparameters,
    one_thread,
)
from sweep.tuning.space import Space

CANDIDATES = 256  # At least, and at least four for each trial of a batch.
ELITE = 25  # The most trials around which candidates are drawn.
BANDWIDTH = 0.15  # Of those draws, as a share of each range.
REDRAWN = 1.0  # The parameters of a candidate that are drawn afresh, on average.
TRIES = 20  # To draw a candidate that is not forbidden.
REFIT_AFTER = 1.4  # The growth of the data after which the hyperparameters are fitted again.


class ThompsonSampler(BaseSampler):
    """The first batch is uniform. Each later one is chosen by Thompson sampling.

    As in TPE, candidates are drawn from a mixture of kernels around the best trials, but "best" is
    by the model's fitted values, since a single run is mostly luck.
    """

    def __init__(self, space: Space, is_gap: bool, batch_size: int, seed: int) -> None:
        self._space = space
        self._is_gap = is_gap
        self._batch_size = batch_size
        self._rng = np.random.default_rng(seed)
        self._encoded: list[list[float]] = []
        self._logs = np.empty(0)
        self._fitted_at = 0
        self._batch: deque[Params] = deque()
        self._current: tuple[int, Params] = (-1, {})

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        return {}

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: Any) -> Params:
        return {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, distribution: BaseDistribution
    ) -> Any:
        if self._current[0] != trial.number:
            if not self._batch:
                self._batch = deque(self._propose(study))
            self._current = trial.number, self._batch.popleft()
        return self._current[1][param_name]

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Any) -> None:
        self._batch.clear()

    def _propose(self, study: Study) -> list[Params]:
        trials = [each for each in study.get_trials(deepcopy=False) if "block" in each.user_attrs]
        if not trials:
            return [self._uniform() for _ in range(self._batch_size)]
        self._encoded += [encode(self._space, each.params) for each in trials[len(self._encoded) :]]
        data = Data(
            self._space,
            points=np.array(self._encoded),
            blocks=np.array([each.user_attrs["block"] for each in trials]),
            values=np.array([each.value for each in trials], dtype=float),
            is_gap=self._is_gap,
        )
        with one_thread():
            if len(trials) >= REFIT_AFTER * self._fitted_at:
                self._logs = fit_hyperparameters(data)
                self._fitted_at = len(trials)
            model = GaussianProcess(data, self._logs)
            best = np.argsort(model.fitted, kind="stable")[: min(len(trials) // 10 + 1, ELITE)]
            candidates = [
                self._allowed_near(trials[index].params)
                for index in self._rng.choice(best, max(CANDIDATES, 4 * self._batch_size))
            ]
            points = np.array([encode(self._space, each) for each in candidates])
            chosen: list[int] = []
            for scores in model.draw(points, self._batch_size, self._rng):
                scores[chosen] = np.inf
                chosen.append(int(scores.argmin()))
        return [candidates[index] for index in chosen]

    def _uniform(self) -> Params:
        while (params := self._space.sample(self._rng)) is None:
            pass
        return params

    def _allowed_near(self, params: Params) -> Params:
        draws = (self._near(params) for _ in range(TRIES))
        return next(filter(self._space.allows, draws), params)

    def _near(self, params: Params) -> Params:
        """A draw that falls outside a range lands on its end, where the best value often lies."""
        ranges = self._space.ranges
        shares = np.array(
            [r.share(params[n]) if n in params else np.nan for n, r in ranges.items()]
        )
        steps = np.array([0 if within.is_choice else BANDWIDTH for within in ranges.values()])
        moved = np.clip(shares + steps * self._rng.standard_normal(len(ranges)), 0, 1)
        is_redrawn = np.isnan(shares) | (
            self._rng.random(len(ranges)) < REDRAWN / (len(ranges) + 1)
        )
        return self._space.at(np.where(is_redrawn, self._rng.random(len(ranges)), moved))
