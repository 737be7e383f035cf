"""Single allocation and capacities."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Instance, Problem, Settings, evaluate, generate, read, solve
from hubsolver.core.errors import NoneFound
from hubsolver.core.solution import Solution
from hubsolver.exact.single import center, median
from hubsolver.exact.single.program import possible
from hubsolver.models.evaluator import evaluator_of
from hubsolver.reading import read_assignment
from hubsolver.reading.jsonfile import to_json
from sweep.study.catalog import PUBLISHED
from tests import plain
from tests.hubsolver.published import published_single
from tests.hubsolver.strategies import single_problems, some_hubs, with_column
from tests.processes import ROOT, rows

EXACT = Settings(method="exact")
POOR_START = Settings(method="exact", population=2, iterations=0, local_search=0)


def in_a_row(demand, capacity, **options):
    """Nodes a, b, c… a kilometre apart, whose flow all goes to a."""
    places, flow = np.arange(len(demand)), np.zeros((len(demand),) * 2)
    flow[:, 0] = demand
    names = [chr(ord("a") + i) for i in places]
    instance = Instance(names, abs(places[:, None] - places), flow, capacity=capacity)
    return Problem(instance, **{"model": "median", "allocation": "single", "p": 2} | options)


@given(single_problems(30), st.integers(0, 99), st.sampled_from([0, 30]))
def test_the_kernels_running_cost_is_the_plain_one(problem, seed, rounds):
    evaluator = evaluator_of(problem)
    solution, objective = evaluator.allocator.allocate(
        some_hubs(problem, seed), rounds=rounds, seed=seed
    )
    if objective < evaluator.ceiling:
        cost = plain.allocated_cost(problem, solution.allocation)
        assert objective == pytest.approx(cost, rel=2e-7 if problem.model == "center" else 1e-9)
        assert evaluator.network(solution).cost == pytest.approx(cost, rel=1e-12)
        assert set(solution.allocation) == {*solution.hubs, *problem.frozen}
    elif solution.allocation is not None:
        assert plain.allocated_cost(problem, solution.allocation) == np.inf


@settings(max_examples=40)
@given(single_problems(6))
def test_exact_agrees_with_brute_force(problem):
    least = plain.brute_force_single(problem)
    if least == np.inf:
        with pytest.raises(InputError, match="no network can keep within the capacities"):
            solve(problem, POOR_START)
    else:
        proof = solve(problem, POOR_START)
        assert (proof.cost, proof.stop_reason) == (pytest.approx(least, rel=2e-7), "optimal")


@given(single_problems(6), st.integers(0, 99))
def test_no_bound_passes_the_optimum_whatever_network_it_starts_from(problem, seed):
    evaluator, least = evaluator_of(problem), plain.brute_force_single(problem)
    members = evaluator.allocator.members(hubs := some_hubs(problem, seed))
    allocation = np.random.default_rng(seed).choice(members, problem.instance.n)
    allocation[members] = members
    if least == np.inf:
        return
    if problem.model == "center":
        bounds = center.bounds(evaluator, 2 * least)
    else:
        bounds = median.bounds(
            evaluator, Solution(hubs, allocation), 2 * least, possible(evaluator)
        )
    assert max(bounds) <= least * (1 + 1e-9) + 1e-9


def test_published_costs_are_reached_and_not_undercut(data):
    table = [
        row for row in rows(PUBLISHED / "published-single.csv") if row["file"].startswith("ap/")
    ]
    for row in table[:-2:2]:
        cost = solve(published_single(data, row)).cost
        assert cost == pytest.approx(float(row["cost"]), rel=1e-5), row


def test_a_problem_too_large_to_prove_gets_a_bound():
    result = solve(Problem(generate(70), model="median", p=9, allocation="single"), EXACT)
    assert result.stop_reason == "too large"
    assert 0 < result.gap < 10


def test_a_capacity_sends_a_node_past_its_nearest_hub():
    problem = in_a_row([1, 1, 1, 1, 5], [2, 0, 0, 0, 7])
    for method in ("ga", "memetic", "exact"):
        network = solve(problem, Settings(method=method)).network
        assert network.allocation == {"a": "a", "b": "a", "c": "e", "d": "e", "e": "e"}
        assert network.loads() == network.capacities == {"a": 2, "e": 7}


def test_a_capacity_may_be_filled_to_the_last_decimal():
    assert solve(in_a_row([0.1, 0.2], [0.3, 0], p=1)).hubs == ("a",)


@pytest.mark.parametrize(
    ("demand", "capacity", "cause"),
    [
        ([2, 2, 2], [2, 2, 3], r"total flow is 6, but the total capacity .* \(2\) is 5"),
        ([1, 1, 9], [8, 8, 8], "9 starts at the node 'c', but none of .* holds more than 8"),
        ([2, 2, 2], [9, 1, 1], "only 1 of the sites can hold their own flow"),
    ],
)
def test_capacities_that_cannot_be_met_are_explained(demand, capacity, cause):
    with pytest.raises(InputError, match=cause):
        solve(in_a_row(demand, capacity))


def test_finding_none_is_told_apart_from_there_being_none():
    problem = in_a_row([2, 2, 2], [3, 3, 3])
    with pytest.raises(NoneFound, match="was found, though one may exist"):
        solve(problem)
    with pytest.raises(InputError, match="cannot be divided among the hubs"):
        solve(problem, EXACT)


def test_an_assignment_is_evaluated_as_it_is_given():
    problem = in_a_row([1, 1, 1, 1], [3, 3, 3, 3], alpha=0.5, chi=1, gamma=1)
    assert evaluate(problem, assignment={"b": "d", "c": "a"}).cost == (2 + 1.5) + 2 + 1.5
    assert evaluate(problem, ["a", "d"]).cost == 1 + 2 + 1.5
    for assignment, cause in (
        ({"b": "a"}, "'c' has no hub, nor have 1 more"),
        ({"b": "a", "c": "a", "d": "a"}, "'a' has a load of 4, but a capacity of 3"),
        ({"b": "a", "a": "d", "c": "d"}, "'a' is a hub, so its hub cannot be 'd'"),
    ):
        with pytest.raises(InputError, match=cause):
            evaluate(problem, assignment=assignment)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Hub;Node\na;b\nA;c\n", None),
        ("b,a\nc,a\n", None),
        ("node,hub\nb,a\nb,c\n", "row 3, column 2: 'b' has the hub 'a' already"),
        ("node,hub\nb,a\nc,x\n", "row 3, column 2: 'x' is not a node"),
        ("one,two\nb,a\nc,a\n", "expected a column headed node and one headed hub"),
    ],
)
def test_an_assignment_is_read_from_a_table(tmp_path, text, cause):
    (path := tmp_path / "today.csv").write_text(text)
    instance = in_a_row([1, 1, 1], None).instance
    if cause:
        with pytest.raises(InputError, match=cause):
            read_assignment(path, instance, None)
    else:
        assert read_assignment(path, instance, None) == {"b": "a", "c": "a"}


def test_capacities_are_read_from_a_column_and_survive_json(tmp_path):
    instance = with_column(tmp_path, "Hub capacity (t)", ["1.200", "", "7"])
    assert instance.capacity.tolist() == [1200, np.inf, 7]
    (path := tmp_path / "a.json").write_text(to_json(instance))
    assert json.loads(path.read_text())["capacity"] == [1200, None, 7]
    assert read(path, first=2).capacity.tolist() == [1200, np.inf]
    assert read(path, capacities="none").capacity is None
    assert "not applied" in Problem(read(path), model="median").warnings[0]
    assert instance.digest == replace(instance, capacity=None).digest


@pytest.mark.parametrize(
    ("heading", "cells", "cause"),
    [
        ("capacity", ["1", "large", "3"], "row 3, column 4: 'large' is not a number"),
        ("capacity", ["1", "-1", "3"], "row 3, column 4: the capacity is negative"),
        ("capcity", ["1", "2", "3"], "did you mean 'capacity'"),
        ("sorting capacity", ["1", "2", "3"], "did you mean 'capacity'"),
        ("capacity;cap", ["1;1", "2;2", "3;3"], "could both be the capacity column"),
    ],
)
def test_faulty_capacities_are_named_unless_they_are_left_out(tmp_path, heading, cells, cause):
    instance = with_column(tmp_path, heading, cells)
    assert solve(Problem(read(tmp_path, capacities="none"), model="median", p=1)).hubs == ("b",)
    with pytest.raises(InputError, match=cause):
        Problem(instance, model="median", p=1, allocation="single")


@settings(max_examples=120)
@given(single_problems(most=7, models=("center",)))
def test_the_default_search_finds_the_optimum_of_a_small_center_problem(problem):
    least = plain.brute_force_single(problem)
    if least < np.inf:
        assert solve(problem).cost == pytest.approx(least)


def test_center_finds_the_better_of_two_candidates():
    five = read(ROOT / "tests/cases/single-center-miss/five.json")
    options = {"p": 1, "chi": 1, "gamma": 1, "alpha": 1.5}
    result = solve(Problem(five, model="center", allocation="single", **options))
    assert (result.network.new_hubs, result.cost) == (("Dale",), 2994)


@pytest.mark.parametrize("seed", [0, 16, 26, 49, 52])
def test_exact_proves_a_network_with_one_dominant_flow(seed):
    rng = np.random.default_rng(seed)
    instance = generate(5, seed)
    flow = instance.flow.copy()
    flow[0, 1] = 10 ** rng.uniform(5, 10)
    distance = rng.uniform(1, 1500, (5, 5)).round() * (1 - np.eye(5))
    options = {"p": 2 + seed % 2, "alpha": [0.2, 0.7, 1.5][seed % 3], "chi": 1, "gamma": 1}
    instance = replace(instance, flow=flow, distance=distance)
    problem = Problem(instance, model="median", allocation="single", **options)
    result = solve(problem, EXACT)
    assert result.stop_reason == "optimal"
    assert result.cost == pytest.approx(plain.brute_force_single(problem), rel=1e-7)
