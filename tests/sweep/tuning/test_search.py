"""The loop of a search, with real runs in this process."""

from dataclasses import replace

import optuna
import pytest

from sweep.engine.failures import Failure
from sweep.tuning import designs
from sweep.tuning.objectives import work
from sweep.tuning.search import run_search
from sweep.tuning.store import store_study
from tests.here import computed, designed

SOLVER = """
def sample(search, tries=2, noise=0.0):
    if search.p == 1:
        raise ValueError("my solver needs two hubs")
    for _ in range(tries):
        search.cost(search.rng.choice(search.sites, search.p, replace=False))
"""


@pytest.fixture
def plan_of(tmp_path):
    def plan(*cases, **keys):
        (tmp_path / "mine.py").write_text(SOLVER)
        tune = {
            "settings": {"solver": f"{tmp_path}/mine.py:sample"},
            "ranges": {"tries": [1, 40], "noise": [0.0, 1.0]},
            "budget": 96,
            "parallel": 32,
            "holdout": [{"generate": 9, "p": 2}],
        }
        return designed({"cases": list(cases), "tune": tune | keys})

    return plan


def searched(plan):
    return computed(run_search(plan.searches[0], lambda trials: None), plan.cache.instances)


def test_a_search_spends_its_budget_repeats_itself_and_stores_its_winner(plan_of, tmp_path):
    plan = plan_of({"generate": 10, "instance_seed": [1, 2, 3], "p": 3})
    result = searched(plan)
    assert [len(trial.observations) for trial in result.trials] == [1] * 96
    assert [trial.params for trial in result.trials[:2]] == plan.lead.starts
    assert result.winner.params["tries"] > 20
    assert searched(plan).winner.params == result.winner.params
    store_study(tmp_path, plan.lead, result)
    study = optuna.load_study(study_name="optuna", storage=f"sqlite:///{tmp_path}/optuna.db")
    assert study.best_params == result.winner.params
    assert [t.user_attrs["observed_gap"] for t in study.trials] == [t.gap for t in result.trials]


def test_two_cases_with_one_label_keep_their_own_references(plan_of):
    given = {"generate": 5, "p": 2}
    plan = plan_of(given, given | {"instance_seed": 1}, ranges={"tries": [150, 200]}, trials=3)
    alike = replace(plan.lead, cases=[replace(case, label="5H2") for case in plan.train])
    assert {trial.gap for trial in searched(replace(plan, searches=[alike])).trials} == {0}


def test_a_case_on_which_every_trial_fails_is_named(plan_of):
    plan = plan_of({"generate": 8, "p": [1, 2, 3]}, budget=12)
    with pytest.raises(Failure, match=r"(?s)every trial fails on the case 8H1.*mine.py\", line 4"):
        searched(plan)


def test_a_tuner_can_be_added_as_the_manual_describes(plan_of, monkeypatch):
    def parzen(context, plain, has_paper_levels):
        return [replace(plain, name="parzen", sampler="tpe")]

    monkeypatch.setitem(designs.METHODS, "parzen", parzen)
    plan = plan_of({"generate": 10, "p": 3}, method="parzen", budget=20)
    assert [search.name for search in plan.methods] == ["parzen"]
    assert len(searched(plan).trials) == 20


def test_what_the_final_race_infers_is_what_it_would_have_observed(monkeypatch):
    ranges = {"population": 2, "moves": 1, "stagnation": [1, 24], "mutation": [0.2, 1]}
    keys = {"settings": "memetic", "budget": 8, "ranges": ranges}
    study = {"cases": [{"generate": 16, "instance_seed": [1, 2], "p": 6, "model": "median"}]}

    def race():
        result = searched(designed(study | {"tune": keys | {"holdout": [{"generate": 9, "p": 2}]}}))
        gaps = [[each.gap for each in trial.observations] for trial in result.finalists]
        return (result.winner.params, gaps), sum(len(trial.runs) for trial in result.finalists)

    inferred, fewer = race()
    monkeypatch.setattr(work, "has_no_last_step", lambda n, allocation: False)
    observed, runs = race()
    assert inferred == observed
    assert fewer < runs / 2
