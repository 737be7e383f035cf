"""Large networks are searched on a sample of their flows. Here small ones count as large."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from hubsolver import Problem, Settings, evaluate, generate, solve
from hubsolver.compute.lanes import WIDTH
from hubsolver.models.decentralized import sample
from hubsolver.models.evaluator import evaluator_of
from hubsolver.solving import solver_version
from tests import plain
from tests.hubsolver.strategies import problems
from tests.processes import ROOT


@pytest.fixture
def sampling(monkeypatch):
    monkeypatch.setattr(sample, "LARGE", 0)
    monkeypatch.setattr(sample, "PAIRS", 0)
    monkeypatch.setattr(sample, "ORIGINS", 4)


def test_a_sample_keeps_heavy_pairs_and_the_totals_of_blocks_and_origins():
    rng = np.random.default_rng(0)
    stakes = rng.lognormal(0, 0.3, (512, 32))
    heavy = rng.integers(512, size=30), rng.integers(32, size=30)
    stakes[heavy] = 1e4
    scale = sample.sampled(stakes, 32)
    assert (scale[heavy] == 1).all()
    assert (scale > 0).mean() == pytest.approx(32 / 512, rel=0.1)
    kept = scale * stakes
    assert kept.sum(axis=0) == pytest.approx(stakes.sum(axis=0))
    assert kept.sum(axis=1) == pytest.approx(stakes.sum(axis=1), rel=0.2)


@pytest.mark.parametrize("existing", [(), ("3", "40")])
def test_a_samples_costs_and_swaps_are_the_plain_ones_of_its_flows(existing):
    problem = Problem(generate(70), p=4, existing=existing)
    evaluator = evaluator_of(problem)
    sampled = evaluator._sample(8)
    kernels = sampled._kernels
    scale = kernels._tables.scale[:-1].T * kernels._unit / evaluator._kernels._unit
    position = evaluator._position
    flow = problem.instance.flow * scale[position][:, position // WIDTH]
    assert 0 < (flow > 0).mean() < 0.2
    weighted = replace(problem, instance=replace(problem.instance, flow=flow))
    shift = evaluate(problem, ["1"]).all_direct - evaluate(weighted, ["1"]).all_direct
    hubs, sites = (4, 17, 33, 60), [0, 25, 69]
    swapped = [[sorted({*hubs, site} - {hub}) for hub in hubs] for site in sites]
    expected = np.array([[plain.cost(weighted, each) for each in own] for own in swapped])
    assert sampled.cost(hubs) == pytest.approx(plain.cost(weighted, hubs) + shift)
    assert sampled.neighbours(hubs, sites)[:, :-1] == pytest.approx(expected + shift)


@settings(max_examples=30)
@given(problems(most=14, models=("fuzzy", "crisp")))
def test_the_answer_has_its_true_cost_on_all_flows(sampling, problem):
    result = solve(problem, Settings(population=3, iterations=1))
    hubs = problem.instance.indices(result.network.new_hubs)
    assert result.cost == pytest.approx(plain.cost(problem, hubs))
    assert result.cost <= result.curve[0][1] + 2e-6 * result.network.all_direct


def test_it_finds_the_network_of_a_search_on_all_flows(monkeypatch):
    problem = Problem(generate(sample.LARGE), p=4)
    cost = solve(problem).cost
    monkeypatch.setattr(sample, "LARGE", math.inf)
    assert cost == pytest.approx(solve(problem).cost, rel=1e-3)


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
    def version(n, model, method="memetic", **more):
        return solver_version(n, Problem(generate(5), model=model, **more), Settings(method=method))

    fleet = ROOT / "examples/brazil-fleet.yaml"
    assert version(150, "fuzzy") == version(10, "crisp", "ga", fleet=fleet) == 3
    assert version(10, "center") == 2
    assert version(149, "fuzzy") == version(900, "median") == version(9, "median", fleet=fleet) == 1
    assert version(900, "fuzzy", "ga") == version(10, "center", "ga") == 1
