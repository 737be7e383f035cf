"""Users' solvers on a real Ray, the misbehaving ones above all."""

import re
import signal

import pytest

from tests.processes import ROOT, answer, hubsweep, python, rows, running, until
from tests.stores import assert_published_once, client_of, count, results, runs

pytestmark = pytest.mark.system

SOLVERS = """
import ctypes, itertools, os, subprocess, sys
import helper

def good(search):
    print("chatter")
    return helper.HUBS

def raises(search):
    return helper.broken()

def crashes(search):
    ctypes.string_at(0)

def exits(search):
    sys.exit(3)

def prints(search):
    while True:
        print("x" * 1000)

def hangs(search):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(999)"])
    sum(itertools.repeat(1))  # Compiled code, which heeds no signal.

def revisits(search):
    while True:
        search.cost(helper.HUBS)
"""
HELPER = "HUBS = [0, 1]\ndef broken():\n    raise KeyError('mine')\n"
STUDY = "{cases: [{generate: 10, p: 2}], procedure: single, replicates: {ga1: 2}}"


@pytest.fixture
def folder(tmp_path):
    for name, text in {"mine.py": SOLVERS, "helper.py": HELPER, "s.yaml": STUDY}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_each_misbehaving_solver_costs_only_its_own_replicates(folder):
    faults = {
        "raises": "KeyError: 'mine'",
        "crashes": "Segmentation fault",
        "exits": "sys.exit(3)",
        "prints": "ended by force",
        "hangs": "ended by force",
    }
    solvers = ",".join(f"mine.py:{name}" for name in [*faults, "revisits", "good"])
    with running(folder, "run", "s.yaml", f"solver={solvers}", "time_limit=0.5") as command:
        until(lambda: not command.family())
        assert command.process.wait() == 1
    assert command.output.count("Traceback") == 2  # Of `raises` and `exits`, once each.
    assert 'helper.py", line 3, in broken' in command.output
    assert len(command.output) < 6000
    table = rows(folder / "runs/s/results.csv")
    assert len(table) == 14
    for row in table:
        name = row["solver"].removeprefix("mine.py:")
        assert faults[name] in row["error"] if name in faults else row["hubs"] == "1;2"
        assert name not in faults or row["error"].startswith(f"solver mine.py:{name}")


def test_a_solver_that_never_returns_is_named_while_the_rest_finish(folder):
    settings = "settings=[{solver: 'mine.py:hangs'}, {solver: 'mine.py:good'}, paper]"
    with running(folder, "run", "s.yaml", settings, "--workers", 2) as command:
        until(lambda: re.search(r"4/6 replicates; still running .*mine.py:hangs", command.output))
        command.family()
        command.process.send_signal(signal.SIGINT)
        command.wait(130)
        until(lambda: not command.family(), 20)


def test_an_edit_is_computed_again_and_each_source_is_kept(folder):
    run = "run", "s.yaml", "solver=mine.py:good", "--workers", 1
    hubsweep(*run, cwd=folder)
    assert "Computed 0 " in hubsweep(*run, cwd=folder).stdout
    (folder / "helper.py").write_text(HELPER.replace("[0, 1]", "[0, 2]"))
    assert "mine.py:good: helper.py has changed" in hubsweep(*run, cwd=folder).stderr
    assert {row["hubs"] for row in results(folder / "runs/s")} == {"1;3"}
    assert len({path.read_text() for path in folder.glob("runs/s/solvers/*/helper.py")}) == 2
    client = client_of(folder / "runs")
    for run in runs(client, "s", "solver"):
        files = {file.path for file in client.list_artifacts(run.info.run_id)}
        assert files == {"mine.py", "helper.py"}
    (folder / "mine.py").unlink()
    assert answer("status", cwd=folder)["s"]["done"] == 2


def test_solve_keeps_its_answer_apart_and_shows_the_users_traceback(folder):
    solve = "solve", ROOT / "examples/brazil", "--p", 2, "--set"
    found = answer(*solve, "solver=mine.py:good", "--set", "max_evaluations=5", cwd=folder)
    assert (found["method"], len(found["hubs"])) == ("mine.py:good", 2)
    for arguments, shown in [
        (("solver=mine.py:raises",), "line 3, in broken"),
        (("solver=mine.py:hangs", "--time-limit", 0.1), "in hangs"),
    ]:
        with running(folder, *solve, *arguments) as command:
            assert command.process.wait(60) == 1
            assert shown in command.output


CELL = """
import sweep, helper
SHIFT = 2
def shifted(): return [hub + SHIFT for hub in helper.HUBS]
def mine(search, extra=0): return [hub + extra for hub in shifted()]
settings = {"solver": mine, "parameters": {"extra": [0, 1]}}
study = {"cases": [{"generate": 10, "p": 2}], "settings": [settings], "procedure": "single"}
done = sweep.run(study, "replicates.ga1=1", workers=1)
assert dict(zip(done.results.extra, done.results.hubs)) == {0: "3;4", 1: "4;5"}, done.results
assert set(done.comparison.extra) == {0, 1}
"""


def test_a_function_that_is_in_no_file_reaches_the_workers(folder):
    python(CELL, folder)
    assert [path.name for path in folder.glob("runs/study/solvers/*/*.py")] == ["helper.py"]


@pytest.mark.slow
def test_rivals_is_the_same_on_one_worker_and_on_two_with_a_kill(tmp_path):
    hubsweep("run", "rivals", "--workers", 0, "--workspace", tmp_path / "one")
    with running(tmp_path, "run", "rivals", "--workers", 2) as command:
        until(lambda: count(tmp_path / "runs/rivals", "records") > 130, 400)
        command.family()
        command.process.kill()
        until(lambda: not command.family(), 100)
    assert answer("status", cwd=tmp_path)["rivals"]["waiting"]
    hubsweep("run", "rivals", "--workers", 2, cwd=tmp_path)
    assert results(tmp_path / "runs/rivals") == results(tmp_path / "one/rivals")
    assert_published_once(client_of(tmp_path / "runs"), tmp_path / "runs/rivals")
