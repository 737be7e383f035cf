"""Sweeps on a real Ray, into a real MLflow store."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from hubsolver import Problem, Settings, evaluate, generate, solve
from tests.processes import HUBSWEEP, ROOT, answer, hubsweep, rows, tool
from tests.stores import assert_published_once, client_of, results, runs


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A workspace made in a folder whose own modules have our packages' names."""
    folder = tmp_path_factory.mktemp("user")
    for name in ("sweep.py", "tracking.py", "hubsolver.py"):
        (folder / name).write_text("raise SystemExit('the user has a module of this name')")
    (folder / "conf").mkdir()
    hubsweep("run", "smoke", "--workers", 2, cwd=folder)
    return folder / "runs"


@pytest.fixture
def workspace(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "moved runs")


def test_every_replicate_is_a_run_under_its_case(finished):
    client = client_of(finished)
    assert_published_once(client, finished / "smoke")
    run = runs(client, "smoke", "replicate")[0]
    assert {"n", "h_star", "alpha", "chi", "gamma", "seed", "population"} <= set(run.data.params)
    for case in runs(client, "smoke", "case"):
        (used,) = case.inputs.dataset_inputs
        assert used.dataset.digest == case.data.tags["instance"]
    assert {"hubs", "instance", "code_version"} <= set(run.data.tags)
    assert (
        min(m.value for m in client.get_metric_history(run.info.run_id, "best_so_far"))
        == run.data.metrics["cost"]
    )
    best = {
        run.data.tags["case_name"]: run.data.metrics["ga1_best"]
        for run in runs(client, "smoke", "case")
    }
    assert best == {
        row["case"]: float(row["ga1_best"]) for row in rows(finished / "smoke/summary.csv")
    }


def test_a_row_is_what_the_library_gives_for_its_seed(finished):
    frozen = {
        row["case"]: row["ga1_hubs"].split(";") for row in rows(finished / "smoke/summary.csv")
    }
    for row in results(finished / "smoke"):
        own = {"p": int(row["p"])} if row["phase"] == "ga1" else {"existing": frozen[row["case"]]}
        problem = Problem(
            generate(int(row["n"])), model={"ga1": "crisp", "ga2": "fuzzy"}[row["phase"]], **own
        )
        assert solve(problem, Settings(method="ga"), seed=int(row["seed"])).cost == float(
            row["cost"]
        )


def test_the_three_changes_lead_from_ga1_to_ga2(finished):
    for row in rows(finished / "smoke/summary.csv"):
        instance = generate(int(row["n"]))
        frozen = row["ga1_hubs"].split(";")
        crisp, fuzzy = (
            evaluate(Problem(instance, model=model, existing=frozen)).cost
            for model in ("crisp", "fuzzy")
        )
        extended = Problem(instance, existing=frozen)
        new_hubs = [hub for hub in row["hubs"].split(";") if hub not in frozen]
        expected = {
            "sunk_fixed": -instance.fixed_cost[list(instance.indices(frozen))].sum(),
            "fuzzy_time": fuzzy - crisp,
            "new_hub_gain": evaluate(extended, new_hubs).cost - fuzzy,
        }
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.system
def test_one_worker_gives_the_same_results_and_contacts_nobody(finished, tmp_path):
    command = [tool("strace"), "-f", "--seccomp-bpf", "-e", "trace=bind,connect", "-o", "trace"]
    subprocess.run([*command, HUBSWEEP, "run", "smoke", "--workers", "1"], cwd=tmp_path, check=True)
    assert results(tmp_path / "runs/smoke") == results(finished / "smoke")
    addresses = re.findall(
        r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', (tmp_path / "trace").read_text()
    )
    assert addresses
    assert set(addresses) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.mark.system
def test_without_ray_a_study_says_so_and_gives_the_same_results(finished, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['ray'] = None")
    env = {"PYTHONPATH": str(tmp_path)}
    done = hubsweep("run", "smoke", "--workers", 2, cwd=tmp_path, env=env)
    assert "Ray is not installed" in done.stderr
    assert results(tmp_path / "runs/smoke") == results(finished / "smoke")
    assert_published_once(client_of(tmp_path / "runs"), tmp_path / "runs/smoke")


@pytest.mark.system
def test_a_moved_workspace_computes_nothing_again_and_keeps_its_artifacts(workspace):
    assert "Computed 0 replicates" in hubsweep("run", "smoke", "--workspace", workspace).stdout
    client = client_of(workspace)
    assert_published_once(client, workspace / "smoke")
    (report,) = runs(client, "smoke", "report")
    assert report.info.artifact_uri.startswith(workspace.as_uri())
    assert "report.html" in [file.path for file in client.list_artifacts(report.info.run_id)]


@pytest.mark.system
def test_a_deleted_store_is_filled_again_by_sync(workspace):
    (workspace / "mlflow.db").unlink()
    hubsweep("sync", "--workspace", workspace)
    assert_published_once(client_of(workspace), workspace / "smoke")


@pytest.mark.system
def test_an_edited_study_computes_only_what_is_new(workspace):
    before = {(row["case"], row["seed"], row["cost"]) for row in results(workspace / "smoke")}
    edits = ("cases.0.generate=[20,30]", "replicates.ga1=12")
    shown = hubsweep("run", "smoke", *edits, "--workspace", workspace).stdout
    after = {(row["case"], row["seed"], row["cost"]) for row in results(workspace / "smoke")}
    assert {case for case, _, _ in after} == {"20H2", "20H3", "30H2", "30H3"}
    client = client_of(workspace)
    superseded = len(runs(client, "smoke", "superseded")) - 2  # Two cases are left out.
    assert len(runs(client, "smoke", "replicate")) == len(after) + 12  # With the cases left out.
    assert f"Computed {len(after) - 12 + superseded} replicates" in shown
    assert len(before & after) >= 12 - superseded
    status = answer("status", "--workspace", workspace)["smoke"]
    assert [status[key] for key in ("done", "failed", "waiting", "unpublished")] == [56, 0, 0, 0]


@pytest.mark.slow
def test_a_changed_file_is_computed_again_and_one_run_a_case_holds_the_table(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "{cases: [{file: [a, b], p: 2}], replicates: {ga1: 3, ga2: 2}, publish: case}"
    )
    for name, seed in (("a", 1), ("b", 2)):
        hubsweep("generate", "--size", 8, "--seed", seed, "--out", tmp_path / name)
    hubsweep("run", "s.yaml", cwd=tmp_path)
    client = client_of(tmp_path / "runs")
    assert not runs(client, "s", "replicate")
    tables = [
        client.download_artifacts(run.info.run_id, "replicates.csv")
        for run in runs(client, "s", "case")
    ]
    assert sorted(r["cost"] for t in tables for r in rows(t)) == sorted(
        r["cost"] for r in results(tmp_path / "runs/s")
    )
    hubsweep("generate", "--size", 8, "--seed", 3, "--out", tmp_path / "b")
    assert "Computed 5 replicates" in hubsweep("run", "s.yaml", cwd=tmp_path).stdout


@pytest.mark.system
def test_a_journal_of_a_newer_release_is_refused_by_name(workspace):
    with closing(sqlite3.connect(workspace / "smoke/journal.db")) as db:
        db.execute("PRAGMA user_version = 99")
    assert (
        "journal.db: journal format 99"
        in hubsweep("run", "smoke", "--workspace", workspace, status=2).stderr
    )


@pytest.mark.system
def test_a_torn_last_write_loses_only_itself(finished, workspace):
    journal = workspace / "smoke/journal.db"
    with closing(sqlite3.connect(journal, isolation_level=None)) as db:
        db.execute("DELETE FROM records")
        torn = journal.with_name("journal.db-wal").read_bytes()[:-100]
        whole = journal.read_bytes()
    journal.write_bytes(whole)
    journal.with_name("journal.db-wal").write_bytes(torn)
    assert "Computed 0 replicates" in hubsweep("run", "smoke", "--workspace", workspace).stdout
    assert results(workspace / "smoke") == results(finished / "smoke")


@pytest.mark.system
def test_table_12_shows_the_proof_beside_the_searches(tmp_path):
    shown = hubsweep("run", "table12", "generate=10", cwd=tmp_path).stdout
    assert "proven optimal in 5 of 5 cases" in shown
    hubsweep("report", "table12", "--export", "out", cwd=tmp_path)
    first, *_ = table = rows(tmp_path / "out/paper-table-12.csv")
    assert (first["GA1 (crisp) hubs"], first["GA2 (fuzzy) hubs"]) == ("7", "1 5 7")
    assert float(first["proof (fuzzy) cost"]) == pytest.approx(22_117.01, abs=0.005)
    small = rows(tmp_path / "out/paper-table-10.csv")
    assert [row["GA2 (fuzzy) cost"] for row in small] == [row["GA2 (fuzzy) cost"] for row in table]


@pytest.mark.slow
def test_a_single_allocation_reaches_the_files_the_report_and_mlflow(tmp_path):
    case = "model=median", "allocation=single", f"capacities={ROOT}/examples/brazil-capacities.txt"
    phases = "procedure=two_phase", "settings=paper", "replicates={ga1: 2, ga2: 2}"
    hubsweep("run", ROOT / "examples/brazil", "p=6", *case, *phases, cwd=tmp_path)
    folder, client = tmp_path / "runs/brazil", client_of(tmp_path / "runs")
    (summary,), loads = rows(folder / "summary.csv"), rows(folder / "loads.csv")
    assert {row["hub"] for row in rows(folder / "allocation.csv")} == {*summary["hubs"].split(";")}
    assert all(0 < float(row["load"]) <= float(row["capacity"]) for row in loads)
    assert float(summary["fuzzy_time"]) == 0
    assert "of 90,000.00" in (folder / "report.html").read_text()
    (run,) = runs(client, "brazil", "case")
    assert run.data.params["allocation"] == "single"
    assert "allocation.csv" in [file.path for file in client.list_artifacts(run.info.run_id)]


def install(site):
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index"]
    subprocess.run([*pip, "--no-build-isolation", "--target", site, ROOT], check=True)


@pytest.mark.system
def test_the_wheel_has_the_studies_and_the_pages_parts(tmp_path):
    install(tmp_path)
    for folder in ("conf", "sweep/report"):
        ours, installed = (
            {path.relative_to(root) for path in (root / folder).rglob("*") if path.is_file()}
            for root in (ROOT, tmp_path)
        )
        assert {path.suffix for path in ours - installed} <= {".pyc"}


@pytest.mark.system
def test_an_installed_wheel_runs_outside_the_checkout(tmp_path):
    install(tmp_path / "site")
    env = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    subprocess.run(
        [tmp_path / "site/bin/hubsweep", "run", "smoke"], cwd=tmp_path, env=env, check=True
    )
    assert len(results(tmp_path / "runs/smoke")) == 24


def test_mlflow_accepts_every_filter_in_the_docs(finished):
    filters = re.findall(r"`((?:tags|attributes)\.[^`]+)`", (ROOT / "docs/mlflow.md").read_text())
    client = client_of(finished)
    experiment = [client.get_experiment_by_name("smoke").experiment_id]
    found = {
        text: len(client.search_runs(experiment, text.replace("50H7", "20H3"))) for text in filters
    }
    assert found["tags.case_name = '50H7' and tags.phase = 'ga1'"] == 4


@pytest.mark.system
def test_a_swept_option_reaches_the_tables_and_mlflow(workspace):
    line = f"file: {ROOT}/examples/brazil, first: 8, p: 2, transport: {{max_access: 700}}"
    swept = "handling_cost: [0, 2], detour: [1, 1.5]"
    study = f"cases=[{{{line}, {swept}}}]", "replicates={ga1: 1, ga2: 0}", "name=swept"
    hubsweep("run", "smoke", *study, "--workspace", workspace)
    published = [run.data.params for run in runs(client_of(workspace), "swept", "replicate")]
    for table in (results(workspace / "swept"), rows(workspace / "swept/summary.csv"), published):
        keys = "handling_cost", "detour", "max_access"
        found = sorted([float(row[key]) for key in keys] for row in table)
        assert found == [[0, 1, 700], [0, 1.5, 700], [2, 1, 700], [2, 1.5, 700]]
