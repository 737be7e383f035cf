"""Solvers under one limit, and the files that they depend on."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from hubsolver import InputError
from tests.here import planned
from tests.processes import answer, hubsweep, rows

WRAPPER = """
import subprocess
from pathlib import Path

def wrap(search):
    printed = subprocess.check_output([Path(__file__).with_name("program")], text=True)
    return [int(word) for word in printed.split()]
"""
CASE = "procedure: single\ncases: [{generate: 12, p: 2}]\nreplicates: {ga1: 4}\n"


def test_a_limit_lifts_the_stopping_rules_that_the_user_has_not_set():
    own = {"name": "own", "method": "ga", "iterations": 30, "max_evaluations": 9}
    study = {"cases": [{"generate": [10, 20], "p": 2}], "settings": ["paper", "memetic", own]}
    plan = planned(study, "limit.seconds_per_node=0.01")
    found = {(case.n, case.settings_name): case.settings for case in plan.cases}
    assert [found[n, "paper"].time_limit for n in (10, 20)] == [0.1, 0.2]
    assert found[10, "paper"].iterations > 10**6
    assert (found[10, "memetic"].stagnation, found[10, "memetic"].effort) == (None, None)
    assert (found[10, "own"].iterations, found[10, "own"].max_evaluations) == (30, None)
    assert any("takes the place of max_evaluations in 'own'" in note for note in plan.notes)
    with pytest.raises(InputError, match="exactly one of"):
        planned(study, "limit={seconds: 1, evaluations: 5}")


def test_a_dependency_must_be_small_and_beside_the_solver(tmp_path):
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/mine.py").write_text(WRAPPER)
    (tmp_path / "outside").touch()
    (tmp_path / "inner/large").write_bytes(bytes(21 * 2**20))
    for name, message in (("no", "no file"), ("outside", "must lie in"), ("inner/large", "20 MB")):
        entry = f"settings: [{{solver: inner/mine.py:wrap, depends: [{name}]}}]"
        (tmp_path / "s.yaml").write_text(CASE + entry)
        with pytest.raises(InputError, match=message):
            planned(tmp_path / "s.yaml")


@pytest.mark.system
@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_recompiled_program_is_run_again(tmp_path):
    (tmp_path / "mine.py").write_text(WRAPPER)
    (tmp_path / "s.yaml").write_text(
        CASE + "settings: [{solver: mine.py:wrap, depends: [program]}]"
    )
    for printed, hubs in (("0 1", "1;2"), ("2 3", "3;4")):
        source = f'#include <stdio.h>\nint main() {{ puts("{printed}"); }}'
        compiler = ["cc", "-x", "c", "-", "-o", tmp_path / "program"]
        subprocess.run(compiler, input=source, text=True, check=True)
        done = hubsweep("run", "s.yaml", "--workers", 1, cwd=tmp_path)
        assert "Computed 4 replicates" in done.stdout
        assert {row["hubs"] for row in rows(tmp_path / "runs/s/results.csv")} == {hubs}
    assert "program has changed" in done.stderr
    kept = list((tmp_path / "runs/s/solvers").glob("*/program"))
    assert [os.access(path, os.X_OK) for path in kept] == [True, True]


@pytest.mark.system
def test_a_file_that_is_edited_during_a_run_changes_no_result(tmp_path):
    program = tmp_path / "program"
    program.write_text("#!/bin/sh\necho 0 1\n")
    program.chmod(0o755)
    edit = f"Path({str(program)!r}).write_text('#!/bin/sh\\necho 2 3\\n')"
    (tmp_path / "mine.py").write_text(WRAPPER.replace("    printed", f"    {edit}\n    printed", 1))
    (tmp_path / "s.yaml").write_text(
        CASE + "settings: [{solver: mine.py:wrap, depends: [program]}]"
    )
    hubsweep("run", "s.yaml", cwd=tmp_path)
    assert [row["hubs"] for row in rows(tmp_path / "runs/s/results.csv")] == ["1;2"] * 4


@pytest.mark.system
def test_a_solver_on_ray_leaves_no_files_behind(tmp_path):
    (tmp_path / "tmp").mkdir()
    (tmp_path / "mine.py").write_text(
        "from joblib import Parallel, delayed\n"
        "def go(search): return Parallel(n_jobs=2)(delayed(abs)(i) for i in range(2))"
    )
    (tmp_path / "s.yaml").write_text(CASE + "settings: [{solver: mine.py:go}]")
    before = set(Path("/dev/shm").glob("*loky*"))
    hubsweep("run", "s.yaml", "--workers", 1, cwd=tmp_path, env={"TMPDIR": str(tmp_path / "tmp")})
    assert list((tmp_path / "tmp").iterdir()) == []
    assert set(Path("/dev/shm").glob("*loky*")) <= before


@pytest.mark.system
def test_a_solver_that_is_ended_by_force_keeps_its_answer_and_the_verdict_says_so(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import time\ndef stuck(search):\n    search.cost([4, 5])\n    time.sleep(99)"
    )
    (tmp_path / "s.yaml").write_text(CASE + "settings: [paper, {solver: mine.py:stuck}]")
    done = hubsweep("run", "s.yaml", "limit.seconds=0.1", "replicates.ga1=1", cwd=tmp_path)
    stuck = rows(tmp_path / "runs/s/results.csv")[-1]
    assert (stuck["hubs"], stuck["stop_reason"]) == ("5;6", "overrun")
    assert "not fair: 'stuck' overran the time limit in 1 of 1 runs" in done.stdout
    hubsweep("generate", "--size", 12, "--out", tmp_path / "net.json")
    options = "--p", 2, "--time-limit", 0.1, "--set", "solver=mine.py:stuck"
    solved = answer("solve", "net.json", *options, cwd=tmp_path)
    assert (solved["hubs"], solved["stop_reason"]) == (["5", "6"], "overrun")


@pytest.mark.system
def test_a_solver_that_counts_too_little_is_named(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import time\ndef silent(search):\n    time.sleep(0.2)\n    return [0, 1]"
    )
    (tmp_path / "s.yaml").write_text(CASE + "settings: [paper, {solver: mine.py:silent}]")
    done = hubsweep("run", "s.yaml", "limit.evaluations=20", cwd=tmp_path)
    assert "not fair: 'silent' counted far fewer evaluations" in done.stdout
