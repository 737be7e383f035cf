"""A Gaussian process over the search space, fitted to noisy trials.

The kernel is Matérn 5/2 with a length scale for each parameter. Each block of trials, that is each
training case, has an offset of its own. The process is kept as a linear model on features from at
most `MOST_POINTS` of the trials (the Nyström approximation). So its cost grows only linearly with
the trials, and a whole function can be drawn from it at once. scikit-learn's process has neither
that nor priors on its hyperparameters.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from sweep.tuning.result import Params
from sweep.tuning.space import Space

MOST_POINTS = 400
DRAWS_AT_ONCE = 64
# The centres of normal priors, with SD 1, on the logarithms of the hyperparameters.
LOG_LENGTH = 0.0
LOG_VARIANCES = (0.0, -2.5, -1.5)  # Of the signal, the blocks' offsets and the noise.
FEWEST_TRIALS = 10  # For a word on what mattered.
EVIDENCE = 3.0  # The log likelihood that parameters must add for them to be said to matter.

_THREADS = ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """The workers need the other cores, and sums must not depend on their number."""
    with _THREADS.limit(limits=1, user_api="blas"):
        yield


def encode(space: Space, params: Params) -> list[float]:
    """Ranges are scaled to 0..1 and choices are one-hot. An inactive parameter is in the middle."""
    columns = []
    for name, within in space.ranges.items():
        if within.is_choice:
            columns += [0.7 * (name in params and params[name] == v) for v in within.values]
        else:
            columns.append(within.share(params[name]) if name in params else 0.5)
    return columns


@dataclass(frozen=True)
class Data:
    """Encoded trials, with their blocks and their values. A failed trial's value is NaN."""

    space: Space
    points: np.ndarray
    blocks: np.ndarray
    values: np.ndarray
    is_gap: bool

    @cached_property
    def owners(self) -> np.ndarray:
        """For each column, the index of its parameter."""
        widths = [len(r.values) if r.is_choice else 1 for r in self.space.ranges.values()]
        return np.repeat(np.arange(len(widths)), widths)

    @cached_property
    def shifted(self) -> np.ndarray:
        """The values, with no gap below 0, and a failure as bad as the worst other trial."""
        values = self.values.copy()
        if self.is_gap:
            for block in np.unique(self.blocks):
                values[self.blocks == block] -= np.nanmin([0, *values[self.blocks == block]])
        worst = 2 * np.nanmax([0, *values]) + 1
        return np.where(np.isnan(values), worst, values)

    @cached_property
    def floor(self) -> float:
        """What is added to a gap before its logarithm is taken."""
        positive = self.shifted[self.shifted > 0]
        return float(np.quantile(positive, 0.25)) if len(positive) else 1.0

    @cached_property
    def raw_scores(self) -> np.ndarray:
        return np.log(self.shifted + self.floor) if self.is_gap else self.shifted

    @cached_property
    def spread(self) -> float:
        return float(self.raw_scores.std()) if np.ptp(self.raw_scores) else 1.0

    @cached_property
    def scores(self) -> np.ndarray:
        return (self.raw_scores - self.raw_scores.mean()) / self.spread

    @cached_property
    def subset(self) -> np.ndarray:
        """The indices of at most `MOST_POINTS` trials, from all stages of the search."""
        return np.sort(np.random.default_rng(0).permutation(len(self.values))[:MOST_POINTS])


def _matern(distances: np.ndarray) -> np.ndarray:
    """`distances` are in length scales, times √5."""
    return (1 + distances + distances**2 / 3) * np.exp(-distances)


def _scaled(data: Data, logs: np.ndarray, points: np.ndarray) -> np.ndarray:
    return points * np.sqrt(5) / np.exp(logs[data.owners])


def negative_log_likelihood(logs: np.ndarray, data: Data) -> tuple[float, np.ndarray]:
    """Of the subset, with its gradient. `logs` has the length scales, then the three variances."""
    signal, offsets, noise = np.exp(logs[-3:])
    points = _scaled(data, logs, data.points[data.subset])
    scores = data.scores[data.subset]
    blocks = data.blocks[data.subset]
    distances = cdist(points, points)
    parts = [
        signal * _matern(distances),
        offsets * (blocks[:, None] == blocks),
        noise * np.eye(len(scores)),
    ]
    factor = linalg.cho_factor(sum(parts), lower=True)
    inverse = linalg.cho_solve(factor, np.eye(len(scores)))
    weights = inverse @ scores
    value = scores @ weights / 2 + np.log(np.diag(factor[0])).sum()
    sensitivity = (inverse - np.outer(weights, weights)) / 2
    slopes = sensitivity * signal * (1 + distances) * np.exp(-distances) / 3
    by_column = 2 * (slopes.sum(axis=0) @ points**2 - (points * (slopes @ points)).sum(axis=0))
    by_length = np.bincount(data.owners, by_column)
    return value, np.array([*by_length, *((sensitivity * part).sum() for part in parts)])


def fit_hyperparameters(data: Data) -> np.ndarray:
    """The logarithms that maximize the posterior."""
    prior = np.array([LOG_LENGTH] * len(data.space.ranges) + [*LOG_VARIANCES])

    def loss(logs: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = negative_log_likelihood(logs, data)
        return value + ((logs - prior) ** 2).sum() / 2, gradient + logs - prior

    bounds = [(centre - 4, centre + 4) for centre in prior]
    found = optimize.minimize(loss, prior, jac=True, bounds=bounds, options={"ftol": 1e-4})
    return found.x.round(3)


class GaussianProcess:
    """The posterior, given all trials and the logarithms of the hyperparameters."""

    def __init__(self, data: Data, logs: np.ndarray) -> None:
        self._data = data
        self._logs = logs
        signal, offsets, noise = np.exp(logs[-3:])
        self._basis = _scaled(data, logs, data.points[data.subset])
        kernel = _matern(cdist(self._basis, self._basis)) + 1e-6 * np.eye(len(self._basis))
        self._root = linalg.cholesky(kernel / signal, lower=True)
        features = self._features(data.points)
        indicators = np.sqrt(offsets) * (data.blocks[:, None] == np.unique(data.blocks))
        design = np.hstack([features, indicators])
        precision = design.T @ design / noise + np.eye(design.shape[1])
        self._factor = linalg.cholesky(precision, lower=True)
        weights = linalg.cho_solve((self._factor, True), design.T @ data.scores / noise)
        self._weights = weights[: len(self._basis)]
        self.fitted = features @ self._weights  # Each trial's score, without its block's offset.

    def _features(self, points: np.ndarray) -> np.ndarray:
        kernel = _matern(cdist(self._basis, _scaled(self._data, self._logs, points)))
        return linalg.solve_triangular(self._root, kernel, lower=True).T

    def draw(
        self, points: np.ndarray, count: int, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """The points' scores under each of `count` functions drawn from the posterior."""
        normal = rng.standard_normal((len(self._factor), count))
        errors = linalg.solve_triangular(self._factor, normal, lower=True, trans="T")
        weights = self._weights[:, None] + errors[: len(self._weights)]
        features = self._features(points)
        for start in range(0, count, DRAWS_AT_ONCE):
            yield from (features @ weights[:, start : start + DRAWS_AT_ONCE]).T

    def estimates(self) -> np.ndarray:
        """Each trial's expected value over all blocks, on the scale of the values."""
        data = self._data
        raw = data.raw_scores.mean() + data.spread * self.fitted
        if not data.is_gap:
            return raw
        # The mean of a gap lies above the exponential of its mean logarithm (Duan's smearing).
        smearing = np.exp(data.raw_scores - raw).mean()
        return np.maximum(np.exp(raw) * smearing - data.floor, 0)

    @one_thread()
    def importance(self) -> dict[str, float] | None:
        """Each parameter's share of the total effects on the score (Sobol), the largest first.

        None if the trials are explained about as well without the parameters.
        """
        data = self._data
        if len(data.scores) < FEWEST_TRIALS or not np.ptp(data.scores):
            return None
        without = self._logs.copy()
        within_blocks = [data.scores[data.blocks == b] for b in np.unique(data.blocks)]
        squares = sum(len(own) * own.var() for own in within_blocks)
        noise = squares / max(len(data.scores) - len(within_blocks), 1)
        without[[-3, -1]] = -20, np.log(noise + 1e-3)
        losses = [negative_log_likelihood(logs, data)[0] for logs in (without, self._logs)]
        if losses[0] - losses[1] < EVIDENCE:
            return None
        space = data.space
        shares, others = np.random.default_rng(0).random((2, 256, len(space.ranges)))

        def predicted(cube: np.ndarray) -> np.ndarray:
            points = np.array([encode(space, space.at(row)) for row in cube])
            return self._features(points) @ self._weights

        before = predicted(shares)
        effects = {}
        for index, (name, within) in enumerate(space.ranges.items()):
            if within.size > 1:
                changed = np.where(np.arange(len(space.ranges)) == index, others, shares)
                effects[name] = float(((predicted(changed) - before) ** 2).mean())
        order = sorted(effects, key=effects.__getitem__, reverse=True)
        return {name: round(effects[name] / sum(effects.values()), 4) for name in order}
