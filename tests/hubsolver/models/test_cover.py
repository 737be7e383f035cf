import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Problem, Settings, evaluate, generate, solve
from hubsolver.exact import multiple
from hubsolver.models.multiple.evaluator import RouteEvaluator
from tests import plain
from tests.hubsolver.strategies import problems, single_problems
from tests.processes import ROOT

EXACT = Settings(method="exact")
SHARES = st.sampled_from([0.2, 0.35, 0.5, 0.7])


def with_cover(problem, share):
    distance = np.maximum(problem.instance.distance, problem.instance.distance.T)
    return replace(problem, cover=np.quantile(distance, share, method="lower"))


def fewest(problem):
    for size in range(len(problem.candidates) + 1):
        for new in combinations(problem.candidates, size):
            if plain.covers(problem, [(*problem.frozen, *new)] * problem.instance.n):
                return size
    return None


def check_refusal(problem):
    with pytest.raises(InputError) as refusal:
        solve(problem, EXACT)
    if least := re.search(r"at least (\d+) ", str(refusal.value)):
        assert int(least[1]) == fewest(problem) > problem.p
    elif "any number" in str(refusal.value):
        assert fewest(problem) is None


@settings(max_examples=200)
@given(problems(most=8), SHARES)
def test_the_search_and_the_proof_equal_brute_force_and_refusals_are_true(problem, share):
    problem = with_cover(problem, share)
    least = plain.brute_force(problem)
    if least == np.inf:
        check_refusal(problem)
        return
    proof = solve(problem, EXACT)
    assert (proof.cost, proof.stop_reason) == (pytest.approx(least), "optimal")
    assert solve(problem).cost == pytest.approx(least, rel=1e-5)
    hubs = problem.instance.indices(solve(problem, Settings(method="ga", iterations=1)).hubs)
    assert plain.covers(problem, [hubs] * problem.instance.n)


@settings(max_examples=50)
@given(single_problems(most=5), SHARES)
def test_under_single_allocation_a_nodes_own_hub_covers_it(problem, share):
    problem = with_cover(problem, share)
    least = plain.brute_force_single(problem)
    if least == np.inf:
        check_refusal(problem)
        return
    assert solve(problem, EXACT).cost == pytest.approx(least)
    found = solve(problem)
    allocation = [problem.instance.nodes.index(hub) for hub in found.network.allocation.values()]
    assert found.cost == pytest.approx(plain.allocated_cost(problem, allocation))
    assert found.cost == pytest.approx(least)


@pytest.mark.parametrize("model", ["fuzzy", "median", "center"])
def test_the_bound_and_the_programs_keep_to_the_cover(monkeypatch, model):
    monkeypatch.setattr(multiple, "QUICK", 0)
    for family in RouteEvaluator.__subclasses__():
        monkeypatch.setattr(family, "enumerated_up_to", 0)
    remote = generate(11, seed=1)
    quiet = np.where(remote.distance.mean(axis=0) > remote.distance.mean(), 0.01, 1)
    free = Problem(replace(remote, flow=remote.flow * np.outer(quiet, quiet)), model=model, p=3)
    if model == "center":  # Its best hubs seldom leave a place far off, as they do here.
        free = Problem(generate(11, seed=9), model=model, p=3, alpha=1, chi=1, gamma=1)
    covers = (replace(free, cover=km) for km in range(500, 2000, 20))
    problem = next(each for each in covers if fewest(each) <= 3)
    least = plain.brute_force(problem)
    assert plain.brute_force(free) < least < np.inf
    weak = solve(problem, Settings(method="exact", population=2, iterations=0, local_search=0))
    assert (weak.cost, weak.stop_reason) == (pytest.approx(least), "optimal")
    assert solve(problem, Settings(bound=True)).lower_bound <= least * (1 + 1e-9)


def test_a_users_solver_is_led_to_a_cover_and_must_reach_one():
    problem = Problem(generate(30), model="median", p=6, cover=560)
    found = solve(problem, Settings(solver=f"{ROOT}/examples/solvers/anneal.py:anneal"))
    assert (
        evaluate(problem, found.hubs).cost == found.cost > solve(replace(problem, cover=None)).cost
    )
    with pytest.raises(RuntimeError, match=r"its best hubs do not cover: '\d+' is [\d,.]+ km from"):
        solve(problem, Settings(solver=lambda search: range(6)))


def test_a_given_network_that_does_not_cover_is_refused():
    with pytest.raises(InputError, match="from the nearest hub, but the cover is 300 km"):
        evaluate(Problem(generate(9), cover=300), ["1"])
