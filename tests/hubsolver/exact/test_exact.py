import shutil
import sys
from itertools import combinations, islice

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Problem, Settings, generate, read, solve
from hubsolver.exact import multiple
from hubsolver.exact.multiple import branching, center, program
from hubsolver.exact.multiple.lagrangian import Relaxation
from hubsolver.models.state import SearchState
from hubsolver.solving import evaluator_of
from tests import plain
from tests.hubsolver.strategies import problems, some_hubs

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


@settings(max_examples=25)
@given(problems(most=8, models=("fuzzy", "crisp", "median")))
def test_the_integer_program_agrees_with_brute_force(monkeypatch, problem):
    monkeypatch.setattr(multiple, "method_for", lambda *_: program.prove)
    assert_proven(problem)


@settings(max_examples=25)
@given(problems(most=9, models=("median",)))
def test_branching_agrees_with_brute_force(monkeypatch, problem):
    monkeypatch.setattr(branching, "QUICK", 0)
    evaluator, least = evaluator_of(problem), plain.brute_force(problem)
    state = SearchState(evaluator.ceiling)
    evaluator.evaluate(state, some_hubs(problem, 0))
    whole = Relaxation(evaluator, state)
    bound = max(islice(whole.bounds(), 5))
    *bounds, last = branching.prove(evaluator, state, whole, bound)
    assert max(bounds, default=0) <= state.curve[0][1] < last
    assert state.best_cost == pytest.approx(least, rel=1e-7)


@settings(max_examples=10)
@given(problems(most=9, models=("center",)))
def test_covering_agrees_with_brute_force(problem):
    evaluator, least = evaluator_of(problem), plain.brute_force(problem)
    state = SearchState(evaluator.ceiling)
    evaluator.evaluate(state, some_hubs(problem, 0))
    bounds = list(center.bounds(evaluator, state, proof=True))
    assert max(bounds) <= least
    assert (bounds[-1], state.best_cost) == pytest.approx((least, least), rel=1e-8)


@settings(max_examples=80)
@given(problems(most=9, models=("fuzzy", "crisp", "median")), st.integers(0, 99))
def test_no_bound_passes_the_optimum_and_no_site_of_it_is_dropped(problem, seed):
    """The incumbent is a random network."""
    evaluator, least = evaluator_of(problem), plain.brute_force(problem)
    state = SearchState(evaluator.ceiling)
    state.best_cost = plain.cost(problem, some_hubs(problem, seed))
    relaxation = Relaxation(evaluator, state)
    bound = max(islice(relaxation.bounds(), 150))
    bound = max([bound, *islice(branching.raised(relaxation, bound), 400)])
    assert bound <= least * (1 + 1e-12) + 1e-9
    certain, possible, sizes = relaxation.choice
    sets = (certain + new for size in sizes for new in combinations(possible, size))
    left = min(plain.cost(problem, new) for new in sets if new or not problem.needs_new_hub)
    assert left == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_branching_raises_a_stalled_bound_but_not_past_the_optimum(seed):
    problem = Problem(generate(16, seed), p=3)
    evaluator, least = evaluator_of(problem), solve(problem, UNAIDED).cost
    state = SearchState(evaluator.ceiling)
    state.best_cost = 1.03 * least
    relaxation = Relaxation(evaluator, state)
    stalled = max(relaxation.bounds())
    assert stalled * 1.001 < max(branching.raised(relaxation, stalled)) <= least * (1 + 1e-12)


def test_the_bound_proves_a_published_optimum_beyond_enumeration(data):
    result = solve(Problem(read(data / "ap/50.3"), p=10), Settings(method="exact"))
    assert (round(result.cost, 2), result.stop_reason) == (100508.95, "optimal")


def test_a_bound_is_close_and_the_same_for_any_threads():
    problem = Problem(generate(36), p=9, existing=["1"])
    one, three = (solve(problem, Settings(bound=True), threads=count) for count in (1, 3))
    assert (one.hubs, one.lower_bound) == (solve(problem).hubs, three.lower_bound)
    assert 0 < one.gap < 4


def test_a_bound_leaves_a_poor_answer_as_it_is():
    problem, capped = Problem(generate(14), p=4), {"method": "ga", "max_evaluations": 5}
    alone, bounded = (solve(problem, Settings(**capped, bound=bound)) for bound in (False, True))
    assert (bounded.curve, bounded.evaluations) == (alone.curve, 5)
    assert bounded.lower_bound == solve(problem).cost < bounded.cost
    assert bounded.stop_reason == "evaluations"


def test_an_interrupted_bound_is_still_one():
    problem = Problem(generate(60), p=9)
    result = solve(problem, Settings(method="ga", bound=True), watch=lambda now: now.lower_bound)
    assert result.stop_reason == "interrupted"
    assert 0 < result.lower_bound < solve(problem).cost


@pytest.mark.parametrize("p", [7, "free"], ids=["enumeration", "integer program"])
def test_out_of_time_it_gives_a_true_bound_and_claims_no_proof(p):
    problem = Problem(generate(32), p=p)
    result = solve(problem, Settings(method="exact", time_limit=1))
    assert result.stop_reason == "time"
    assert 0 < result.lower_bound < solve(problem).cost
    assert result.gap > 0


@pytest.mark.parametrize("wanted", [{"method": "exact"}, {"bound": True}])
def test_a_model_too_large_is_refused_with_its_size(wanted):
    with pytest.raises(InputError, match=r"too large for .* 27,270,901, and a bound's limit"):
        solve(Problem(generate(301), p=10), Settings(**wanted))


@pytest.mark.parametrize("size", [6, 30])  # The larger program does not fit into the pipe.
def test_a_highs_that_dies_is_named_and_the_network_is_kept(monkeypatch, size):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    monkeypatch.setattr(multiple, "_is_relaxed", lambda _evaluator: False)
    monkeypatch.setattr(multiple, "method_for", lambda *_: program.prove)
    result = solve(Problem(generate(size), p=3), UNAIDED)
    assert (result.stop_reason, len(result.hubs)) == ("solver died", 3)
