"""Large networks are searched on a sample of their flows. Here small ones count as large."""

import numpy as np
import pytest
from hypothesis import given, settings

from hubsolver import Problem, Settings, evaluate, generate, solve
from hubsolver.models.decentralized import sample
from hubsolver.solving import solver_version
from tests import plain
from tests.hubsolver.strategies import problems


@pytest.fixture
def sampling(monkeypatch):
    monkeypatch.setattr(sample, "LARGE", 0)
    monkeypatch.setattr(sample, "ORIGINS", 4)


def test_a_sample_keeps_heavy_pairs_and_each_origins_total():
    rng = np.random.default_rng(0)
    flow = rng.lognormal(0, 1, (512, 512))
    heavy = tuple(rng.integers(512, size=(2, 30)))
    flow[heavy] = 1e4
    kept = sample.sampled(flow, flow, rng.permutation(512))
    assert (kept[heavy] == 1e4).all()
    assert (kept > 0).mean() == pytest.approx(sample.ORIGINS / 512, rel=0.1)
    sends = kept.any(axis=1)
    assert sends.mean() > 0.95
    assert np.median(kept.sum(axis=1) / flow.sum(axis=1)) == pytest.approx(1)


@settings(max_examples=30)
@given(problems(most=14, models=("fuzzy", "crisp")))
def test_the_answer_is_a_local_optimum_on_all_flows(sampling, problem):
    result = solve(problem, Settings(population=3, iterations=1))
    for moved in plain.swaps(problem, problem.instance.indices(result.network.new_hubs)):
        assert plain.cost(problem, moved) >= result.cost - 2e-6 * result.network.all_direct


def test_it_is_the_same_on_any_number_of_threads(sampling):
    problem = Problem(generate(150), p=6)
    one, two = (solve(problem, Settings(iterations=1), threads=count) for count in (1, 2))
    assert (one.hubs, one.curve, one.work) == (two.hubs, two.curve, two.work)


def test_a_cap_inside_the_first_descent_keeps_its_progress(sampling):
    problem = Problem(generate(60), p=6)
    result = solve(problem, Settings(max_evaluations=200))
    assert result.evaluations <= 200
    assert result.cost == evaluate(problem, result.hubs).cost < result.curve[0][1]


def test_only_the_searches_that_changed_get_new_keys():
    memetic, paper = Settings(), Settings(method="ga")
    assert solver_version(400, "fuzzy", memetic) == solver_version(10, "center", memetic) == 2
    assert solver_version(399, "fuzzy", memetic) == solver_version(900, "median", memetic) == 1
    assert solver_version(900, "fuzzy", paper) == solver_version(10, "center", paper) == 1
