import re
import shutil
from statistics import fmean

import optuna
import pytest

import sweep
from hubsolver import Problem, Settings, generate, solve
from sweep import load_settings
from sweep.study.file import read_study
from tests.browser import opened
from tests.processes import ROOT, answer, hubsweep, rows
from tests.stores import assert_published_once, client_of, runs

pytestmark = pytest.mark.system

STUDY = """
name: small
cases: [{generate: 20, p: 4}]
replicates: {ga1: 2, ga2: 1}
tune:
  method: both
  trials: 14
  max_evaluations: 60
  holdout_seeds: 2
  ranges: {iterations: [10, 300], start: [paper, uniform]}
  train: [{generate: 20, instance_seed: [1, 2, 3, 4, 5, 6], p: 4}]
  discounts: {alpha: [0.1, 0.7], chi: [0.1, 0.8], cases: [{generate: 12, p: 3}]}
  memetic: {trials: 7}
"""


def trials(workspace, arm):
    return optuna.load_study(
        study_name=arm, storage=f"sqlite:///{workspace}/small/optuna.db"
    ).trials


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuning")
    (folder / "s.yaml").write_text(STUDY)
    (folder / "shown.txt").write_text(
        hubsweep("sweep", "s.yaml", "--workers", 2, cwd=folder).stdout
    )
    return folder / "runs"


def test_a_sweep_tunes_then_runs_and_ends_with_the_next_commands(tuned):
    shown = (tuned.parent / "shown.txt").read_text()
    assert {row["settings"] for row in rows(tuned / "small/results.csv")} == {"paper", "best"}
    assert_published_once(client_of(tuned), tuned / "small")
    for text in (
        "GA settings, tested on",
        "random search",
        "Optuna in Taguchi's ranges",
        "hubsweep ui",
        "best.yaml",
    ):
        assert text in shown
    assert shown.count("\n") <= 45


def test_the_tuners_spend_alike_and_keep_to_the_cap(tuned):
    client = client_of(tuned)
    (tuning,) = runs(client, "small", "tuning")
    table = rows(client.download_artifacts(tuning.info.run_id, "contest.csv"))
    spent = {row["settings"]: row["runs spent on tuning"] for row in table}
    assert not spent.pop("the paper's settings")
    assert tuning.data.params["max_evaluations"] == "60"
    assert "population" not in tuning.data.params
    for run in runs(client, "small", "trial"):
        assert run.data.tags["tuner"] == "memetic" or run.data.metrics.get("evaluations", 0) <= 60
    assert len(spent) == 4
    assert all(1 <= int(rival) / int(spent["Optuna"]) < 1.3 for rival in spent.values())
    assert all(10 <= trial.params["population"] <= 30 for trial in trials(tuned, "confined"))


def test_trials_share_seeds_and_references_and_their_tables_give_their_scores(tuned):
    client, seen = client_of(tuned), {}
    for run in runs(client, "small", "trial"):
        if run.data.tags["tuner"] == "optuna":
            table = rows(client.download_artifacts(run.info.run_id, "replicates.csv"))
            gaps = [100 * (float(row["cost"]) / float(row["reference"]) - 1) for row in table]
            assert run.data.metrics["gap"] == pytest.approx(fmean(gaps), abs=1e-7)
            assert run.data.metrics["score"] == run.data.metrics["estimated_gap"]
            for row in table:
                seen.setdefault((row["case"], row["phase"]), set()).add(
                    (row["seed"], row["reference"])
                )
    assert [len(values) for values in seen.values()] == [1] * 12


def test_discounts_keep_alpha_lowest_and_are_evaluated_at_their_own_optimum(tuned):
    found = trials(tuned, "discounts")
    assert len(found) == 14
    for trial in found:
        factors = {name: round(trial.params[name], 10) for name in ("alpha", "chi")}
        assert factors["alpha"] < min(factors["chi"], 0.4)
        best = solve(Problem(generate(12), p=3, **factors), Settings(method="exact"))
        assert trial.values[1] == pytest.approx(best.cost)
        assert trial.values[0] >= -1e-6
        assert "population" in trial.params


def test_the_file_and_the_registry_give_the_same_answer(tuned):
    common = ("solve", ROOT / "examples/brazil", "--p", 4, "--seed", 7, "--workspace", tuned)
    by_file = answer(*common, "--config", tuned / "small/best.yaml")
    by_alias = answer(*common, "--config", "models:/small@champion")
    assert by_file | {"seconds": 0} == by_alias | {"seconds": 0}
    best = load_settings("models:/small/1", workspace=tuned)
    assert best == Settings.from_file(tuned / "small/best.yaml")
    assert (best.method, best.origin["held_out"]["cases"]) == ("memetic", 6)


def test_the_tuning_run_carries_pictures_and_tables(tuned):
    client = client_of(tuned)
    (run,) = runs(client, "small", "tuning")
    files = {file.path for file in client.list_artifacts(run.info.run_id)}
    for name in ("history", "effects", "discounts", "contest"):
        assert {f"{name}.png", f"{name}.csv"} <= files


@pytest.mark.slow
def test_an_extended_study_equals_an_unbroken_one_whatever_the_workers(tuned, tmp_path):
    common = ("tune", tuned.parent / "s.yaml", "--workers", 1, "--workspace", tmp_path)
    for count in (6, 14):
        hubsweep(*common, f"tune.trials={count}")
    for arm in ("optuna", "confined", "random", "discounts", "memetic"):
        ours, theirs = ([(t.params, t.values) for t in trials(w, arm)] for w in (tmp_path, tuned))
        assert ours == theirs
    assert (tmp_path / "small/best.yaml").read_text() == (tuned / "small/best.yaml").read_text()


@pytest.mark.slow
def test_the_alias_moves_only_to_settings_that_beat_the_champion(tuned, tmp_path):
    workspace = shutil.copytree(tuned, tmp_path / "runs")
    champion = load_settings("models:/small@champion", workspace=workspace)
    common = (
        "tune",
        tuned.parent / "s.yaml",
        "tune.method=taguchi",
        "tune.trials=1",
        "tune.discounts=null",
        "--workspace",
        workspace,
    )
    hubsweep(*common, "tune.memetic.ranges={population: 30, stagnation: 30}")
    assert not (workspace / "small/optuna.yaml").exists()  # The earlier tuning's pick.
    assert Settings.from_file(workspace / "small/best.yaml").search == champion.search
    assert load_settings("models:/small@champion", workspace=workspace) == champion
    client = client_of(workspace)
    weak = client.create_model_version(
        "small", "file:///none", tags={"hubsweep.settings": "{method: ga, iterations: 0}"}
    )
    client.set_registered_model_alias("small", "champion", weak.version)
    hubsweep(*common, "tune.memetic.ranges={population: 30, stagnation: 30}")
    assert load_settings("models:/small@champion", workspace=workspace).search == Settings().search


@pytest.mark.slow
def test_one_study_holds_the_pareto_front_and_the_cheapest_discounts(tuned, tmp_path):
    options = (
        "tune.method=optuna",
        "tune.objective=pareto",
        "tune.memetic.trials=0",
        "tune.train=null",
    )
    discounts = "tune.discounts={goal: cost, gamma: [0.3, 0.9]}"
    shown = hubsweep(
        "tune", tuned.parent / "s.yaml", *options, discounts, "--workspace", tmp_path
    ).stdout
    assert "only sit on the lower bounds" in shown
    fast, thorough = (
        Settings.from_file(tmp_path / f"small/{name}.yaml") for name in ("fast", "thorough")
    )
    assert fast.discounts == {"gamma": 0.3}
    values = {
        (t.params["population"], t.params["iterations"]): t.values
        for t in trials(tmp_path, "optuna")
    }
    assert values[thorough.population, thorough.iterations][0] == min(v[0] for v in values.values())
    assert (
        values[fast.population, fast.iterations][1]
        <= values[thorough.population, thorough.iterations][1]
    )


def test_best_is_within_the_tolerance_for_less_work_and_says_so(tuned):
    best = Settings.from_file(tuned / "small/best.yaml")
    held_out = best.origin["held_out"]
    assert (best.origin["nodes"], best.origin["models"]) == ([20, 20], ["fuzzy"])
    assert held_out["times_faster"] > 1.5
    assert (
        0
        <= held_out["mean_gap_percent"]
        <= read_study(tuned.parent / "s.yaml").study.tune.memetic.tolerance
    )
    assert f"{held_out['times_faster']} times faster" in (tuned.parent / "shown.txt").read_text()


def test_one_case_is_never_called_held_out_and_a_free_one_is_left_out(tmp_path):
    hubsweep("generate", "--size", 14, "--out", tmp_path / "net.json")
    (tmp_path / "s.yaml").write_text(
        "cases: [{file: net.json, p: [3, 14], model: center, alpha: 0}]\n"
        "tune: {trials: 2, memetic: {trials: 2}, train: {file: net.json, p: 3, model: center}}"
    )
    shown = hubsweep("tune", "s.yaml", "--tables", cwd=tmp_path).stdout
    assert "12 pairs of a case and a seed" in " ".join(shown.split())
    for text in (
        shown,
        *((tmp_path / "runs/s" / name).read_text() for name in ("report.html", "best.yaml")),
    ):
        assert "training" in text
        assert not re.search("held.out", re.sub("nothing (was|can be) held out", "", text))
    both = ("tune.train=null", "tune.holdout={generate: 9, p: 2}")
    assert "H14 (GA1) is left out" in hubsweep("tune", "s.yaml", *both, cwd=tmp_path).stderr
    assert sweep.load("s", workspace=tmp_path / "runs").trials.gap.max() < 100


def test_the_first_screen_has_the_chosen_settings_and_discounts(tmp_path, page):
    (tmp_path / "s.yaml").write_text(
        "cases: [{generate: [10, 12, 14, 16, 18], p: [2, 3]}]\n"
        "replicates: {ga1: 2, ga2: 1}\n"
        "tune: {method: both, controls: false, budget: 24, max_evaluations: 40,\n"
        "  holdout: [{generate: 11, p: 2}], then_run: {optuna: null, best: null},\n"
        "  discounts: {goal: fleet, trials: 8, cases: [{generate: 12, p: 3, fleet: trucks}]}}"
    )
    shown = hubsweep("sweep", "s.yaml", cwd=tmp_path).stdout.splitlines()
    assert len(shown) <= 46  # One is printed before the work.
    assert max(len(line) for line in shown if "hubsweep" not in line) <= 100
    optuna, best = (Settings.from_file(tmp_path / f"runs/s/{n}.yaml") for n in ("optuna", "best"))
    chosen = [optuna.crossover, optuna.mutation, optuna.population, optuna.iterations]
    page.set_viewport_size({"width": 1280, "height": 800})
    with opened(page, tmp_path / "runs/s/report.html"):
        found = page.locator("tr", has=page.get_by_text("Optuna", exact=True)).all()[:2]
        for row, values in zip(found, (chosen, [*best.discounts.values()]), strict=True):
            assert (
                list(map(float, row.locator("td").all_inner_texts()[1 : len(values) + 1])) == values
            )
        assert found[0].bounding_box()["y"] < 780
