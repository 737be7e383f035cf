"""One answer from the command, from Python and from the MLflow model."""

import json
import os
import subprocess
import sys
import warnings
from dataclasses import fields

import mlflow
import numpy as np
import pandas as pd
import pytest
from mlflow.pyfunc import scoring_server

from hubsolver import InputError, Problem, Settings, Transport, generate, read, solve
from hubsolver.core.problem_options import ProblemOptions
from sweep.cli import app
from tests.processes import hubsweep
from tracking.champion import PARAMS, Champion, model_files

TUNED = Settings(population=3, discounts={"alpha": 0.3}, origin={"models": ["median"]})
FLEET = "{dispatches: 2, vehicles: [{name: van, capacity: 8, per_km: 1}]}"
OPTIONS = {
    "model": {"model": "center"},
    "allocation": {"model": "median", "allocation": "single"},
    "existing": {"existing": "n1,n4"},
    "alpha": {"alpha": 0.2},
    "chi": {"chi": 0.9},
    "gamma": {"gamma": 0.9},
    "transport": {"transport": "{direct_below: 900}"},
    "fleet": {"fleet": FLEET},
    "cover": {"model": "median", "cover": 1000.0},
    "p": {"p": None},
}


@pytest.fixture(scope="module")
def tables():
    instance = generate(10, 2)
    names = [f"n{i}" for i in range(10)]
    nodes = pd.DataFrame(instance.coordinates, columns=["x", "y"])
    nodes = nodes.assign(name=names, fixed_cost=instance.fixed_cost)
    flows = pd.DataFrame(instance.flow, names, names).stack().reset_index()
    return {"flows": flows.set_axis(["origin", "destination", "flow"], axis=1), "nodes": nodes}


def test_every_problem_option_is_a_param_and_is_tested():
    of_own_models = {"model_parameters", "model_depends"}  # tests/sweep/test_own_model.py has them.
    assert (
        {each.name for each in fields(ProblemOptions)} - of_own_models
        == OPTIONS.keys()
        <= PARAMS.keys()
    )


@pytest.mark.parametrize("option", OPTIONS)
def test_all_three_give_the_same_answer_and_warnings(option, tables, tmp_path, capsys):
    params = {name: x for name, x in ({"p": 3} | OPTIONS[option]).items() if x is not None}
    if option == "allocation":
        tables = tables | {"nodes": tables["nodes"].assign(capacity=260)}
    served = Champion(TUNED).predict(tables, params)

    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    words = ["solve", str(tmp_path), "--json"]
    files = {"config": TUNED.to_yaml()} | {
        n: params[n] for n in params.keys() & {"fleet", "transport"}
    }
    for name, value in (params | files).items():
        if name in files:
            (value := tmp_path / f"{name}.yaml").write_text(files[name])
        words += [f"--{name}", str(value)]
    app(words, standalone_mode=False)
    shown = json.loads(capsys.readouterr().out)

    objects = {"existing": ["n1", "n4"], "transport": Transport(direct_below=900)}
    objects["fleet"] = tmp_path / "fleet.yaml"
    options = {name: objects.get(name, value) for name, value in params.items()}
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = solve(Problem(read(**tables), **options), TUNED)

    assert served.hub.tolist() == shown["hubs"] == list(result.hubs)
    assert served.cost[0] == pytest.approx(shown["cost"]) == result.cost
    assert served.warnings[0] == "; ".join(shown["warnings"]) == "; ".join(result.warnings)
    assert caught
    assert ("tuned under median" in served.warnings[0]) == (option != "cover")


def test_the_model_names_unused_columns_applies_discounts_and_gives_each_nodes_hub(tables):
    given = {"flows": tables["flows"].assign(rent=5).to_dict("records"), "nodes": tables["nodes"]}
    params = {"p": 3, "model": "median", "allocation": "single", "tuned_discounts": True}
    answer = Champion(TUNED).predict(given, params | {"output": "nodes"})
    expected = solve(Problem(read(**tables), p=3, model="median", allocation="single", alpha=0.3))
    assert dict(zip(answer.node, answer.hub, strict=True)) == expected.network.allocation
    assert "column 'rent' is not used" in answer.warnings[0]


PAIRS = [
    {"origin": "A", "destination": "B", "flow": 5, "distance": 700},
    {"origin": "B", "destination": "A", "flow": 1.5, "distance": 700},
]
COLUMNS = pd.DataFrame(PAIRS).to_dict("list")


@pytest.fixture(scope="module")
def post(tmp_path_factory):
    """Sends a request through the code of MLflow's server, which changes its types."""
    folder = tmp_path_factory.mktemp("model")
    for name, text in model_files(Settings().to_yaml()).items():
        (folder / name).write_text(text)
    model = mlflow.pyfunc.load_model(str(folder))

    def post(body):
        text = json.dumps({"params": {"p": 1, "model": "median"}} | body)
        reply = scoring_server.invocations(text, "application/json", model, None)
        return json.loads(reply.response)["predictions"]

    return post


@pytest.mark.parametrize(
    "body",
    [
        {"inputs": PAIRS},
        {"inputs": COLUMNS},
        {"inputs": {"flows": PAIRS}},
        {"inputs": {"flows": COLUMNS, "nodes": None}},
        {"instances": PAIRS},
        {"dataframe_records": PAIRS},
    ],
)
def test_every_form_of_request_gives_the_same_cost(post, body):
    assert post(body)[0]["cost"] == pytest.approx(0.4 * 6.5 * 700)


@pytest.mark.parametrize("form", ["inputs", "dataframe_records"])
@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        (-5, "the flow -5 is negative"),
        ([1, 2], "this cell holds more than one value"),
        ({"tons": 1}, "this cell holds more than one value"),
    ],
)
def test_a_bad_cell_in_a_request_is_named(post, form, flow, cause):
    with pytest.raises(InputError, match=f"row 2, column 3: {cause}") as caught:
        post({form: [PAIRS[0], PAIRS[1] | {"flow": flow}]})
    assert caught.value.get_http_status_code() == 400


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"params": {"p": 1, "existing_hubs": "A"}}, "no param 'existing_hubs'.*'existing'"),
        ({"model": "median"}, "options belong under 'params'.*'model'"),
    ],
)
def test_what_the_model_does_not_know_is_a_bad_request(post, body, message):
    with pytest.raises(InputError, match=message) as caught:
        post({"inputs": PAIRS} | body)
    assert caught.value.get_http_status_code() == 400


def test_a_search_ends_before_the_servers_timeout(monkeypatch):
    monkeypatch.setenv("MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT", "1")
    points = np.random.default_rng(0).uniform(0, 3000, (500, 2))
    nodes = pd.DataFrame(points, columns=["x", "y"]).assign(name=[f"n{i}" for i in range(500)])
    flows = pd.DataFrame({"origin": nodes.name, "destination": nodes.name[::-1].values, "flow": 1})
    params = {"p": 200, "model": "median"}
    answer = Champion(Settings()).predict({"flows": flows, "nodes": nodes}, params)
    assert (len(answer), answer.stop_reason[0]) == (200, "time")


def test_bad_input_is_a_bad_request_with_the_usual_message(tables):
    with pytest.raises(InputError, match="no node is named 'n77'") as caught:
        Champion(TUNED).predict(tables, {"existing": "n77"})
    assert caught.value.get_http_status_code() == 400
    with pytest.raises(InputError, match="not its name"):
        Champion(TUNED).predict(tables, {"fleet": "fleet.yaml"})


@pytest.mark.parametrize("allocation", ["multiple", "single"])
def test_a_solve_is_never_worse_than_its_baseline_and_keeps_it_on_a_tie(allocation):
    problem = Problem(generate(25), p=4, model="median", allocation=allocation)
    best = solve(problem)
    hasty = Settings(method="ga", max_evaluations=3)
    assert solve(problem, hasty).cost > best.cost
    again = solve(problem, hasty, baseline=best.hubs)
    assert (again.hubs, again.cost) == (best.hubs, again.baseline.cost)
    fewer = solve(problem, baseline=best.hubs[:2])
    assert (fewer.hubs, fewer.baseline.hubs) == (best.hubs, best.hubs[:2])
    free = {"alpha": 0, "chi": 0, "gamma": 0, "model": "center", "allocation": allocation}
    assert solve(Problem(generate(9), p=2, **free), baseline=[4, 7]).hubs == ("4", "7")


@pytest.mark.system
def test_an_export_brings_a_named_solver_and_imports_none_of_the_installed_code(tables, tmp_path):
    (tmp_path / "mine.py").write_text("def first(search): return search.sites[: search.p]")
    hubsweep("export", "memetic", "--set", "solver=mine.py:first", "--out", "model", cwd=tmp_path)
    (tmp_path / "mine.py").unlink()
    assert not {"ray", "optuna", "hubsweep"} & {
        *(tmp_path / "model/requirements.txt").read_text().replace("==", " ").split()
    }
    pd.to_pickle(tables, tmp_path / "tables.pickle")
    script = (
        "import sys, mlflow, pandas as pd; model = mlflow.pyfunc.load_model('model');"
        "tables = pd.read_pickle('tables.pickle');"
        "answer = model.predict(tables, params={'p': 2, 'model': 'median'});"
        "print(*answer.hub, sys.modules['hubsolver'].__file__, 'tracking' in sys.modules)"
    )
    env = os.environ | {"MLFLOW_DISABLE_TELEMETRY": "true"}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=env, text=True
    )
    assert printed.split() == ["n0", "n1", f"{tmp_path}/model/code/hubsolver/__init__.py", "False"]
