"""What each released format looks like on disk. These samples are never regenerated."""

import sqlite3
from contextlib import closing

import pytest

from hubsolver import Problem, Settings, evaluate, read
from sweep.study.file import read_study
from tests import plain
from tests.processes import ROOT, answer, hubsweep
from tests.stores import client_of, runs

FIRST = ROOT / "tests/released/1"


def test_files_of_format_1_open():
    problem = Problem(read(FIRST / "instance.json"))
    assert evaluate(problem, ["1"]).cost == pytest.approx(plain.cost(problem, [0]))
    assert (problem.instance.n, problem.p) == (4, "free")
    assert Settings.from_file(FIRST / "best.yaml").origin["study"] == "smoke"
    assert read_study(str(FIRST / "study.yaml")).study.tune.discounts.alpha == [0.05, 0.6]


def test_a_journal_of_format_1_gives_its_status_report_and_runs(tmp_path):
    (tmp_path / "smoke").mkdir()
    with closing(sqlite3.connect(tmp_path / "smoke/journal.db")) as db:
        db.executescript((FIRST / "journal.sql").read_text())
    status = answer("status", "--workspace", tmp_path)["smoke"]
    assert (status["done"], status["waiting"], status["tuning"]) == (12, 0, "done")
    hubsweep("report", "smoke", "--workspace", tmp_path)
    assert "20,369.05" in (tmp_path / "smoke/report.html").read_text()
    assert len(runs(client_of(tmp_path), "smoke", "replicate")) == 12
