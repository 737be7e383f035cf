"""generate, evaluate and solve, as whole processes."""

import json
import signal
import subprocess
import sys
from importlib import metadata

import psutil
import pytest

from tests.processes import ROOT, answer, hubsweep, rows, running, until
from tests.stores import client_of, runs

pytestmark = pytest.mark.system

BRAZIL = ROOT / "examples/brazil"


@pytest.fixture(scope="module")
def twelve(tmp_path_factory):
    path = tmp_path_factory.mktemp("instance") / "twelve.json"
    hubsweep("generate", "--size", 12, "--seed", 3, "--out", path)
    return path


def test_evaluate_confirms_what_solve_found(twelve):
    solved = answer("solve", twelve, "--p", 2, "--existing", "1,2", "--alpha", 0.2)
    evaluated = answer(
        "evaluate", twelve, "--hubs", ",".join(solved["hubs"]), "--existing", "1,2", "--alpha", 0.2
    )
    assert (evaluated["cost"], evaluated["hubs"]) == (solved["cost"], solved["hubs"])
    assert len(solved["hubs"]) == 4
    assert solved["evaluations"] > 0


def test_solving_imports_none_of_the_heavy_libraries(twelve):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "sweep",
        "solve",
        twelve,
        "--config",
        "paper",
    ]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "numba" in imported
    assert not {"ray", "mlflow", "optuna", "pandas", "matplotlib"} & set(imported)


def test_replicates_keep_the_best_of_their_seeds():
    common = ("solve", BRAZIL, "--p", 6, "--method", "ga")
    singles = [answer(*common, "--seed", seed) for seed in (5, 6)]
    best = answer(*common, "--seed", 5, "--replicates", 2)
    assert best["cost"] == min(single["cost"] for single in singles)
    assert best["evaluations"] == sum(single["evaluations"] for single in singles)


def test_tuned_discounts_apply_only_on_request(twelve, tmp_path):
    (tmp_path / "tuned.yaml").write_text("discounts: {alpha: 0.05, chi: 0.2}")
    common = ("solve", twelve, "--config", tmp_path / "tuned.yaml")
    plain, asked = answer(*common), answer(*common, "--tuned-discounts", "--chi", 0.3)
    assert (plain["alpha"], plain["chi"], asked["alpha"], asked["chi"]) == (0.1, 0.4, 0.05, 0.3)
    assert "not applied" in plain["warnings"][-1]
    assert "applied, as asked" in asked["notes"][-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--p", "13"], "from 1 to 12"),
        (["--p", "many"], "must be 'free' or a whole number"),
        (["--config", "papr"], "did you mean 'paper'"),
        (["--config", "models:/none@champion"], "not in the registry"),
        (["--time-limit", "-1"], "time_limit: should be greater than 0"),
        (["--fixed-costs", "absent.txt"], "absent.txt: cannot be read"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(twelve, tmp_path, arguments, message):
    done = hubsweep("solve", twelve, "--json", *arguments, status=2, cwd=tmp_path)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])


def test_out_writes_files_that_agree_with_each_other(tmp_path):
    shown = hubsweep("solve", BRAZIL, "--p", 5, "--out", tmp_path).stdout
    solution = json.loads((tmp_path / "solution.json").read_text())
    assert [row["hub"] for row in rows(tmp_path / "hubs.csv")] == solution["hubs"]
    transport = sum(float(row["cost"]) for row in rows(tmp_path / "routes.csv"))
    assert transport + solution["fixed"] == pytest.approx(solution["cost"])
    first = json.loads((tmp_path / "network.geojson").read_text())["features"][0]
    assert first["properties"]["name"] == "São Paulo"
    assert first["geometry"]["coordinates"] == pytest.approx([-46.6, -23.5], abs=0.1)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert "against shipping everything direct" in shown
    assert all(hub in shown for hub in solution["hubs"])


def test_ctrl_c_prints_the_best_so_far(tmp_path):
    (tmp_path / "endless.yaml").write_text(
        "{iterations: 1000000000, stagnation: null, effort: null}"
    )
    with running(
        tmp_path, "solve", BRAZIL, "--p", 12, "--config", "endless.yaml", "--json"
    ) as command:
        until(lambda: psutil.Process(command.process.pid).cpu_times().user > 4)
        command.process.send_signal(signal.SIGINT)
        command.wait(130)
    solved = json.loads(command.output.splitlines()[-1])
    assert (solved["stop_reason"], len(solved["hubs"])) == ("interrupted", 12)


def test_a_solve_is_recorded_on_request(twelve, tmp_path):
    solved = answer("solve", twelve, "--track", "--workspace", tmp_path)
    (run,) = runs(client_of(tmp_path), "solves")
    assert (run.data.metrics["cost"], run.data.tags["hubs"]) == (
        solved["cost"],
        ";".join(solved["hubs"]),
    )


def test_the_version_is_the_packages():
    assert hubsweep("--version").stdout.startswith(f"hubsweep {metadata.version('hubsweep')} ")


def test_settings_tuned_on_other_problems_get_a_warning(twelve, tmp_path):
    (tmp_path / "far.yaml").write_text("origin: {nodes: [50, 100], models: [median]}")
    (tmp_path / "near.yaml").write_text("origin: {nodes: [20, 100], models: [fuzzy]}")
    size, model = answer("solve", twelve, "--config", tmp_path / "far.yaml")["warnings"]
    assert "tuned on 50 to 100 nodes, and this problem has 12" in size
    assert "tuned under median, not fuzzy" in model
    assert not hubsweep("solve", twelve, "--config", tmp_path / "near.yaml").stderr


def test_a_link_across_the_antimeridian_is_cut_there(tmp_path):
    (tmp_path / "nodes.csv").write_text("name,lat,lon\nSuva,-18,178\nApia,-14,-172\n")
    (tmp_path / "flows.csv").write_text("year,from,to,t,seats\n1,Suva,Apia,5,9\n2,Suva,Apia,7,9\n")
    options = ("--model", "median", "--where", "year=2", "--flow-column", "t")
    hubsweep("evaluate", tmp_path, "--hubs", "Suva", *options, "--out", tmp_path / "out")
    link = json.loads((tmp_path / "out/network.geojson").read_text())["features"][-1]
    assert link["properties"]["flow"] == 7
    assert link["geometry"] == {
        "type": "MultiLineString",
        "coordinates": [[[178, -18], [180, -17.2]], [[-180, -17.2], [-172, -14]]],
    }


SINGLE = ("--model", "median", "--allocation", "single", "--capacities")
CAPACITIES = ROOT / "examples/brazil-capacities.txt"


def test_a_single_allocation_is_written_out_and_evaluated_again(tmp_path):
    problem = BRAZIL, *SINGLE, CAPACITIES
    solved = answer("solve", *problem, "--p", 6, "--out", tmp_path)
    assert {r["node"]: r["hub"] for r in rows(tmp_path / "allocation.csv")} == solved["allocation"]
    hubs = rows(tmp_path / "hubs.csv")
    assert all(float(hub["load"]) <= float(hub["capacity"]) for hub in hubs)
    assert sum(solved["loads"].values()) == pytest.approx(501_407)
    evaluated = answer("evaluate", *problem, "--assignment", tmp_path / "allocation.csv")
    assert (evaluated["cost"], evaluated["hubs"]) == (solved["cost"], solved["hubs"])
    assert "not proven" in hubsweep("evaluate", *problem, "--hubs", ",".join(solved["hubs"])).stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--allocation", "single"), "single allocation does not apply under fuzzy"),
        (("--capacities", CAPACITIES), "need --allocation single, under median or center"),
        ((*SINGLE, CAPACITIES, "--p", 5), "the total flow is 501,407"),
    ],
)
def test_what_cannot_keep_to_capacities_is_refused(options, cause):
    assert cause in hubsweep("solve", BRAZIL, *options, status=2).stderr


def test_replicates_share_one_bound():
    solve = "solve", BRAZIL, "--p", 9, "--method", "ga", "--replicates", 3
    found = answer(*solve, "--bound", "--threads", 2)
    assert found["cost"] == answer(*solve)["cost"]
    assert found["gap_percent"] == pytest.approx(100 * (1 - found["lower_bound"] / found["cost"]))
    assert found["lower_bound"] <= answer("solve", BRAZIL, "--p", 9)["cost"]
