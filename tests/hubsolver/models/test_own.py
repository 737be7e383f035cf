"""Cost models that are users' functions."""

import math
import pickle
import random
import runpy
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Problem, Settings, evaluate, generate, solve
from hubsolver.core.errors import NoneFound, UserCodeError
from tests.processes import ROOT

EXAMPLES = {
    name: f"{ROOT}/examples/models/{name}.py:cost" for name in ("paper", "green", "fuzzy_demand")
}
GA = Settings(method="ga")


def nearest(problem, hubs, shift=0.0):
    km = problem.instance.distance[:, hubs].min(axis=1)
    return {"cost": problem.instance.flow.sum(axis=1) @ km + shift, "worst_km": km.max()}


def least(problem, sizes):
    sets = (hubs for size in sizes for hubs in combinations(problem.candidates, size))
    return min(evaluate(problem, problem.instance.names(hubs)).cost for hubs in sets)


@settings(max_examples=40)
@given(st.integers(0, 999), st.sets(st.integers(0, 13), max_size=6), st.booleans())
def test_the_numpy_example_equals_fuzzy(seed, hubs, has_extras):
    instance = generate(14, seed)
    options = {}
    if has_extras:
        instance = replace(instance, handling_cost=np.arange(14) / 5)
        options = {"existing": ["3"], "alpha": 0.3, "chi": 0.7}
    names = instance.names(sorted(hubs))
    theirs = evaluate(Problem(instance, **options), names)
    ours = evaluate(Problem(instance, model=EXAMPLES["paper"], **options), names)
    assert (ours.hubs, ours.cost) == (theirs.hubs, pytest.approx(theirs.cost, rel=1e-12))


@pytest.mark.parametrize("p", [3, "free"])
def test_the_papers_ga_finds_the_same_hubs_with_the_numpy_example(p):
    for seed in range(5):
        problems = (Problem(generate(20, seed), model=m, p=p) for m in ("fuzzy", EXAMPLES["paper"]))
        theirs, ours = (solve(problem, GA, seed=seed) for problem in problems)
        assert (ours.hubs, ours.evaluations) == (theirs.hubs, theirs.evaluations)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("paper", {"demand_weight": 1}), ("green", {"price": 2000}), ("fuzzy_demand", {})],
)
def test_the_default_search_reaches_each_examples_optimum(name, parameters):
    for seed in range(20):
        problem = Problem(
            generate(12, seed), model=EXAMPLES[name], model_parameters=parameters, p=2 + seed % 3
        )
        function = runpy.run_path(problem.model.path)["cost"]
        sets = combinations(range(12), problem.p)
        answers = (function(problem, np.array(hubs), **parameters) for hubs in sets)
        costs = [each["cost"] if isinstance(each, dict) else each for each in answers]
        assert solve(problem, seed=seed).cost == pytest.approx(min(costs))


def test_existing_hubs_candidates_a_free_p_and_a_cover_hold():
    def with_fixed_costs(problem, hubs):
        assert hubs.tolist() == sorted(hubs)
        assert 0 in hubs
        return nearest(problem, hubs)["cost"] + 2e4 * len(hubs)

    instance = replace(generate(9, 2), candidates=list("23456"), fixed_cost=np.zeros(9))
    problem = Problem(instance, model=with_fixed_costs, existing=["1"], p="free")
    assert solve(problem).cost == least(problem, range(6))
    free = solve(Problem(generate(9, 2), model=nearest, p=2))
    limit = free.metrics["worst_km"] - 1
    allowed = [
        answer["cost"]
        for hubs in combinations(range(9), 3)
        if (answer := nearest(free.network.problem, list(hubs)))["worst_km"] <= limit
    ]
    assert solve(Problem(generate(9, 2), model=nearest, p=3, cover=limit)).cost == min(allowed)


def test_a_model_that_needs_a_hub_or_forbids_some_is_obeyed():
    def without_the_first(problem, hubs):
        return math.inf if 0 in hubs else nearest(problem, hubs)["cost"] + 1e5 * len(hubs)

    problem = Problem(generate(7), model=without_the_first, p="free")
    allowed = Problem(replace(generate(7), candidates=list("234567")), model=without_the_first)
    assert solve(problem).cost == least(allowed, range(1, 7))
    with pytest.raises(InputError, match="does not allow the hubs 1, 2"):
        evaluate(problem, ["1", "2"])
    never = Problem(generate(30), model=lambda problem, hubs: math.inf, p=5)
    with pytest.raises(NoneFound, match="no hubs were found"):
        solve(never, Settings(method="ga", iterations=10**9, time_limit=0.05))


def test_negative_costs_are_minimized_and_today_is_kept_on_a_tie():
    problem = Problem(generate(9), model=nearest, model_parameters={"shift": -1e9}, p=2)
    assert solve(problem).cost == least(problem, [2]) < 0
    flat = Problem(generate(9), model=lambda problem, hubs: -5, p=2)
    assert solve(flat, baseline=["4", "8"]).hubs == ("4", "8")


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda problem, hubs: 1 / 0, "ZeroDivisionError"),
        (lambda problem, hubs: math.nan, "returned nan as its cost"),
        (lambda problem, hubs: -math.inf, "returned -inf as its cost"),
        (lambda problem, hubs: "12", "cost must be a number, not '12'"),
        (lambda problem, hubs: None, "cost must be a number, not None"),
        (lambda problem, hubs: {"co2": 1}, "must return a cost"),
        (lambda problem, hubs: {"cost": 1, "co2": "much"}, "co2 must be a number"),
        (lambda problem, hubs: {"cost": 1, "co2": math.nan}, "nan as its co2"),
        (lambda problem, hubs: {"cost": 1, "seconds": 1}, "'seconds', and that name is reserved"),
        (lambda problem, hubs, x=1: {"cost": 1, "x": 1}, "'x', and that name is reserved"),
        (lambda problem, hubs: {"cost": 1, "=A1": 1}, "a number's name"),
        (lambda problem, hubs: random.random(), "two costs for the same hubs"),
        (lambda problem, hubs: problem.network(hubs), "should be one of fuzzy"),
    ],
)
@pytest.mark.parametrize("solver", [None, lambda search: [0, 1]])
def test_a_faulty_model_is_named_with_its_fault(function, cause, solver):
    with pytest.raises(UserCodeError, match=f"^model <lambda>: .*{cause}"):
        solve(Problem(generate(8), model=function, p=2), Settings(solver=solver))


@pytest.mark.parametrize(
    ("options", "changes", "cause"),
    [
        ({"fleet": ROOT / "conf/fleets/trucks.yaml"}, {}, "a fleet needs routes"),
        ({"allocation": "single"}, {}, "single allocation does not apply under test_own.py"),
        ({}, {"method": "exact"}, "exact and bound need a lower bound"),
        ({}, {"bound": True}, "exact and bound need a lower bound"),
        ({"model_parameters": {"shif": 1}}, {}, "no parameter 'shif'; did you mean 'shift'"),
        ({"model_parameters": {"shift": "far"}}, {}, "model_parameters.shift: should be a"),
        ({"model_depends": "missing.csv"}, {}, "there is no file"),
    ],
)
def test_what_a_model_cannot_do_is_refused_by_name(options, changes, cause):
    with pytest.raises(InputError, match=cause):
        solve(Problem(generate(8), model=nearest, p=2, **options), Settings(**changes))


def test_a_search_counts_its_work_in_evaluations_and_can_be_stopped():
    problem = Problem(generate(40), model=nearest, p=5)
    results = [solve(problem, Settings(max_evaluations=count)) for count in (500, 2000)]
    assert results[1].work / results[0].work == pytest.approx(4, rel=0.01)
    stopped = solve(problem, watch=lambda now: True)
    assert stopped.stop_reason == "interrupted"
    assert stopped.metrics == evaluate(problem, stopped.hubs).metrics != {}
    with pytest.raises(InputError, match="needs routes"):
        stopped.network.routes()


@pytest.mark.parametrize("model", ["fuzzy", "crisp", "median", "center"])
def test_a_problems_network_is_that_of_evaluate(model):
    problem = Problem(generate(12), model=nearest, existing=["2"], alpha=0.3)
    ours = problem.network(np.array([1, 4, 7]), model=model)
    theirs = evaluate(Problem(generate(12), model=model, existing=["2"], alpha=0.3), ["5", "8"])
    assert (ours.hubs, ours.cost) == (theirs.hubs, theirs.cost)
    assert problem.network([4], model=model).problem is ours.problem
    routes = theirs.routes()
    pairs = tuple(routes[end].cat.codes for end in ("origin", "destination"))
    for name in ("first_hub", "last_hub"):
        assert getattr(ours, name)[pairs].tolist() == routes[name].cat.codes.tolist()
    for name in ("share", "unit_cost"):
        assert getattr(ours, name)[pairs].tolist() == routes[name].tolist()
    assert pickle.loads(pickle.dumps(ours)).cost == ours.cost
