"""MLflow's UI over a workspace, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote

from hubsolver import InputError
from tracking.address import QUIET, Store, sqlite_uri
from tracking.alias import CHAMPION
from tracking.client import MlflowClient, connect
from tracking.saved_views import KINDS, PREFIX, view_link

USUAL_PORT = 5000


def links(store: Store, base: str) -> dict[str, str]:
    """For each study, the latest first, a link to each kind of its runs."""
    client = connect(store)
    found = {}
    for experiment in client.search_experiments():
        number = experiment.experiment_id
        tuners = [tag.removeprefix(PREFIX) for tag in experiment.tags if tag.endswith("-trials")]
        for view in sorted(tuners):
            link = view_link(base, number, view.removesuffix("s"))
            found[f"{experiment.name}, {view.replace('-', ' ')}"] = link
        for kind in KINDS:
            if kind == "trial" and tuners:
                continue
            if client.search_runs([number], f"tags.kind = '{kind}'", max_results=1):
                found[f"{experiment.name}, {kind}s"] = view_link(base, number, kind)
        found |= _results(client, store, base, experiment)
    for model in client.search_registered_models():
        if version := model.aliases.get(CHAMPION):
            link = f"{base}/#/models/{quote(model.name, safe='')}/versions/{version}"
            found[f"{model.name}, champion"] = link
    return found


def _results(client: MlflowClient, store: Store, base: str, experiment: Any) -> dict[str, str]:
    """Links to a study's latest tuning, and to its report."""
    number = experiment.experiment_id
    found = {}
    for run in client.search_runs([number], "tags.kind = 'tuning'", max_results=1):
        link = f"{base}/#/experiments/{number}/runs/{run.info.run_id}/artifacts"
        found[f"{experiment.name}, the tuning's summary"] = link
    report = store.workspace / experiment.name / "report.html"
    if report.is_file():
        found[f"{experiment.name}, report"] = report.absolute().as_uri()
    return found


@contextmanager
def serving(store: Store, port: int) -> Iterator["subprocess.Popen[bytes]"]:
    """Runs the server for the length of the block, which starts when it answers."""
    if not store.database.exists():
        raise InputError(
            f"{store.database}: no runs yet; run a study first, or name its --workspace"
        )
    if _answers(port):
        raise InputError(f"port {port} is in use; choose another with --port, or name none")
    connect(store)
    # One worker and no job runner: a seventh of the memory, and a quarter of the wait.
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--workers", "1"]
    command += ["--host", "127.0.0.1", "--port", str(port)]
    command += ["--backend-store-uri", sqlite_uri(store.database)]
    environment = os.environ | QUIET | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(
            command,
            cwd=store.workspace,
            env=environment,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        try:
            while not _answers(port):
                if server.poll() is not None:
                    log.seek(0)
                    last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
                    raise OSError(f"MLflow's server did not start: {last}")
                time.sleep(0.2)
            yield server
        finally:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(server.pid, signal.SIGTERM)
                server.wait(5)
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)


def free_port() -> int:
    """MLflow's usual port, so that links keep, unless something holds it."""
    if not _answers(USUAL_PORT):
        return USUAL_PORT
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
