"""MLflow's UI over a workspace, on loopback."""

import os
import secrets
import socket
import sqlite3
import time
import uuid
from collections.abc import Callable
from contextlib import closing, suppress
from threading import Thread
from typing import Any
from urllib.parse import quote

import uvicorn

from hubsolver import InputError
from tracking.address import Store, sqlite_uri
from tracking.alias import CHAMPION
from tracking.client import MlflowClient, MlflowException, connect
from tracking.guard import guarded
from tracking.saved_views import KINDS, PREFIX, view_link

USUAL_PORT = 5000
LOOK_EVERY = 3  # seconds

Announce = Callable[[dict[str, str]], None]


def links(store: Store, base: str) -> dict[str, str]:
    """For each study, the latest first, a link to each kind of its runs. `base` ends before #."""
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
            link = f"{base}#/models/{quote(model.name, safe='')}/versions/{version}"
            found[f"{model.name}, champion"] = link
    return found


def _results(client: MlflowClient, store: Store, base: str, experiment: Any) -> dict[str, str]:
    """Links to a study's latest tuning, and to its report."""
    number = experiment.experiment_id
    found = {}
    for run in client.search_runs([number], "tags.kind = 'tuning'", max_results=1):
        link = f"{base}#/experiments/{number}/runs/{run.info.run_id}/artifacts"
        found[f"{experiment.name}, the tuning's summary"] = link
    report = store.workspace / experiment.name / "report.html"
    if report.is_file():
        found[f"{experiment.name}, report"] = report.absolute().as_uri()
    return found


def serve(store: Store, port: int | None, announce: Announce) -> None:
    """Serves until a signal ends it. `announce` is given the links, which hold the token."""
    with _listening(port) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Or a reply takes 40 ms.
        port = listener.getsockname()[1]
        token = secrets.token_hex(24)
        base = f"http://127.0.0.1:{port}/?token={token}"
        store.workspace.mkdir(parents=True, exist_ok=True)
        found = links(store, base) or {"MLflow": base}
        application = guarded(_mlflow_application(store), token, port)
        # MLflow's own start-up only prepares the assistant and the job runner.
        config = uvicorn.Config(
            application,
            lifespan="off",
            ws="none",
            log_level="critical",
            timeout_graceful_shutdown=2,
        )
        announce(found)
        Thread(target=_watch, args=(store, base, found, announce), daemon=True).start()
        uvicorn.Server(config).run([listener])


def _watch(store: Store, base: str, known: dict[str, str], announce: Announce) -> None:
    """Announces the links of runs that are published later."""
    with closing(sqlite3.connect(store.database)) as db:
        seen = None
        while True:
            time.sleep(LOOK_EVERY)
            with suppress(sqlite3.Error, MlflowException):  # The store may be busy.
                version = db.execute("PRAGMA data_version").fetchone()
                new = dict(links(store, base).items() - known.items()) if version != seen else {}
                seen = version
                known = known | new
                if new:
                    announce(dict(sorted(new.items())))


def _listening(port: int | None) -> socket.socket:
    """By default on MLflow's usual port, or on any other if that is taken."""
    for wanted in [port] if port else [USUAL_PORT, 0]:
        with suppress(OSError):
            return socket.create_server(("127.0.0.1", wanted))
    raise InputError(f"port {port} is in use, or not allowed; choose another with --port, or none")


def _mlflow_application(store: Store) -> Any:
    """It reads its configuration from the variables that `mlflow server` would set."""
    os.environ.update(
        _MLFLOW_SERVER_FILE_STORE=sqlite_uri(store.database),
        _MLFLOW_SERVER_REGISTRY_STORE=sqlite_uri(store.database),
        _MLFLOW_SERVER_ARTIFACT_ROOT=(store.workspace / "mlartifacts").as_uri(),
        _MLFLOW_SERVER_BOOT_ID=uuid.uuid4().hex,
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
    )
    from mlflow.server.fastapi_app import app

    return app
