"""The Slurm example never loses results. Scripts stand in for Slurm, Ray and hubsweep."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import ROOT

pytestmark = pytest.mark.system


def submitted():
    command = ["bash", "run.sh", ROOT / "examples/slurm.sbatch"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    return done.stdout + done.stderr


def test_the_nodes_copy_stays_if_the_last_copy_fails(case):
    case("slurm-copy-fails")
    shown = submitted()
    workspace = Path(shown.partition("study finished in ")[2].split()[0])
    assert "exit status 1" in shown
    assert f":{workspace}" in shown
    assert (workspace / "paper/journal.db").read_text() == "results\n"
    shutil.rmtree(workspace.parent)


def test_half_a_copy_is_not_taken_for_the_results(case):
    folder = case("slurm-copy-fails")
    (folder / "bin/cp").unlink()
    (folder / "runs-7.new/paper").mkdir(parents=True)
    (folder / "runs-7.new/paper/journal.db").write_text("half a copy")
    assert "exit status 0" in submitted()
    assert (folder / "runs-7/paper/journal.db").read_text() == "results\n"


WAITS_FOR_A_BACKUP = """#!/bin/bash
mkdir -p "$3/paper" && echo "$3" > where
python -c 'import sqlite3, sys; sqlite3.connect(sys.argv[1]).execute("CREATE TABLE t (x)")' \\
  "$3/paper/journal.db"
timeout 30 bash -c 'until grep -qs "CREATE TABLE t" runs-7/paper/journal.db; do sleep 0.1; done'
"""


def test_the_journal_is_backed_up_while_the_job_runs(case, monkeypatch):
    folder = case("slurm-copy-fails")
    monkeypatch.setenv("HUBSWEEP_BACKUP_EVERY", "0.2")
    (folder / "bin/cp").unlink()
    (folder / "bin/python").write_text(f'#!/bin/bash\nexec {sys.executable} "$@"')
    (folder / "bin/hubsweep").write_text(WAITS_FOR_A_BACKUP)
    assert "exit status 0" in submitted()
