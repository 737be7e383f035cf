"""The Gaussian process and the sampler that it guides, on made-up responses."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from sweep.tuning.samplers import model
from sweep.tuning.samplers.study import AskAndTell
from sweep.tuning.space import Range, Space

SPACE = Space({name: Range((0.0, 1.0)) for name in "xyz"})


def data(effect, count=80, blocks=4, seed=0):
    """Only x matters."""
    rng = np.random.default_rng(seed)
    points = rng.random((count, 3))
    block = np.arange(count) % blocks
    values = effect * (points[:, 0] - 0.3) ** 2 + block + rng.normal(0, 0.3, count)
    return model.Data(SPACE, points, block, values, is_gap=False)


def fitted(trials):
    return model.GaussianProcess(trials, model.fit_hyperparameters(trials))


def test_the_gradient_is_that_of_finite_differences():
    trials = data(5)
    logs = np.array([0.2, -0.5, 0.4, 0.1, -1, -2])
    expected = approx_fprime(logs, lambda at: model.negative_log_likelihood(at, trials)[0], 1e-6)
    assert model.negative_log_likelihood(logs, trials)[1] == pytest.approx(expected, abs=1e-3)


def test_the_posterior_mean_is_that_of_scikit_learn():
    trials = data(5, blocks=1)
    lengths = [0.5, 1, 2]
    ours = model.GaussianProcess(trials, np.log([*lengths, 1.5, 1e-9, 0.2]))
    theirs = GaussianProcessRegressor(1.5 * Matern(lengths, nu=2.5), alpha=0.2, optimizer=None)
    expected = theirs.fit(trials.points, trials.scores).predict(trials.points)
    assert ours.fitted == pytest.approx(expected, abs=1e-3)


def test_importance_is_given_only_where_parameters_matter():
    assert fitted(data(5)).importance()["x"] > 0.8
    assert sum(bool(fitted(data(0, seed=seed)).importance()) for seed in range(20)) <= 1


def test_the_sampler_closes_in_on_a_noisy_minimum():
    rng = np.random.default_rng(0)
    study = AskAndTell("gp", SPACE, [], objectives=1, is_gap=True, batch_size=32, seed=1)
    errors = []
    for _ in range(4):
        batch = [study.ask() for _ in range(32)]
        errors.append([abs(params["x"] - 0.8) + abs(params["y"] - 0.1) for params in batch])
        for number, error in enumerate(errors[-1]):
            study.tell([error * rng.exponential()], block=number % 4)
    assert np.mean(errors[-1]) < np.mean(errors[0]) / 2
