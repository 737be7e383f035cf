import pytest
from hypothesis import given, settings

from hubsolver import InputError, Problem, Settings, exact, generate, solve
from tests import plain
from tests.hubsolver.strategies import problems

# A start as poor as can be, so that the proof has to find the optimum itself.
UNAIDED = Settings(method="exact", population=2, iterations=0, local_search=0)


def assert_proven(problem):
    result = solve(problem, UNAIDED)
    assert result.stop_reason == "optimal"
    assert result.cost == pytest.approx(plain.brute_force(problem), rel=1e-7)
    assert (result.lower_bound, result.gap) == (result.cost, 0)


@settings(max_examples=50)
@given(problems(most=8))
def test_enumeration_agrees_with_brute_force(problem):
    assert_proven(problem)


@settings(max_examples=30)
@given(problems(most=8, models=("fuzzy", "crisp", "median")))
def test_the_integer_program_agrees_with_brute_force(monkeypatch, problem):
    monkeypatch.setattr(exact, "method_for", lambda _: exact.program.prove)
    assert_proven(problem)


@pytest.mark.parametrize("p", [7, "free"], ids=["enumeration", "integer program"])
def test_out_of_time_it_gives_a_true_bound_and_claims_no_proof(p):
    problem = Problem(generate(32), p=p)
    result = solve(problem, Settings(method="exact", time_limit=1))
    assert result.stop_reason == "time"
    assert 0 < result.lower_bound < solve(problem).cost
    assert result.gap > 0


def test_a_model_too_large_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"too large for exact: .* about [\d,]+ routes and \d+ GB"):
        solve(Problem(generate(100), p=10), Settings(method="exact"))
