"""Whole commands on workspaces that people have changed, copied or brought from elsewhere."""

import shutil
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from random import Random

import pytest

import sweep
from hubsolver import InputError, read
from sweep import pipeline
from sweep.engine.monitor import Monitor
from sweep.workspace import ownership
from sweep.workspace.folder import open_study
from tests.processes import ROOT, hubsweep
from tests.stores import results
from tracking import migrate
from tracking.address import Store
from tracking.entry import Entry
from tracking.journal import Journal

BRAZIL = ROOT / "examples/brazil"
STUDY = """
name: s
cases: [{generate: 12, p: [2, 3]}]
replicates: {ga1: 1, ga2: 1}
tune: {trials: 2, memetic: {trials: 2}}
"""


def claimed(study, workspace):
    plan = pipeline.prepare("run", study, (), workspace, None)
    with open_study(workspace, plan.name, Store(workspace), Monitor()) as opened:
        ownership.claim(opened, plan.cache)
    return plan


def test_another_file_of_the_same_name_is_refused_but_a_moved_one_is_not(tmp_path):
    for name, text in (("a", STUDY), ("b", STUDY.replace("12", "13"))):
        (tmp_path / f"{name}.yaml").write_text(text)
    claimed(tmp_path / "a.yaml", tmp_path / "runs")
    with pytest.raises(InputError, match=r"b.yaml: .*holds the study of .*a.yaml.*name="):
        sweep.run(tmp_path / "b.yaml", workspace=tmp_path / "runs")
    moved = (tmp_path / "a.yaml").rename(tmp_path / "c.yaml")
    assert pipeline.prepare("run", moved, (), tmp_path / "runs", None).name == "s"


def test_a_study_of_the_first_release_keeps_its_instances_digest_wherever_it_goes(
    tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr("hubsolver.reading.tables.distances.great_circle", migrate._haversine)
        then = read(BRAZIL).digest
    assert then != read(BRAZIL).digest
    (tmp_path / "brazil").mkdir()
    with closing(Journal(tmp_path / "brazil")) as journal:
        journal.post(Entry("key", "case", "case", tags={"instance": then}))
        journal.db.execute("PRAGMA user_version = 1")
    assert claimed(BRAZIL, tmp_path).cases[0].instance == then
    monkeypatch.setattr(migrate, "_haversine", None)  # Another machine could not tell it.
    assert pipeline.prepare("run", BRAZIL, (), tmp_path, None).cases[0].instance == then


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    (folder / "s.yaml").write_text(STUDY)
    shown = hubsweep("sweep", "s.yaml", "--workspace", "My%20Drive", cwd=folder).stdout
    assert "champion moves to these settings" in shown
    assert sorted(path.name for path in folder.iterdir()) == ["My%20Drive", "s.yaml"]
    return folder


@pytest.fixture
def folder(tuned, tmp_path):
    shutil.copy(tuned / "s.yaml", tmp_path)
    shutil.copytree(tuned / "My%20Drive", tmp_path / "runs")
    return tmp_path


@pytest.mark.system
def test_a_damaged_store_fails_sync_although_nothing_waits(folder):
    (folder / "runs/mlflow.db").write_bytes(b"not a database" * 100)
    assert "mlflow.db: damaged" in hubsweep("sync", cwd=folder, status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("command", [("run", "s.yaml"), ("tune", "s.yaml"), ("ui",)])
def test_every_command_names_a_store_of_another_version(folder, command):
    with closing(sqlite3.connect(folder / "runs/mlflow.db")) as db, db:
        db.execute("UPDATE alembic_version SET version_num = '0123456789ab'")
    assert "mlflow db upgrade" in hubsweep(*command, cwd=folder, status=2).stderr


@pytest.mark.system
def test_optunas_file_may_be_read_meanwhile_and_is_named_if_of_another_version(folder):
    with closing(sqlite3.connect(folder / "runs/s/optuna.db")) as db:
        cursor = db.execute("SELECT * FROM trials")
        cursor.fetchone()
        hubsweep("tune", "s.yaml", "tune.trials=3", cwd=folder)
        cursor.close()
        with db:
            db.execute("UPDATE alembic_version SET version_num = 'v9'")
    assert (
        "optuna.db: made by another version"
        in hubsweep("tune", "s.yaml", cwd=folder, status=2).stderr
    )


def mlflow(folder, code):
    """Acts on the store as a user would, in a process that keeps no connection afterwards."""
    start = "from tests.stores import *; from pathlib import Path; c = client_of(Path({!r}))\n"
    script = start.format(str(folder / "runs")) + code
    return subprocess.run(
        [sys.executable, "-c", script], cwd=ROOT, check=True, capture_output=True, text=True
    ).stdout


@pytest.mark.slow
def test_a_foreign_model_is_reported_with_the_way_round_it(folder):
    mlflow(folder, "c.delete_registered_model('s'); c.create_registered_model('s')")
    assert "tune.register_as=NAME" in hubsweep("tune", "s.yaml", cwd=folder).stdout
    assert (
        "moves to these" in hubsweep("tune", "s.yaml", "tune.register_as=ours", cwd=folder).stdout
    )
    assert (
        sweep.load_settings("models:/ours@champion", workspace=folder / "runs").origin["study"]
        == "s"
    )


LOOK = """
every = c.search_runs([e.experiment_id for e in c.search_experiments()])
for run in every:
    if run.data.tags["kind"] == "replicate":
        params = run.data.params
        print(run.data.tags["case_name"], params["settings"], params["seed"], sep="/")
"""


@pytest.mark.slow
def test_after_any_commands_mlflow_shows_each_kept_result_once_and_the_champion_last_named(folder):
    rng, deleted, ga1 = Random(0), set(), 1
    champion = sweep.load_settings(folder / "runs/s/best.yaml")
    actions = ["extend", "tune", "delete", "rename", "refill", "sync", "run"] * 2
    rng.shuffle(actions)
    for step, action in enumerate(actions):
        if action in ("run", "extend"):
            ga1 += action == "extend"
            hubsweep("run", "s.yaml", f"replicates={{ga1: {ga1}, ga2: 0}}", cwd=folder)
        elif action == "tune":
            shown = hubsweep(
                "tune", "s.yaml", f"tune.memetic.trials={rng.randint(0, 4)}", cwd=folder
            ).stdout
            if "moves to these" in shown:
                champion = sweep.load_settings(folder / "runs/s/best.yaml")
        elif action == "delete":
            case = rng.choice(["12H2", "12H3"])
            code = f"{LOOK}    if run.data.tags.get('case_name') == {case!r}:"
            code += " c.delete_run(run.info.run_id)"
            deleted |= {line for line in mlflow(folder, code).split() if line.startswith(case)}
        elif action == "rename" and champion:
            mlflow(folder, f"c.rename_registered_model('s', 'old{step}')")
            champion, renamed = None, champion
        elif action == "refill":
            (folder / "runs/mlflow.db").unlink()
            deleted, champion = set(), champion or renamed
        hubsweep("sync", cwd=folder)
        shown = Counter(mlflow(folder, LOOK).split())
        planned = {f"{r['case']}/{r['settings']}/{r['seed']}" for r in results(folder / "runs/s")}
        assert {result: shown[result] for result in planned} == {
            r: int(r not in deleted) for r in planned
        }
        if champion:
            assert sweep.load_settings("models:/s@champion", workspace=folder / "runs") == champion
