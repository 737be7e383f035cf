"""What each released format looks like on disk. These samples are never regenerated."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import sweep
from hubsolver import Problem, Settings, evaluate, read
from sweep import load_settings
from sweep.planning.stored import stored_answers
from sweep.report.tuning.sections import TuningReport
from sweep.study.file import read_study
from sweep.tuning.result import stored_tuning
from sweep.workspace.folder import reading
from tests import plain
from tests.processes import ROOT, answer, hubsweep, python, rows
from tests.stores import client_of, loaded, runs
from tracking.migrate import open_journal

FIRST = ROOT / "tests/released/1"  # Each format as it first was; most by commit 5effab3.
SECOND = ROOT / "tests/released/1-later"  # By 8b451d9, which added optional fields.
THIRD = ROOT / "tests/released/1-third"  # By efbb26e, which added fleets and model folders.
FOURTH = ROOT / "tests/released/1-fourth"  # By 1bc0749, which is version 0.1.
PAIRS = "origin,destination,flow,distance\na,b,2,500\nb,a,1,500\n"


def unpack(sample, folder):
    shutil.copytree(sample, folder, dirs_exist_ok=True)
    shutil.unpack_archive(sample / "workspace.tar.xz", folder)


def assert_kept(tables, folder):
    """Apart from the costs that are now totals, or a fleet's."""
    for name, table in tables.items():
        kept = [row for row in rows(folder / name) if row.get("network") != "No hubs"]
        for then, now in zip(table, kept, strict=True):
            if name == "networks.csv" and then.get("fleet_cost"):
                then |= {"cost": then["fleet_cost"], "model_cost": then["cost"]}
                del then["saving"]
            if then.get("sunk_fixed"):
                for key in filter(then.get, ["cost", "lower_bound", "fleet_cost"]):
                    then[key] = float(then[key]) - float(then["sunk_fixed"])
            for key in then:
                assert then[key] == now[key] or float(then[key]) == pytest.approx(float(now[key]))


def test_files_of_format_1_open():
    problem = Problem(read(FIRST / "instance.json"))
    assert evaluate(problem, ["1"]).cost == pytest.approx(plain.cost(problem, [0]))
    assert (problem.instance.n, problem.p) == (4, "free")
    assert Problem(problem.instance, fleet=FIRST / "fleet.yaml").fleet.dispatches == 250
    assert Settings.from_file(FIRST / "best.yaml").origin["study"] == "smoke"
    assert read_study(str(FIRST / "study.yaml")).study.tune.discounts.alpha == [0.05, 0.6]


@pytest.mark.system
def test_a_journal_of_format_1_gives_its_status_report_and_runs(tmp_path):
    (tmp_path / "smoke").mkdir()
    with closing(sqlite3.connect(tmp_path / "smoke/journal.db")) as db:
        db.executescript((FIRST / "journal.sql").read_text())
    status = answer("status", "--workspace", tmp_path)["smoke"]
    assert (status["done"], status["waiting"], status["tuning"]) == (12, 0, "done")
    hubsweep("report", "smoke", "--workspace", tmp_path)
    assert "20,369.05" in (tmp_path / "smoke/report.html").read_text()
    assert len(runs(client_of(tmp_path), "smoke", "replicate")) == 12


@pytest.mark.system
def test_a_workspace_of_the_second_release_is_reused_whole(tmp_path):
    unpack(SECOND, tmp_path)
    folder = tmp_path / "runs/later"
    tables = {name: rows(folder / name) for name in ("results.csv", "summary.csv", "loads.csv")}
    best = Settings.from_file(folder / "best.yaml")
    client = client_of(tmp_path / "runs")
    published = {run.info.run_id for run in runs(client, "later")}

    # The one search at the demand as given, which that release did not make.
    assert "Computed 1 replicate " in hubsweep("run", "study.yaml", cwd=tmp_path).stdout
    assert_kept(tables, folder)
    assert Settings.from_file(folder / "best.yaml").search == best.search
    assert {run.info.run_id for run in runs(client, "later")} == published
    champion = load_settings("models:/later@champion", workspace=tmp_path / "runs")
    assert champion.search == best.search
    (tmp_path / "pairs.csv").write_text(PAIRS)
    assert loaded(tmp_path, "models:/later@champion", {"p": 1, "model": "center"})[0] == 400

    before = sweep.load("later", workspace=tmp_path / "runs").trials
    assert (before.tuner == "optuna").sum() == 4
    done = hubsweep("tune", "study.yaml", "tune.trials=6", cwd=tmp_path)
    assert "the search starts again" in done.stderr
    after = sweep.load("later", workspace=tmp_path / "runs").trials
    assert (after.tuner == "optuna").sum() == 6


@pytest.mark.system
def test_a_workspace_and_a_model_of_the_third_release_are_reused_whole(tmp_path):
    unpack(THIRD, tmp_path)
    folder = tmp_path / "runs/third"
    tables = {path.name: rows(path) for path in folder.glob("*.csv")}
    best = Settings.from_file(folder / "best.yaml")
    trials = sweep.load("third", workspace=tmp_path / "runs").trials
    client = client_of(tmp_path / "runs")
    published = {run.info.run_id for run in runs(client, "third")}

    assert "Computed 0 replicates" in hubsweep("run", "study.yaml", cwd=tmp_path).stdout
    assert {"results.csv", "comparison.csv", "links.csv"} <= set(tables)
    assert_kept(tables, folder)
    assert {run.info.run_id for run in runs(client, "third")} == published
    assert set(trials.tuner) == {"taguchi", "optuna", "confined", "random", "discounts", "memetic"}
    assert "Taguchi" in (folder / "report.html").read_text()
    champion = load_settings("models:/third@champion", workspace=tmp_path / "runs")
    assert champion.search == best.search
    (tmp_path / "pairs.csv").write_text(PAIRS)
    assert loaded(tmp_path, "models:/third@champion", {"p": 1, "model": "center"})[0] == 400


@pytest.mark.system
def test_a_workspace_and_a_model_of_the_fourth_release_are_reused_whole(tmp_path):
    unpack(FOURTH, tmp_path)
    folder = tmp_path / "runs/fourth"
    tables = {path.name: rows(path) for path in folder.glob("*.csv")}
    del tables["comparison.csv"]  # Its means were over the seeds that all settings share.
    best = Settings.from_file(folder / "best.yaml")

    hubsweep("report", "fourth", cwd=tmp_path)
    assert "computed them. Run the study again" in (folder / "report.html").read_text()
    # Only the three trials of discounts are computed again, for the fleet's corrected rule.
    assert "Computed 3 replicates" in hubsweep("sweep", "study.yaml", cwd=tmp_path).stdout
    assert_kept(tables, folder)
    assert not list(folder.glob("*-edited-*"))
    champion = load_settings("models:/fourth@champion", workspace=tmp_path / "runs")
    assert champion.search == best.search == Settings.from_file(folder / "best.yaml").search
    (tmp_path / "pairs.csv").write_text(PAIRS)
    assert loaded(tmp_path, "models:/fourth@champion", {"p": 1, "model": "center"})[0] == 400
    hubsweep(
        "solve", "instance.json", "--p", 1, "--model", "median", "--out", "answer", cwd=tmp_path
    )
    assert len(rows(tmp_path / "answer/hubs.csv")) == 1


def content(path):
    with closing(sqlite3.connect(path)) as db:
        return list(db.iterdump()), db.execute("PRAGMA user_version").fetchone()


@pytest.mark.parametrize("sample", [SECOND, THIRD, FOURTH])
def test_reading_an_old_journal_gives_its_tuning_and_changes_nothing(sample, tmp_path):
    unpack(sample, tmp_path)
    (path,) = tmp_path.glob("runs/*/journal.db")
    before = content(path)
    with reading(path.parent) as journal:
        old = journal.entry(journal.keys_of("tuning")[-1])[0].metrics
        tested = TuningReport(stored_tuning(journal)).result.tested
    assert {f"held_out_gap_{name}": row.mean_gap for name, row in tested.items()}.items() >= {
        (name, gap) for name, gap in old.items() if "memetic" not in name
    }
    assert content(path) == before


KILLED_MIGRATION = """
import os, pathlib
from tracking import migrate
migrate.digest_of = lambda entry: os._exit(0)  # After the documents, and before the commit.
migrate.open_journal(pathlib.Path("runs/fourth"), to_write=True)
raise SystemExit("it was not killed")
"""


def test_a_migration_that_is_killed_halfway_loses_nothing(tmp_path):
    unpack(FOURTH, tmp_path)
    folder = tmp_path / "runs/fourth"
    before = content(folder / "journal.db")
    python(KILLED_MIGRATION, tmp_path)
    assert content(folder / "journal.db") == before
    open_journal(folder, to_write=True).close()
    assert content(folder / "journal.db")[1] == (2,)
    assert sorted(content(folder / "journal-1.db")[0]) == sorted(before[0])
    assert len(sweep.load("fourth", workspace=folder.parent).results) == len(
        rows(folder / "results.csv")
    )


def test_a_stored_answer_with_a_fleet_is_read_by_its_running_cost(tmp_path):
    unpack(THIRD, tmp_path)
    stored = rows(tmp_path / "runs/third/networks.csv")
    with closing(open_journal(tmp_path / "runs/third", to_write=False)) as journal:
        questions = stored_answers(journal, []).questions
    assert [(q.advised.cost, q.advised.model_cost) for q in questions] == [
        (float(row["fleet_cost"]), float(row["cost"])) for row in stored
    ]
