"""Studies from Python, each in a process of its own as a caller's would be."""

import re

import pandas as pd
import pytest
from jupyter_client.manager import start_new_kernel

import sweep
from hubsolver import InputError, generate
from sweep.engine.driver_process import private_environment
from tests.processes import ROOT, python
from tests.servers import short_folder

GUEST = """
import logging, os, signal, sys, warnings
from concurrent.futures import ThreadPoolExecutor
import alembic, hubsolver, optuna, sweep

optuna.logging.set_verbosity(optuna.logging.DEBUG)
signal.signal(signal.SIGTERM, print)

def state():
    loggers = [logging.getLogger(name) for name in (None, "optuna", "mlflow", "alembic", "ray")]
    return (
        sorted(os.environ.items()), os.getcwd(), list(warnings.filters), sys.excepthook,
        [signal.getsignal(number) for number in signal.valid_signals()],
        [(logger.level, list(logger.handlers), logger.propagate) for logger in loggers],
    )

before, seen = state(), []
study = {
    "cases": [{"file": hubsolver.generate(10), "p": range(2, 4)}],
    "replicates": {"ga1": 3, "ga2": 1},
    "tune": {"trials": 2, "memetic": {"trials": 1}, "holdout": {"generate": 11, "p": 2}},
}
tuned = sweep.tune(study, progress=seen.append)
with ThreadPoolExecutor() as threads:
    done = threads.submit(sweep.run, study, "replicates.ga1=4", workers=0).result()
assert sweep.load_settings("models:/study@champion") == tuned.best == done.best
for now, then in zip(state(), before):
    assert now == then, [part for part in now if part not in then]
assert not {"ray", "mlflow"} & set(sys.modules)
assert study["replicates"]["ga1"] == 3
assert (len(tuned.trials), len(tuned.results), len(done.results)) == (3, 0, 10)
assert {progress.stage for progress in seen} >= {"Tuning", "Publishing to MLflow"}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guest")
    done = python(GUEST, folder)
    (folder / "printed").write_text(done.stdout + done.stderr)
    return folder


@pytest.mark.system
def test_a_caller_is_left_as_it_was_and_nothing_is_printed(folder):
    assert (folder / "printed").read_text() == ""


@pytest.mark.system
def test_load_gives_the_csv_files_as_frames(folder):
    stored = sweep.load("study", workspace=folder / "runs")
    for frame, name in ((stored.results, "results"), (stored.summary, "summary")):
        assert frame.to_csv(index=False) == (stored.folder / f"{name}.csv").read_text()
    assert stored.best.method == "memetic"
    assert set(stored.trials.tuner) == {"optuna", "memetic"}


OWN_RAY = """
import os, time, ray, sweep
from pathlib import Path
from sweep.engine.driver import start_local

start_local(1, Path.home())
session = ray.get_runtime_context().get_job_id()
actors = []
def look(_):
    actors.extend(ray._private.state.actors())
done = sweep.run("smoke", progress=look)
assert len(done.results) == 24 and actors
assert ray.get_runtime_context().get_job_id() == session
# The one CPU is free again.
assert ray.get(ray.remote(num_cpus=1)(lambda: 7).remote(), timeout=60) == 7
ray.shutdown()
print("used and left running")
"""


@pytest.mark.system
def test_the_callers_ray_is_used_and_left_running(tmp_path):
    with short_folder() as home:
        done = python(OWN_RAY, tmp_path, private_environment(home))
    assert done.stdout == "used and left running\n"


@pytest.mark.slow
def test_the_docs_example_runs_in_a_jupyter_kernel(tmp_path):
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL
    )
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    messages = []
    manager, client = start_new_kernel(cwd=tmp_path)
    try:
        reply = client.execute_interactive(example, timeout=400, output_hook=messages.append)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok", reply["content"]
    streams = [m["content"] for m in messages if m["msg_type"] == "stream"]
    assert {stream["name"] for stream in streams} == {"stdout"}
    assert "São Paulo" in "".join(stream["text"] for stream in streams)


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        ("smok", {}, "did you mean 'smoke'"),
        (7, {}, "a name, a path or a dict"),
        ({"cases": [{"generate": 5, "q": 1}]}, {}, "study: cases.0.q: unknown key"),
        ({"cases": {"file": generate(5), "first": 3}}, {}, "first is for a file"),
        ({"cases": {"file": pd.DataFrame()}}, {}, "cases.0.file.0: should be a valid string"),
        ("smoke", {"workers": -1}, "workers must be"),
        ("smoke", {"workers": 0, "address": "127.0.0.1:1"}, "computes without Ray"),
        ("smoke", {"progress": True}, "must be a function"),
    ],
)
def test_bad_input_raises_input_error_and_writes_nothing(tmp_path, study, options, message):
    with pytest.raises(InputError, match=message):
        sweep.run(study, workspace=tmp_path, **options)
    with pytest.raises(InputError, match="no study 'smoke'"):
        sweep.load("smoke", workspace=tmp_path)
    assert not list(tmp_path.iterdir())
