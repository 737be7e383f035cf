"""Workers and drivers that die, on a local Ray."""

import os
import re
import shutil
import signal
import subprocess
import urllib.request

import psutil
import pytest

from tests.processes import HUBSWEEP, answer, free_port, hubsweep, rows, running, tool, until
from tests.servers import actors
from tests.stores import assert_published_once, client_of, count, results, runs

pytestmark = pytest.mark.system

ON_RAY = ("--workers", 2)


def assert_whole(folder, unbroken):
    assert results(folder / "runs/long") == unbroken
    assert_published_once(client_of(folder / "runs"), folder / "runs/long")


def test_a_killed_actor_is_replaced(study, unbroken, tmp_path):
    with running(tmp_path, "run", study, *ON_RAY) as command:
        until(lambda: count(tmp_path / "runs/long", "records"))
        until(lambda: actors(command.family()))[0].kill()
        command.wait()
    assert_whole(tmp_path, unbroken)


def test_a_driver_killed_while_computing_and_while_publishing_resumes(study, unbroken, tmp_path):
    folder = tmp_path / "runs/long"
    for table in ("records", "runs"):
        with running(tmp_path, "run", study, *ON_RAY) as command:
            before = count(folder, table)
            until(lambda: count(folder, table) > before + 3)  # noqa: B023
            command.family()
            command.process.kill()
            until(lambda: not command.family(), 100)
        status = answer("status", cwd=tmp_path)["long"]
        assert status["waiting"] + status["unpublished"] > 0
    assert f"Computed {status['waiting']} replicates" in hubsweep("run", study, cwd=tmp_path).stdout
    assert_whole(tmp_path, unbroken)


@pytest.mark.slow
def test_a_driver_killed_while_tuning_resumes(tmp_path):
    tune = ("tune", "smoke", "tune={method: both, trials: 12, memetic: {trials: 2}}", "--workspace")
    hubsweep(*tune, tmp_path / "whole")
    with running(tmp_path, *tune, "killed") as command:
        until(lambda: count(tmp_path / "killed/smoke", "entries") > 6)
        command.process.kill()
    assert not (tmp_path / "killed/smoke/best.yaml").exists()
    hubsweep(*tune, tmp_path / "killed")
    found = []
    for workspace in (tmp_path / "whole", tmp_path / "killed"):
        every = runs(client_of(workspace), "smoke")
        assert {run.info.status for run in every} == {"FINISHED"}
        picks = [
            (workspace / f"smoke/{name}.yaml").read_text() for name in ("best", "optuna", "taguchi")
        ]
        figures = [(run.info.run_name, sorted(run.data.metrics.items())) for run in every]
        found.append((picks, sorted(figures)))
    assert found[0] == found[1]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(
    ("moment", "workers"), [("starting", 2), ("computing", 2), ("computing", 0)]
)
def test_a_signal_stops_it_cleanly(study, unbroken, tmp_path, number, moment, workers):
    with running(tmp_path, "run", study, "--workers", workers) as command:
        if moment == "starting":
            until(lambda: len(command.family()) > 3)
        else:
            until(lambda: count(tmp_path / "runs/long", "runs") and command.family())
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if number == signal.SIGINT else os.kill)(command.process.pid, number)
        command.wait(128 + number)
        assert "the same command resumes" in command.output
        until(lambda: not command.family(), 5)
    if moment == "computing":
        cases = runs(client_of(tmp_path / "runs"), "long", "case")
        assert cases
        assert all(run.data.metrics or run.info.status == "KILLED" for run in cases)
    hubsweep("run", study, cwd=tmp_path)
    assert_whole(tmp_path, unbroken)


SABOTAGE = """
import os, sys
if any("default_worker" in word for word in sys.orig_argv):
    import hubsolver.solving as solving
    real = solving.search
    def search(evaluator, settings, seed, **limits):
        if seed == {raises}:
            raise RuntimeError("cannot do this one")
        if seed == {kills}:
            os._exit(1)
        return real(evaluator, settings, seed, **limits)
    solving.search = search
"""


@pytest.mark.slow
def test_replicates_that_always_fail_are_recorded_and_tried_again_later(study, unbroken, tmp_path):
    first = [row for row in unbroken if row["phase"] == "ga1"]
    best = min(
        first[:20], key=lambda row: float(row["cost"])
    )  # So GA2 starts from another network.
    (tmp_path / "sitecustomize.py").write_text(
        SABOTAGE.format(raises=best["seed"], kills=first[25]["seed"])
    )
    done = hubsweep(
        "run", study, *ON_RAY, cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)}, status=1
    )
    assert "2 replicates failed" in done.stderr
    errors = [row["error"] for row in rows(tmp_path / "runs/long/results.csv") if row["error"]]
    assert [error[:15] for error in errors] == ["RuntimeError: c", "its worker died"]
    status = answer("status", cwd=tmp_path)["long"]
    assert (status["done"], status["failed"], status["waiting"]) == (58, 2, 0)
    failed = [
        r
        for r in runs(client_of(tmp_path / "runs"), "long", "replicate")
        if r.info.status == "FAILED"
    ]
    assert sorted(run.data.tags["error"] for run in failed) == errors
    hubsweep("run", study, cwd=tmp_path)
    assert_whole(tmp_path, unbroken)


@pytest.mark.slow
def test_a_study_takes_one_command_but_a_workspace_takes_several(study, unbroken, tmp_path):
    with (
        running(tmp_path, "run", study, *ON_RAY) as one,
        running(tmp_path, "run", "smoke") as other,
    ):
        until(lambda: (tmp_path / "runs/long/journal.db").exists())
        assert "another command is working" in hubsweep("run", study, cwd=tmp_path, status=1).stderr
        one.wait()
        other.wait()
    assert_whole(tmp_path, unbroken)
    assert_published_once(client_of(tmp_path / "runs"), tmp_path / "runs/smoke")


@pytest.mark.slow
def test_the_ui_can_be_browsed_in_mid_sweep(study, unbroken, tmp_path):
    hubsweep("run", "smoke", cwd=tmp_path)
    port, searches = free_port(), 0
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/ajax-api/2.0/mlflow/runs/search",
        b'{"experiment_ids": ["1", "2"], "max_results": 100}',
        {"Content-Type": "application/json"},
    )
    with running(tmp_path, "ui", "--port", port) as ui:
        until(lambda: re.search("token=", ui.output))
        token = re.search(r"token=([\w-]+)", ui.output)[1]
        request.add_header("Authorization", f"Bearer {token}")
        with running(tmp_path, "run", study, *ON_RAY) as command:
            while command.process.poll() is None and searches < 2000:
                with urllib.request.urlopen(request) as response:
                    searches += b"run_id" in response.read()
            command.wait()
    assert searches > 5
    assert_whole(tmp_path, unbroken)


@pytest.mark.slow
def test_a_full_disk_is_reported_and_costs_no_earlier_result(study, unbroken, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "--mount", "true"]).returncode:
        pytest.skip("a small disk of its own needs the right to make a mount namespace")
    hubsweep("run", study, "replicates={ga1: 3, ga2: 0}", "--workspace", tmp_path / "begun")
    (tmp_path / "disk").mkdir()
    script = f"""
        mount -t tmpfs -o size=$(($(du -sk begun | cut -f1) + 300))k none disk && cp -r begun/. disk
        {HUBSWEEP} run {study} --workspace disk; status=$?
        cp -r disk runs; exit $status
    """
    done = subprocess.run(
        ["unshare", "--mount", "sh", "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert re.search("error: .*(disk is full|No space left)", done.stderr), done.stderr
    assert "Traceback" not in done.stderr
    assert results(tmp_path / "runs/long") == results(tmp_path / "begun/long")
    assert answer("status", cwd=tmp_path)["long"]["done"] >= 6
    hubsweep("run", study, cwd=tmp_path)
    assert_whole(tmp_path, unbroken)


@pytest.mark.slow
def test_a_local_ray_keeps_to_the_cpus_that_it_is_given(study, tmp_path):
    command = [
        tool("taskset"),
        "--cpu-list",
        str(min(os.sched_getaffinity(0))),
        HUBSWEEP,
        "run",
        study,
    ]
    with psutil.Popen(command, cwd=tmp_path) as run:
        until(lambda: count(tmp_path / "runs/long", "records") > 20)
        names = [child.name() for child in run.children(recursive=True)]
        run.terminate()
    assert sum(name.startswith("ray::Actor") for name in names) == 1


@pytest.mark.slow
def test_a_worker_killed_for_memory_is_reported_with_that_cause(study, tmp_path):
    env = {"RAY_memory_usage_threshold": "0.001", "RAY_memory_monitor_refresh_ms": "100"}
    assert (
        "ran out of memory"
        in hubsweep("run", study, *ON_RAY, cwd=tmp_path, env=env, status=1).stderr
    )
