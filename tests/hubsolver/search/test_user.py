"""A user's solver, in this process."""

import pickle
import sys
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from hubsolver import InputError, Problem, Settings, evaluate, generate, solve
from hubsolver.core.errors import UserCodeError
from hubsolver.core.functions.source import UserFunction
from hubsolver.search.settings import settings_from, with_checked_parameters
from tests import plain
from tests.processes import ROOT

ANNEAL = f"{ROOT}/examples/solvers/anneal.py:anneal"
PROBLEM = Problem(replace(generate(9), candidates=tuple("1234568")), p=2, existing=["3"])


def every_set(search):
    for hubs in combinations(search.sites, search.p):
        search.cost(hubs)


@pytest.mark.parametrize("model", ["fuzzy", "crisp", "median", "center"])
def test_the_answer_is_the_best_set_evaluated_under_every_model(model):
    problem = replace(PROBLEM, model=model)
    result = solve(problem, Settings(solver=every_set, bound=True))
    assert result.cost == pytest.approx(plain.brute_force(problem))
    assert (result.evaluations, result.gap) == (15, pytest.approx(0, abs=1e-5))


@pytest.mark.parametrize(
    "options", [{"p": 3}, {"p": "free"}, {"p": 3, "model": "median", "allocation": "single"}]
)
def test_the_examples_solve_reproducibly(options):
    problem = Problem(generate(12), **options)
    best = solve(problem, Settings(method="exact")).cost
    wrapper = Settings(
        solver=f"{ROOT}/examples/solvers/wrapper.py:external", depends=["program.py"]
    )
    for chosen, within in ((Settings(solver=ANNEAL), 1.02), (wrapper, 2)):
        first, again = (solve(problem, chosen, seed=4) for _ in range(2))
        assert first.curve == again.curve
        assert best * (1 - 1e-9) <= first.cost <= best * within


def test_a_cap_ends_even_a_solver_that_catches_errors():
    def stubborn(search):
        while True:
            try:
                search.improve(search.rng.choice(search.sites, search.p, replace=False))
            except Exception:
                continue

    result = solve(Problem(generate(40), p=5), Settings(solver=stubborn, max_evaluations=500))
    assert (result.stop_reason, 490 < result.evaluations <= 500) == ("evaluations", True)


def test_improve_reaches_a_local_optimum():
    problem = Problem(generate(20), p=3, model="median")
    result = solve(problem, Settings(solver=lambda search: search.improve([0, 1, 2])))
    hubs = problem.instance.indices(result.hubs)
    assert min(plain.cost(problem, near) for near in plain.swaps(problem, hubs)) >= result.cost


def test_a_solver_that_only_revisits_stops():
    def stuck(search):
        while True:
            search.cost([0, 1])

    result = solve(PROBLEM, Settings(solver=stuck, max_evaluations=5))
    assert (result.stop_reason, result.evaluations) == ("repeating", 1)


def test_smaller_sets_may_be_evaluated_but_are_no_answer():
    def greedy(search):
        hubs = []
        while len(hubs) < search.p:
            spokes = [site for site in search.sites if site not in hubs]
            hubs.append(min(spokes, key=lambda site: search.cost([*hubs, site])))

    expensive = replace(PROBLEM.instance, fixed_cost=np.full(9, 1e9))
    assert len(solve(replace(PROBLEM, instance=expensive), Settings(solver=greedy)).hubs) == 3


def test_a_returned_set_counts_only_if_it_is_better():
    costs = {hubs: plain.cost(PROBLEM, hubs) for hubs in ((0, 1), (3, 4))}
    for evaluated, returned in (list(costs), list(costs)[::-1]):
        solver = lambda search, a=evaluated, b=returned: search.cost(a) and b  # noqa: E731
        result = solve(PROBLEM, Settings(solver=solver))
        assert result.cost == pytest.approx(min(costs.values()))
        assert result.cost == evaluate(PROBLEM, result.hubs).cost


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda search: [0], "the count of hubs is 1, but p is 2"),
        (lambda search: [0, 0], "site 0 is repeated"),
        (lambda search: [0, 2], r"site 2 \('3'\) is a hub already"),
        (lambda search: search.cost([0, 6]), r"site 6 \('7'\) may not become a hub"),
        (lambda search: [0, -1], "there is no site -1"),
        (lambda search: [0.5, 1], "hubs are indices"),
        (lambda search: ["1", "2"], "hubs are indices"),
        (lambda search: None, "no answer"),
        (lambda search: search.cost([0]) and None, "no answer"),
        (lambda search: sys.exit(0), r"it called sys.exit\(0\)"),
        (lambda search: search.problem.instance.flow.fill(0), "read-only"),
    ],
)
def test_a_fault_names_the_solver(act, message):
    def mine(search):
        return act(search)

    with pytest.raises(RuntimeError, match=f"solver mine: .*{message}"):
        solve(PROBLEM, Settings(solver=mine))


def test_a_traceback_has_only_the_users_frames():
    with pytest.raises(UserCodeError) as caught:
        solve(PROBLEM, Settings(solver=lambda search: 1 / 0))
    assert caught.value.traceback.count("File ") == 1
    assert __file__ in caught.value.traceback


def test_parameters_take_the_types_that_the_function_has():
    def mine(search, rate: float, steps=5, tag="a", other=None, fast=False): ...

    given = {"rate": "1e-3", "steps": "1e3", "tag": "0.10", "other": "0.50", "fast": "yes"}
    found = with_checked_parameters(Settings(solver=mine, parameters=given)).parameters
    assert found == {"rate": 0.001, "steps": 1000, "tag": "0.10", "other": 0.5, "fast": True}
    for given, message in [
        ({"rate": 1, "step": 2}, "no parameter 'step'; did you mean 'steps'"),
        ({"rate": "0,5"}, "parameters.rate: should be a valid number"),
        ({}, "parameters.rate: is required"),
    ]:
        with pytest.raises(InputError, match=message):
            solve(PROBLEM, Settings(solver=mine, parameters=given))


def write_solver(folder, hubs):
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(
        "def mine(search):\n    from parts import hubs\n    return hubs.AT"
    )
    (folder / "parts/hubs.py").write_text(f"AT = {hubs}")
    (folder / "unused.py").write_text(str(hubs))
    (folder / "s.yaml").write_text("solver: mine.py:mine")
    return Settings.from_file(folder / "s.yaml")


def test_the_source_that_was_named_runs_whatever_has_become_of_its_files(tmp_path):
    first = write_solver(tmp_path / "a", [0, 1])
    assert set(first.solver.files) == {"mine.py", "parts/hubs.py"}
    assert write_solver(tmp_path / "elsewhere", [0, 1]).search == first.search
    edited = write_solver(tmp_path / "a", [0, 4])
    assert edited.search != first.search
    shipped = pickle.loads(pickle.dumps(first))
    assert [solve(PROBLEM, each).hubs[-1] for each in (edited, shipped, edited)] == ["5", "3", "5"]
    assert "parts" not in sys.modules


def test_a_cell_has_one_digest_until_what_it_uses_changes():
    def cell(file, helper):
        space = {"__name__": "__main__"}
        text = f"def at(): return {helper}\ndef mine(search): return at()"
        exec(compile(text, file, "exec"), space)
        return UserFunction.of(space["mine"], "solver").digest

    assert cell("kernel-1", [0, 1]) == cell("kernel-2", [0, 1]) != cell("kernel-1", [0, 4])


def test_settings_from_elsewhere_run_no_code(tmp_path):
    (tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\ndef f(search): ...")
    fetched = settings_from({"solver": f"{tmp_path}/trap.py:f"}, "models:/x@champion")
    with pytest.raises(InputError, match="no code is run from a registry"):
        solve(PROBLEM, fetched)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "reference", "message"),
    [
        ("", "none.py:f", "none.py: cannot be read"),
        ("", "s.py", "should be FILE.py:FUNCTION"),
        ("def anneal(search): ...", "s.py:aneal", "did you mean 'anneal'"),
        ("x = 1\ndef f(:", "s.py:f", "s.py: line 2"),
        ("import lacking_here", "s.py:f", "(?s)cannot be imported.*line 1.*lacking_here"),
        ("def f(): ...", "s:f", "must take \\(search\\) first"),
    ],
)
def test_a_solver_that_cannot_be_used_is_refused(tmp_path, monkeypatch, text, reference, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.py").write_text(text)
    with pytest.raises(InputError, match=message):
        solve(PROBLEM, Settings(solver=reference))
