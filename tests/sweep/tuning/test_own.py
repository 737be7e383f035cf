"""Tuning a user's solver, and the champion as MLflow's own model."""

import json
import os
import re
import shutil
import sys
import urllib.request

import pandas as pd
import pytest
import yaml
from playwright.sync_api import expect

import sweep
from hubsolver import generate
from tests.processes import answer, answers, free_port, hubsweep, rows, running, until
from tests.servers import BIN, Service
from tests.stores import client_of, count, loaded, runs

pytestmark = pytest.mark.system

SOLVER = """
def sample(search, tries=2, noise=0.0, move="any"):
    if move == "bad":
        raise ValueError("no such move")
    for _ in range(tries):
        search.cost(search.rng.choice(search.sites, search.p, replace=False))
"""
STUDY = """
cases: [{generate: 14, instance_seed: [1, 2, 3, 4, 5, 6, 7, 8], p: 3}]
tune:
  settings: {solver: mine.py:sample, max_evaluations: 150}
  ranges: {tries: [1, 150], noise: {log: [0.001, 1]}, move: [any, near, bad]}
  starts: [{move: bad}]
  method: both
  controls: false
  trials: 16
  holdout_seeds: 2
"""


def write_study(folder):
    (folder / "mine.py").write_text(SOLVER)
    (folder / "s.yaml").write_text(STUDY)
    instance = generate(12)
    pairs = [
        (f"n{i}", f"n{j}", instance.flow[i, j], instance.distance[i, j])
        for i in range(12)
        for j in range(12)
    ]
    table = pd.DataFrame(pairs, columns=["origin", "destination", "flow", "distance"])
    table.round(3).to_csv(folder / "pairs.csv", index=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    write_study(folder)
    (folder / "shown.txt").write_text(hubsweep("tune", "s.yaml", cwd=folder).stdout)
    return folder


def solved(folder, *options):
    tables = "--flows", "pairs.csv", "--distances", "pairs.csv"
    return answer("solve", *tables, "--p", 3, *options, cwd=folder)


def test_failing_trials_lose_and_the_output_says_what_won_and_why(folder):
    shown = " ".join((folder / "shown.txt").read_text().split())
    for text in (
        "ValueError: no such move",
        "Taguchi",
        "Optuna against the defaults: better",
        "best.yaml has ",
        "tries: 2 →",
    ):
        assert text in shown
    done = sweep.load("s", workspace=folder / "runs")
    assert set(done.trials[done.trials.error.notna()].move) == {"bad"}
    assert (done.best.max_evaluations, done.best.parameters["move"] != "bad") == (150, True)
    judged = done.best.origin["held_out"]
    assert judged["mean_gap_percent"] < judged["defaults_mean_gap_percent"] / 4
    client = client_of(folder / "runs")
    (tuning,) = runs(client, "s", "tuning")
    importance = rows(client.download_artifacts(tuning.info.run_id, "importance.csv"))
    assert importance[0]["setting"] != "noise"
    assert "importance.png" in [file.path for file in client.list_artifacts(tuning.info.run_id)]


def test_best_finds_its_solver_when_copied_alone_or_moved_with_it(folder, tmp_path):
    shutil.copy(folder / "runs/s/best.yaml", tmp_path)
    moved = shutil.copytree(folder, tmp_path / "moved")
    (moved / "mine.py").write_text(SOLVER + "# edited")
    alone = solved(folder, "--config", tmp_path / "best.yaml")
    together = solved(moved, "--config", "runs/s/best.yaml")
    assert alone["cost"] == together["cost"]
    assert [bool(each["warnings"]) for each in (alone, together)] == [False, True]


def test_the_registry_names_the_solver_and_runs_only_the_users_copy(folder):
    champion = "--config", "models:/s@champion"
    refused = hubsweep("solve", "--flows", "pairs.csv", *champion, cwd=folder, status=2)
    assert "--set solver=" in refused.stderr
    named = solved(folder, *champion, "--set", "solver=mine.py:sample")
    assert named["cost"] == solved(folder, "--config", "runs/s/best.yaml")["cost"]
    assert not named["warnings"]
    (folder / "other.py").write_text(SOLVER + "# edited")
    assert (
        "has changed" in solved(folder, *champion, "--set", "solver=other.py:sample")["warnings"][0]
    )


def test_a_killed_tuning_gives_the_same_pick(folder, tmp_path):
    write_study(tmp_path)
    with running(tmp_path, "tune", "s.yaml") as command:
        until(lambda: count(tmp_path / "runs/s", "records") > 60)
        command.family()
        command.process.kill()
        until(lambda: not command.family(), 100)
    assert not (tmp_path / "runs/s/best.yaml").exists()
    hubsweep("tune", "s.yaml", cwd=tmp_path)
    ours, theirs = (
        yaml.safe_load((f / "runs/s/best.yaml").read_text()) for f in (tmp_path, folder)
    )
    assert ours["parameters"] == theirs["parameters"]
    assert ours["origin"]["held_out"] == theirs["origin"]["held_out"]


def test_a_tuning_ends_if_nothing_works(folder, tmp_path):
    options = (
        "tune.ranges={move: bad, tries: [1, 2]}",
        "tune.method=optuna",
        "--workspace",
        tmp_path,
    )
    with running(folder, "tune", "s.yaml", *options) as command:
        assert command.process.wait(200) == 1
        assert "all 2 trials failed" in command.output
        assert command.output.count("Traceback") == 1


def test_mlflow_alone_loads_and_serves_the_champion(folder):
    options = "--model", "median", "--allocation", "single", "--alpha", 1, "--seed", 5
    params = {"p": 3, "model": "median", "allocation": "single", "alpha": 1, "seed": 5}
    expected = solved(folder, "--config", "runs/s/best.yaml", *options)
    named = {"HUBSWEEP_SOLVER": "mine.py:sample"}
    assert loaded(folder, "models:/s@champion", params, named) == (
        expected["cost"],
        expected["hubs"],
    )
    with pytest.raises(AssertionError, match="no code is run from a registry"):
        loaded(folder, "models:/s@champion", params)

    port = free_port()
    serve = [sys.executable, "-m", "mlflow", "models", "serve", "-m", "models:/s@champion"]
    env = os.environ | named | {"MLFLOW_TRACKING_URI": f"sqlite:///{folder}/runs/mlflow.db"}
    env["PATH"] = f"{BIN}{os.pathsep}{env['PATH']}"
    server = Service(
        [*serve, "--env-manager", "local", "-p", port], folder / "log", env=env, cwd=folder
    )

    def post(pairs):
        body = json.dumps({"dataframe_records": pairs.to_dict("records"), "params": params})
        url = f"http://127.0.0.1:{port}/invocations"
        request = urllib.request.Request(url, body.encode(), {"Content-Type": "application/json"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
            return json.load(reply)["predictions"]

    try:
        server.until(lambda: answers(port))
        pairs = pd.read_csv(folder / "pairs.csv")
        assert {row["cost"] for row in post(pairs)} == {expected["cost"]}
        with pytest.raises(urllib.error.HTTPError) as refusal:
            post(pairs.assign(flow=-1))
        assert "the flow -1 is negative" in refusal.value.read().decode()
    finally:
        server.kill()


def test_each_tuner_has_a_view_with_its_parameters_and_a_chart(folder, page):
    with running(folder, "ui") as ui:
        link = until(lambda: re.search(r"s, optuna trials: (http\S+)\n", ui.output))[1]
        page.goto(link)
        expect(page.locator('[role=gridcell][col-id*="tries"]').first).to_be_visible(timeout=60_000)
        expect(page.get_by_text("taguchi trial")).to_have_count(0)
        page.goto(f"{link}&compareRunsMode=CHART")
        expect(page.locator(".parcoords").get_by_text("tries")).to_be_visible(timeout=30_000)
