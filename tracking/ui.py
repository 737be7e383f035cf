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
from urllib.parse import quote, urlencode

from hubsolver import InputError
from tracking.address import QUIET, Store
from tracking.client import connect, sqlite_uri

_COLUMNS = (
    *(f"metrics.`{name}`" for name in ("cost", "ga1_best", "ga2_best", "seconds")),
    *(f"params.`{name}`" for name in ("n", "p", "settings")),
    "tags.`hubs`",
)


def runs_link(base: str, experiment: str, kind: str | None) -> str:
    """A link to an experiment's table of runs of one kind, with the columns worth a first look."""
    view = {"workflowType": "machine_learning"}
    if kind:
        view["searchFilter"] = f"tags.kind = '{kind}'"
    return f"{base}/#/experiments/{experiment}/runs?{urlencode(view, quote_via=quote)}"


def links(store: Store, base: str) -> dict[str, str]:
    """A link for each study, the latest first."""
    client, found = connect(store), {}
    for experiment in client.search_experiments():
        number = experiment.experiment_id
        if client.search_runs([number], max_results=1):
            has_cases = client.search_runs([number], "tags.kind = 'case'", max_results=1)
            found[experiment.name] = runs_link(base, number, "case" if has_cases else None)
    return found


@contextmanager
def serving(store: Store, port: int) -> Iterator["subprocess.Popen[bytes]"]:
    """Runs the server for the length of the block, which starts when it answers."""
    if not store.database.exists():
        raise InputError(
            f"{store.database}: no runs yet; run a study first, or name its --workspace"
        )
    if _answers(port):
        raise InputError(f"port {port} is in use; choose another with --port")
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


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
