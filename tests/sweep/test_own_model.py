"""A user's model and operators in studies, tunings, reports and exports."""

import json
import shutil

import pandas as pd
import pytest

import sweep
from hubsolver import InputError, Problem, Settings, evaluate, generate
from hubsolver.core.reserved import is_reserved
from sweep.study.columns import RESULT_COLUMNS, SUMMARY_COLUMNS
from tests.browser import opened
from tests.processes import answer, hubsweep, invoked, python, rows
from tests.servers import ray_cluster
from tests.stores import client_of, results, runs
from tracking.champion import Champion

MODELS = """
import os, random, time
from pathlib import Path
import numpy as np
import helper

OWN = random.random()

def cost(problem, hubs, price=1.0):
    print("evaluating")
    network = problem.network(hubs, model="median")
    km = helper.reach(problem, hubs) * float(Path(__file__).with_name("rate.txt").read_text())
    return {"cost": network.cost + price * km, "km": km}

def pays_always(problem, hubs):
    return helper.reach(problem, hubs) + problem.instance.fixed_cost[hubs].sum()

def pays_once(problem, hubs):
    return helper.reach(problem, hubs) + problem.opening_cost[hubs].sum()

def profit(problem, hubs):
    return helper.reach(problem, hubs) - 1e9

def raises(problem, hubs):
    return {}["mine"]

def crashes(problem, hubs):
    os._exit(3)

def hangs(problem, hubs):
    time.sleep(1000)

def by_process(problem, hubs):
    return 1 + OWN

def shift(problem, rng, hubs, step=1):
    return [(hub + step) % problem.instance.n for hub in hubs]
"""
HELPER = "def reach(problem, hubs): return 5 * problem.instance.distance[:, hubs].min(axis=1).sum()"
STUDY = """
cases:
  - {generate: 12, p: 3, model: code/mine.py:cost, model_depends: rate.txt,
     model_parameters: {price: [0, 40]}}
settings: {method: ga, mutation_operator: [nearby, code/mine.py:shift]}
replicates: {ga1: 3, ga2: 2}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "code").mkdir()
    for name, text in {"mine.py": MODELS, "helper.py": HELPER, "rate.txt": "2"}.items():
        (tmp_path / "code" / name).write_text(text)
    (tmp_path / "s.yaml").write_text(STUDY)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def study(function, **keys):
    case = {"generate": 10, "p": 2, "model": f"code/mine.py:{function}"}
    return {"cases": [case], "replicates": {"ga1": 2, "ga2": 2}} | keys


def test_no_column_can_be_taken_by_a_models_number():
    assert all(map(is_reserved, RESULT_COLUMNS + SUMMARY_COLUMNS))


@pytest.mark.system
def test_a_study_records_the_numbers_keeps_the_source_and_notices_an_edit(folder, page):
    assert "The best networks by price" in hubsweep("run", "s.yaml").stdout
    first = results(folder / "runs/s")
    for row in first:
        options = {"model_parameters": {"price": row["price"]}, "model_depends": "rate.txt"}
        problem = Problem(generate(12), model="code/mine.py:cost", **options)
        assert float(row["km"]) == evaluate(problem, row["hubs"].split(";")).metrics["km"]
    assert {row["mutation_operator"] for row in first} == {"nearby", "mine.py:shift"}
    client = client_of(folder / "runs")
    cases = [run.data for run in runs(client, "s", "case")]
    summary = rows(folder / "runs/s/summary.csv")
    assert sorted(each.metrics["km"] for each in cases) == sorted(float(r["km"]) for r in summary)
    assert max(each.metrics["mean_gap"] for each in cases) < 20  # Prices are not compared.
    (source,) = runs(client, "s", "model")
    kept = {each.path for each in client.list_artifacts(source.info.run_id)}
    assert kept == {"mine.py", "helper.py", "rate.txt"}
    assert {each.params["model_digest"] for each in cases} == {source.data.params["model_digest"]}

    shutil.move(folder / "code", folder / "away")
    hubsweep("report", "s", "--export", "out")
    assert (folder / "out/figure-by-price.pdf").exists()
    with opened(page, folder / "runs/s/report.html"):
        assert page.locator(".label.hub").count() >= 3
    assert "Computed 0 replicates" in hubsweep("run", "runs/s/study.yaml").stdout
    shutil.move(folder / "away", folder / "code")
    (folder / "code/rate.txt").write_text("3")
    done = hubsweep("run", "s.yaml")
    assert "rate.txt has changed" in done.stderr
    assert results(folder / "runs/s")[0]["km"] != first[0]["km"]


@pytest.mark.system
def test_a_clusters_workers_need_none_of_the_files(folder, monkeypatch):
    def remove_files(_):
        shutil.rmtree("code", ignore_errors=True)

    sweep.run("s.yaml", workers=0, workspace="alone")
    with ray_cluster() as cluster:
        cluster.add()
        for name, value in cluster.env.items():
            monkeypatch.setenv(name, value)
        sweep.run("s.yaml", address=cluster.address, progress=remove_files)
    assert not (folder / "code").exists()
    assert results(folder / "runs/s") == results(folder / "alone/s")


@pytest.mark.system
def test_a_total_cost_pays_for_each_hub_once_and_no_negative_cost_has_a_gap(folder):
    names = ["pays_always", "pays_once", "profit"]
    case = {"generate": 10, "p": 2, "model": [f"code/mine.py:{name}" for name in names]}
    done = sweep.run(study("") | {"cases": [case], "settings": ["paper", "memetic"]}, workers=0)
    for row in done.summary.itertuples():
        problem = Problem(generate(10), model=f"code/{row.model}")
        assert row.cost == pytest.approx(evaluate(problem, row.hubs.split(";")).cost)
    cases = [run.data for run in runs(client_of(folder / "runs"), "study", "case")]
    assert all(("mean_gap" in each.metrics) == (each.metrics["cost"] > 0) for each in cases)
    assert "no gaps in 1 case" in (done.folder / "report.html").read_text()
    with pytest.raises(InputError, match="costs 0 or less, so there is no gap"):
        sweep.tune(study("profit", name="other"), workers=0)


@pytest.mark.system
def test_each_faulty_model_costs_only_its_own_replicates(folder):
    names = ["pays_once", "raises", "crashes", "hangs"]
    case = {"generate": 10, "p": 2, "model": [f"code/mine.py:{name}" for name in names]}
    faulty = study("") | {"cases": [case], "replicates": {"ga1": 1, "ga2": 0}}
    with pytest.raises(RuntimeError, match="3 replicates failed"):
        sweep.run(faulty, "time_limit=0.5", workers=0)
    errors = sweep.load("study").results.set_index("model").error
    assert errors.isna()["mine.py:pays_once"]
    for name, cause in (("raises", "KeyError"), ("crashes", "status 3"), ("hangs", "by force")):
        assert errors[f"mine.py:{name}"].startswith(f"model mine.py:{name}: ")
        assert cause in errors[f"mine.py:{name}"]


@pytest.mark.system
def test_costs_that_differ_between_processes_are_reported(folder):
    one_network = study("by_process", procedure="single")
    sweep.run(one_network, "p=10", workers=0)
    with pytest.raises(RuntimeError, match="two costs for the same hubs"):
        sweep.run(one_network, "p=10", "replicates.ga1=3", workers=0)


@pytest.mark.system
def test_a_notebooks_model_is_tuned_with_a_choice_of_operators_and_planned_with(folder):
    def own(problem, hubs):
        return problem.network(hubs, model="crisp").cost

    ranges = {"selection": ["rank", "tournament"], "tournament_size": [2, 5]}
    ranges["mutation_operator"] = ["random", "code/mine.py:shift"]
    tune = {"settings": "paper", "ranges": ranges, "budget": 30, "max_evaluations": 25}
    case = {"generate": 12, "p": [2, 3], "model": own, "baseline": ["1"]}
    done = sweep.tune({"cases": [case], "tune": tune}, workers=0)
    assert set(done.trials.mutation_operator) == {"random", "mine.py:shift"}
    assert (done.trials.tournament_size.isna() == (done.trials.selection == "rank")).all()
    assert Settings.from_file(done.folder / "optuna.yaml").method == "ga"
    draws = {"demand_spread": 0.2, "demand_seed": [1, 2]}
    done = sweep.run({"cases": [case | draws], "replicates": {"ga1": 2, "ga2": 1}}, workers=0)
    today = rows(done.folder / "networks.csv")[0]
    assert float(today["cost"]) == evaluate(Problem(generate(12), model="crisp"), ["1"]).cost


@pytest.mark.system
def test_solve_keeps_its_answer_apart_and_an_export_brings_the_tuned_model(folder):
    nodes = pd.DataFrame({"name": list("ABCDE"), "x": [0, 50, 400, 700, 900], "y": 0})
    flows = pd.DataFrame(
        [(a, b, 3) for a in "ABCDE" for b in "ABCDE"], columns=["from", "to", "flow"]
    )
    (folder / "net").mkdir()
    nodes.to_csv("net/nodes.csv", index=False)
    flows.to_csv("net/flows.csv", index=False)
    own = "--model", "code/mine.py:cost", "--model-depends", "code/rate.txt"
    solved = answer("solve", "net", "--p", 2, *own, "--model-parameter", "price=7", "--out", "out")
    assert solved["model_parameters"] == {"price": 7}
    assert [row["hub"] for row in rows("out/hubs.csv")] == solved["hubs"]
    refused = hubsweep("evaluate", "net", "--hubs", "A", *own, "--within-hours", 5, status=2)
    assert "--within-hours needs routes" in refused.stderr
    keys = "model=code/mine.py:cost", "model_depends=code/rate.txt", "model_parameters.price=2"
    tiny = "tune.settings=memetic", "tune.trials=2", "demand_seed=1", "demand_spread=0.1"
    hubsweep("tune", "net", "p=2", *keys, *tiny)
    invoked("export", "runs/net/best.yaml", "--out", "model")
    shutil.rmtree("code")
    script = (
        "import mlflow, pandas as pd; model = mlflow.pyfunc.load_model('model');"
        "tables = {name: pd.read_csv(f'net/{name}.csv') for name in ('flows', 'nodes')};"
        "params = {'p': 2, 'model_parameters': '{price: 7}'};"
        "print(model.predict(tables, params=params).iloc[0].to_json())"
    )
    served = json.loads(python(script, folder).stdout.splitlines()[-1])
    assert (served["cost"], served["km"]) == pytest.approx(
        (solved["cost"], solved["metrics"]["km"])
    )


@pytest.mark.parametrize("model", ["code/marks.py:cost", "code.marks:cost"])
def test_a_request_runs_no_code(folder, model):
    (folder / "code/marks.py").write_text("open('ran', 'w')\ndef cost(problem, hubs): return 1")
    flows = pd.DataFrame({"from": list("ABC"), "to": list("BCA"), "flow": 1, "distance": 500})
    flows = pd.concat([flows, flows.rename(columns={"from": "to", "to": "from"})])
    with pytest.raises(InputError, match="no code is run"):
        Champion(Settings()).predict(flows, {"p": 1, "model": model})
    assert not (folder / "ran").exists()
