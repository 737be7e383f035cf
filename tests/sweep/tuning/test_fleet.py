"""The fleet and the cover, in studies and tunings."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import sweep
from hubsolver import Settings
from sweep.tuning.objectives import fronts
from tests.browser import opened
from tests.here import said
from tests.processes import ROOT, answer, hubsweep, rows
from tests.stores import client_of, runs
from tests.sweep.tuning.trials import trial

BRAZIL = ROOT / "examples/brazil"
FLEET = ROOT / "examples/brazil-fleet.yaml"
SINGLE = "p=6", "model=median", "allocation=single", f"fleet={FLEET}"


@pytest.mark.system
def test_tuned_discounts_give_the_network_and_the_saving_that_are_stated(tmp_path):
    keys = "tune.discounts.goal=fleet", "tune.trials=24"
    done = hubsweep("tune", BRAZIL, *SINGLE, *keys, cwd=tmp_path)
    assert "made up" in done.stderr
    options = [f"--{key}" for key in SINGLE]
    tuned = answer(
        "solve",
        BRAZIL,
        *options,
        "--config",
        "runs/brazil/best.yaml",
        "--tuned-discounts",
        cwd=tmp_path,
    )
    saving = 100 * (1 - tuned["fleet_cost"] / 65_400_270.39)
    assert saving > 0
    assert f"{saving:.1f}% less than under the paper's factors" in done.stdout
    assert all(hub in done.stdout for hub in tuned["hubs"])
    trials = sweep.load("brazil", workspace=tmp_path / "runs").trials
    assert trials.loc[0, ["alpha", "chi", "gamma", "gap"]].tolist() == [0.1, 0.4, 0.4, 0]
    assert (trials.alpha > trials.chi).any()


@pytest.mark.system
def test_a_tuning_of_the_discounts_alone_keeps_the_tuned_settings(tmp_path):
    best = tmp_path / "runs/brazil/best.yaml"
    best.parent.mkdir(parents=True)
    best.write_text("population: 5")
    hubsweep("tune", BRAZIL, *SINGLE, "tune.discounts.goal=fleet", "tune.trials=3", cwd=tmp_path)
    assert Settings.from_file(best).population == 5
    hubsweep("generate", "--size", 8, "--out", tmp_path / "other.json")
    elsewhere = answer(
        "solve", tmp_path / "other.json", "--p", 2, "--config", best, "--tuned-discounts"
    )
    size, model = elsewhere["warnings"]
    assert "the discounts were tuned on 30 nodes" in size
    assert "the discounts were tuned under median with single allocation" in model


@pytest.mark.system
def test_with_drawn_demand_the_saving_is_judged_on_other_draws(tmp_path):
    keys = "demand_spread=0.2", "demand_seed=1,2", "tune.discounts.goal=fleet", "tune.trials=16"
    assert "In 8 other draws" in hubsweep("tune", BRAZIL, *SINGLE, *keys, cwd=tmp_path).stdout


@pytest.mark.system
def test_the_goal_fleet_needs_a_fleet(tmp_path):
    done = hubsweep("tune", BRAZIL, "p=6", "tune.discounts.goal=fleet", cwd=tmp_path, status=2)
    assert "needs a fleet=FILE" in done.stderr


@pytest.mark.system
def test_a_study_is_evaluated_by_the_fleet_and_marks_a_cover_that_cannot_be_met(tmp_path, page):
    keys = "cover=400,800,3000", "baseline=[São Paulo,Recife]"
    shown = hubsweep("run", BRAZIL, *SINGLE, *keys, cwd=tmp_path).stdout
    folder = tmp_path / "runs/brazil"
    assert "cannot be met" in shown
    unmet, tight, loose = rows(folder / "cover.csv")
    assert "it takes at least" in unmet["cannot_be_met"]
    assert float(tight["cost"]) > float(loose["cost"])
    assert float(rows(folder / "results.csv")[-1]["fleet_cost"]) == pytest.approx(65_400_270.39)
    assert all(
        "fleet_cost" in run.data.metrics for run in runs(client_of(folder.parent), "brazil", "case")
    )
    networks, links = (pd.read_csv(folder / name) for name in ("networks.csv", "links.csv"))
    assert networks.network.tolist() == ["Today", "No hubs", "6 hubs"] * 2
    for row in networks[networks.network != "No hubs"].itertuples():
        own = links[(links.problem == row.problem) & (links.network == row.network)]
        assert 0.9 * row.fleet_cost < own.cost.sum() < row.fleet_cost  # The rest is fixed costs.
    with opened(page, folder / "report.html"):
        expect(page.locator("#panel")).to_contain_text("× trailer")
        expect(page.locator("#answer img")).to_have_attribute(
            "alt", "Cost against the cover. A dashed line marks a cover that cannot be met."
        )


def test_nobody_is_told_to_keep_hubs_that_do_not_cover():
    words = said(
        BRAZIL,
        "p=6",
        "model=median",
        "cover=800",
        "baseline=[São Paulo,Rio de Janeiro,Manaus,Goiânia,Teresina,Aracaju]",
    )
    assert "do not give the cover" in words
    assert "To get there" in words


def test_a_straight_front_has_no_knee():
    def front(*gaps):
        return [trial([gap], evaluations) for evaluations, gap in enumerate(gaps, 1)]

    assert not fronts.bends(front(9, 7.8, 6.9, 6), "evaluations", "gap")
    assert fronts.bends(front(9, 6.5, 6.2, 6), "evaluations", "gap")
