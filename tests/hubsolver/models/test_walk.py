"""`center`'s local search under multiple allocation."""

import pytest
from hypothesis import given, settings

from hubsolver import Problem, read, solve
from tests import plain
from tests.hubsolver.strategies import problems


@settings(max_examples=40)
@given(problems(most=11, models=("center",)))
def test_it_finds_the_optimum_of_a_small_problem(problem):
    assert solve(problem).cost == pytest.approx(plain.brute_force(problem))


def test_it_crosses_the_plateaus_of_a_benchmark(data):
    instance = read(data / "ap/100.3", distance_scale=1)
    problem = Problem(instance, model="center", p=20, alpha=0.2, chi=1, gamma=1)
    assert solve(problem).cost == pytest.approx(19035.3215, abs=1e-4)
