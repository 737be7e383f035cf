import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from random import Random
from threading import active_count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import Problem, Settings, evaluate, generate, read, solve
from hubsolver.compute import threads
from hubsolver.models.decentralized.evaluator import FuzzyEvaluator
from hubsolver.search import operators
from hubsolver.solving import evaluator_of, search
from sweep import load_settings
from sweep.study.catalog import PUBLISHED
from tests import plain
from tests.hubsolver.published import OTHER_VALUES, published_problem
from tests.hubsolver.strategies import problems
from tests.processes import rows

PAPER = Settings(method="ga")


def test_shipped_settings_are_the_librarys_defaults():
    assert load_settings("paper") == PAPER
    assert load_settings("memetic") == Settings()
    assert (PAPER.population, PAPER.iterations, PAPER.crossover, PAPER.mutation) == (
        20,
        30,
        0.8,
        0.2,
    )


@settings(max_examples=80)
@given(problems(most=14), st.sampled_from(["ga", "memetic"]), st.integers(0, 99))
def test_a_result_obeys_its_problem(problem, method, seed):
    result = solve(problem, Settings(method=method), seed=seed)
    new = result.network.new_hubs
    assert set(problem.existing) <= set(result.hubs)
    assert set(new) <= set(problem.instance.candidates)
    assert problem.p in ("free", len(new))
    assert result.cost == evaluate(problem, new).cost == result.curve[-1][1]


@settings(max_examples=40)
@given(problems(most=10))
def test_no_swap_improves_a_memetic_result(problem):
    result = solve(problem, Settings(population=2, iterations=0))
    for moved in plain.swaps(problem, problem.instance.indices(result.network.new_hubs)):
        assert plain.cost(problem, moved) >= result.cost * (1 - 1e-6)


def test_an_evaluation_is_one_distinct_hub_set():
    evaluated = []

    class Counting(FuzzyEvaluator):
        def cost(self, hubs):
            evaluated.append(hubs)
            return super().cost(hubs)

    result = search(Counting(Problem(generate(30), p=4)), PAPER, seed=1)
    sets = [hubs for hubs in evaluated if len(hubs) == 4]
    assert len(sets) == len(set(sets)) == result.evaluations <= 20 + 30 * 7


@pytest.mark.parametrize("chosen", [PAPER, Settings()])
def test_a_used_evaluator_changes_no_result(chosen):
    problem = Problem(generate(25), p=4)
    evaluator = evaluator_of(problem)
    search(evaluator, Settings(), seed=9)
    warm, cold = search(evaluator, chosen, seed=1), solve(problem, chosen, seed=1)
    assert (warm.hubs, warm.curve, warm.evaluations) == (cold.hubs, cold.curve, cold.evaluations)


def test_ga2_never_loses_to_opening_nothing():
    problem = Problem(generate(20), existing=range(1, 11), p="free")
    for seed in range(10):
        result = solve(problem, Settings(method="ga", population=2, iterations=0), seed=seed)
        assert result.cost <= evaluate(problem).cost


def test_the_papers_start_leans_on_the_last_node_and_the_uniform_one_does_not():
    problem = Problem(generate(50), p=5)

    def with_last_node(start):
        found = operators.Breeder(
            problem, Settings(population=1000, start=start), Random(0)
        ).starting_population()
        return sum(49 in hubs for hubs in found)

    assert with_last_node("paper") > 350
    assert 60 < with_last_node("uniform") < 140


@pytest.mark.parametrize(
    ("chosen", "reason"),
    [
        (PAPER, "iterations"),
        (Settings(method="ga", max_evaluations=50), "evaluations"),
        (Settings(max_evaluations=50), "evaluations"),
        (Settings(method="ga", iterations=10**9, stagnation=3), "stagnation"),
        (Settings(effort=100), "effort"),
        (Settings(iterations=10**9, stagnation=None, effort=None, time_limit=0.05), "time"),
    ],
)
def test_a_search_says_why_it_stopped(chosen, reason):
    result = solve(Problem(generate(40), p=5), chosen)
    assert result.stop_reason == reason
    assert result.evaluations <= (chosen.max_evaluations or result.evaluations)


def test_a_time_limit_cuts_a_descent_short():
    result = solve(Problem(generate(60), p=5), Settings(time_limit=1e-9))
    assert (result.stop_reason, result.evaluations, len(result.hubs)) == ("time", 1, 5)


def test_a_watcher_can_stop_the_search():
    assert solve(Problem(generate(40), p=5), watch=lambda _: True).stop_reason == "interrupted"


def test_published_optima_are_reached_and_not_undercut(data):
    proven = [row for row in rows(PUBLISHED / "published.csv") if row["status"] == "optimal"]
    assert proven
    for row in proven:
        last_digit = 10 ** -len(row["cost"].partition(".")[2])
        assert solve(published_problem(data, row)).cost == pytest.approx(
            float(row["cost"]), abs=last_digit
        )


@pytest.mark.parametrize("method", ["memetic", "exact"])
@pytest.mark.parametrize(("file", "costs", "options", "cost", "hubs"), OTHER_VALUES)
def test_fixed_cost_and_center_optima_are_reached(data, method, file, costs, options, cost, hubs):
    instance = read(data / "ap" / file, fixed_costs=costs and data / "ap" / costs)
    result = solve(Problem(instance, **options), Settings(method=method))
    assert result.cost == pytest.approx(cost, rel=2e-7)
    assert hubs in (None, " ".join(result.hubs))


def test_a_search_with_no_set_left_to_try_stops():
    result = solve(Problem(generate(6), p=2), Settings(method="ga", iterations=10**9, mutation=1))
    assert (result.stop_reason, result.evaluations) == ("exhausted", 15)


def test_work_counts_idle_generations_and_can_be_limited():
    problem, idle = Problem(generate(30), p=3), {"method": "ga", "mutation": 0, "crossover": 0}
    short, long = (solve(problem, Settings(**idle, iterations=count)) for count in (10, 1000))
    assert short.evaluations == long.evaluations
    assert short.work < long.work / 5
    whole = solve(problem)
    cut = search(evaluator_of(problem), Settings(), 0, max_work=whole.work / 3)
    assert (cut.stop_reason, cut.work) == ("work", pytest.approx(whole.work / 3, rel=0.05))


@pytest.mark.parametrize("model", ["fuzzy", "median"])
def test_threads_change_nothing_and_end_with_the_search(monkeypatch, model):
    monkeypatch.setattr(threads, "WORK_A_THREAD", 1e-9)
    problem, before = Problem(generate(40), p=5, model=model, existing=["3"]), active_count()
    with ThreadPoolExecutor() as callers:
        results = callers.map(lambda count: solve(problem, threads=count), (1, 2, 5))
        assert len({(r.hubs, r.curve, r.evaluations, r.work) for r in results}) == 1
    assert active_count() == before


def _cost_with_threads(_):
    return solve(Problem(generate(120), p=10), Settings(effort=2000), threads=2).cost


def test_a_forked_caller_solves_as_its_parent_did():
    cost = _cost_with_threads(None)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(_cost_with_threads, [None]).get(120) == [cost]
