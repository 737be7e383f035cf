"""Input past a stated limit is refused quickly, and a user's solver stays within its limits."""

import re
import shutil
import subprocess
import sys

import pytest

from hubsolver import Problem, Settings, generate, solve
from hubsolver.core.files.documents import MOST_KEYS, parse_yaml
from tests.processes import HUBSWEEP, ROOT, hubsweep, invoked, running, until
from tests.sweep.test_paper import serving

CASES = ROOT / "tests/cases"
ALIASES = (CASES / "yaml-aliases/aliases.yaml").read_text()

# After the imports, the attempt may take 2 CPU seconds and 200 MB. Beyond those it is killed.
CAPPED = """
import math, resource, sys, time, pooch, psutil
import hubsolver as h
from hubsolver.core.files.documents import parse_yaml
from sweep.study.datasets import fetch
from sweep.study.file import read_study
problem = h.Problem(h.generate(8), model="median", p=2)
h.solve(problem, threads=1)
resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + 200 * 2**20] * 2)
resource.setrlimit(resource.RLIMIT_CPU, [math.floor(time.process_time()) + 2] * 2)
try:
    exec(sys.argv[1])
except Exception as error:
    print(error)
"""


def capped(attempt, **options):
    command = [sys.executable, "-c", CAPPED, attempt]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


@pytest.mark.system
@pytest.mark.parametrize(
    ("attempt", "refusal"),
    [
        (f"read_study({str(CASES / 'yaml-aliases/aliases.yaml')!r}, [])", "line 2, column"),
        (f"parse_yaml({ALIASES!r}, 'transport')", "limit of 200,000 characters"),
        ("parse_yaml(''.join(f'k{i}: 1\\n' for i in range(300_000)), 's')", "limit of 5,000 keys"),
        ("parse_yaml('1,' * 2**22, 's')", "limit of 4 MB"),
        ("h.solve(problem, h.Settings(solver=lambda s: s.count(2**64)))", "limit of 1e+15"),
    ],
    ids=["study", "aliases", "keys", "length", "count"],
)
def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time(attempt, refusal):
    assert refusal in capped(attempt)


@pytest.mark.system
def test_an_endless_download_is_refused_under_a_cap(tmp_path, monkeypatch):
    (tmp_path / "archives").mkdir()
    with (tmp_path / "archives/APdata.zip").open("wb") as file:
        file.truncate(2**33)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    with serving(tmp_path) as mirror:
        monkeypatch.setenv("HUBSWEEP_MIRROR", mirror)
        assert "larger than the limit of 64 MB" in capped("fetch('ap')")
    assert not list((tmp_path / "cache/hubsweep/data").iterdir())


def test_aliases_and_keys_within_the_limits_are_read():
    assert parse_yaml("a: &x {p: 2}\nb: {<<: *x, q: *x}", "s")["b"] == {"p": 2, "q": {"p": 2}}
    assert len(parse_yaml("".join(f"k{i}: 1\n" for i in range(MOST_KEYS)), "s")) == MOST_KEYS


def test_swaps_on_sets_of_another_size_stop_at_the_cap():
    obtained = []

    def drop(search):
        while True:
            obtained.extend(search.swaps(search.sites[:4], search.sites[4 + len(obtained) % 5]))

    with pytest.raises(RuntimeError, match="gave no answer"):
        solve(Problem(generate(12), model="median", p=3), Settings(solver=drop, max_evaluations=10))
    assert len(obtained) == 8


@pytest.mark.parametrize("text", ["2.0e+2", "200.0", "200.00", "2e2"])
def test_a_whole_real_reaches_an_integer_parameter_as_an_integer(text):
    def solver(search, steps=10, stages=(1, 2)):
        return search.sites[: len(range(steps + sum(stages))) // 200]

    parameters = parse_yaml(f"{{steps: {text}, stages: [{text}]}}", "s")
    settings = Settings(solver=solver, parameters=parameters)
    assert len(solve(Problem(generate(6), model="median", p=2), settings).hubs) == 2


@pytest.mark.system
def test_a_count_past_the_limit_fails_only_its_replicate(tmp_path):
    study = CASES / "count-huge/study.yaml"
    with pytest.raises(RuntimeError, match=r"1 replicates failed.*count passes the limit"):
        invoked("run", study, "--workspace", tmp_path / "runs")
    assert (tmp_path / "runs/study/report.html").exists()


@pytest.mark.system
@pytest.mark.parametrize(
    ("command", "starter"), [("run", '"setsid", "--wait"'), ("solve", '"timeout", "91"')]
)
def test_a_detached_program_ends_with_the_solver(tmp_path, starter, command):
    folder = shutil.copytree(CASES / "child-outlives-limit", tmp_path / "case")
    source = (folder / "wrap.py").read_text()
    (folder / "wrap.py").write_text(source.replace('"timeout", "91"', starter))
    if command == "run":
        arguments = "study.yaml", "--workers", 0
    else:
        options = "--p", 2, "--model", "median", "--set", "solver=wrap.py:wrap", "--time-limit", 0.1
        arguments = ROOT / "examples/brazil", *options
    with running(folder, command, *arguments) as started:
        started.wait()
        until(lambda: not started.family(), 10)


LEAVES_A_PROGRAM = """
import os, signal
from subprocess import DEVNULL, Popen

def leave(search, is_killed=False):
    Popen(["sleep", "60"], stdout=DEVNULL, stderr=DEVNULL, start_new_session=True)
    if is_killed:
        os.kill(os.getpid(), signal.SIGKILL)
    return search.sites[:2]
"""


@pytest.mark.system
@pytest.mark.parametrize(("is_killed", "status"), [("false", 0), ("true", -9)])
def test_a_detached_program_does_not_outlive_solve(tmp_path, is_killed, status):
    (tmp_path / "s.py").write_text(LEAVES_A_PROGRAM)
    solver = "--set", "solver=s.py:leave", "--set", f"parameters.is_killed={is_killed}"
    with running(tmp_path, "solve", ROOT / "examples/brazil", "--p", 2, *solver) as started:
        started.wait(status)
        until(lambda: not started.family(), 10)


@pytest.mark.system
def test_compiling_is_announced_and_not_charged_to_a_solver(tmp_path):
    tables = "--flows", "flows.csv", "--distances", "flows.csv", "--p", 2
    solver = "--set", "solver=first.py:first", "--time-limit", 1
    cold = {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        hubsweep("solve", *tables, *solver, cwd=CASES / "first-use-blamed", env=cold)
        for _ in range(2)
    )
    assert "Cost 3,148.863" in first.stdout
    assert (first.has_compiled, second.has_compiled) == (True, False)


@pytest.mark.system
def test_an_export_to_a_full_disk_ends_with_one_line(tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "--mount", "true"]).returncode:
        pytest.skip("a small disk of its own needs the right to make a mount namespace")
    script = f"mount -t tmpfs -o size=200k none $0 && {HUBSWEEP} export memetic --out $0/model"
    command = ["unshare", "--mount", "sh", "-c", script, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.fullmatch(r"error: .{0,300}No space left on device\n", done.stderr)
