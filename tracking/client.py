"""Opens MLflow's store. Whatever needs MLflow imports it through here, where it is made quiet.

That changes the whole process, so only our own processes import this, never a caller's.
"""

import json
import logging
import os
import re
import shlex
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import unquote

from filelock import FileLock
from sqlalchemy import Engine, event

from hubsolver import InputError
from tracking.address import QUIET, Store, sqlite_logs, sqlite_uri
from tracking.journal import FILE

os.environ.update(QUIET)
# MLflow would repeat a request that got no answer, and so create a run twice.
os.environ["MLFLOW_HTTP_REQUEST_MAX_RETRIES"] = "0"
os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "15")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")

from alembic.util import CommandError
from mlflow import VERSION, MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, RunTag, ViewType
from mlflow.exceptions import MlflowException
from mlflow.protos.databricks_pb2 import INVALID_STATE
from mlflow.store.db import utils as database
from mlflow.utils.credentials import get_default_host_creds
from mlflow.utils.rest_utils import http_request_safe

database.MAX_RETRY_COUNT = 2  # Or a database that is down takes 100 s to be called so.

__all__ = [
    "INVALID_STATE",
    "Metric",
    "MlflowClient",
    "MlflowException",
    "Param",
    "RunTag",
    "ViewType",
    "connect",
]

_REFILL = "move it aside, and `hubsweep sync` fills a new one from the journals"

for _name in ("mlflow", "alembic"):
    logging.getLogger(_name).setLevel(logging.ERROR)


def artifact_folder(store: Store, study: str) -> str:
    return (store.workspace / study / "artifacts").as_uri()


def connect(store: Store) -> MlflowClient:
    """Raises InputError for a database that is damaged, or has another version's schema."""
    try:
        if store.given:
            return MlflowClient(store.given, store.given)
        # Two studies may start at once, and MLflow's migrations survive neither a race nor a kill.
        with FileLock(store.workspace / ".mlflow.lock"):
            if not store.database.exists() or not store.database.stat().st_size:
                _create(store.database)
            _check(store.database)
            client = MlflowClient(sqlite_uri(store.database), sqlite_uri(store.database))
            _follow_move(store)
            return client
    except (MlflowException, CommandError) as error:
        if not re.search("out-of-date database schema|locate revision", str(error)):
            raise
        where = store.address if store.given else store.database
        uri = store.address if store.given else sqlite_uri(store.database)
        raise InputError(
            f"{where}: made by another version of MLflow than {VERSION}. If an older one, run: "
            f"mlflow db upgrade {shlex.quote(uri)}. "
            f"Or {'use another store' if store.given else _REFILL}"
        ) from None


def _check(path: Path) -> None:
    try:
        with closing(sqlite3.connect(path, timeout=60)) as db:
            (verdict,) = db.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.OperationalError:  # Locked, or out of space: no fault of the file's.
        raise
    except sqlite3.DatabaseError as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError(f"damaged ({verdict.splitlines()[-1]:.100}); {_REFILL}", path)


def sync_only_on_flush() -> None:
    """Spares this process's SQLite stores a wait for the disk at each of a run's six commits."""
    event.listen(Engine, "connect", lambda db, _: db.execute("PRAGMA synchronous = NORMAL"))


def flush(store: Store) -> None:
    """Puts what the workspace's store has committed on disk."""
    with suppress(OSError), Path(f"{store.database}-wal").open("rb") as log:
        os.fsync(log.fileno())


def _create(path: Path) -> None:
    for stale in [*path.parent.glob(".mlflow-*.db*"), *sqlite_logs(path)]:
        stale.unlink(missing_ok=True)
    draft = path.with_name(f".mlflow-{os.getpid()}.db")
    # Each of the hundreds of steps of the migrations would otherwise wait for the disk.
    without_waiting = Engine, "connect", lambda db, _: db.execute("PRAGMA synchronous = OFF")
    event.listen(*without_waiting)
    try:
        MlflowClient(sqlite_uri(draft), sqlite_uri(draft)).search_experiments()
    finally:
        event.remove(*without_waiting)
    with closing(sqlite3.connect(draft)) as db:
        # This lets the UI read while a sweep writes. Its commit puts the whole file on disk.
        db.execute("PRAGMA journal_mode = WAL")
    draft.rename(path)


def listed_by_server(store: Store, run_id: str) -> list[str]:
    """The files of a run that the server itself finds."""
    route = "/api/2.0/mlflow/artifacts/list"
    credentials = get_default_host_creds(store.given)
    answer = http_request_safe(credentials, route, "GET", params={"run_id": run_id})
    return [file["path"] for file in answer.json().get("files", [])]


def dataset_input(name: str, digest: str, source: str) -> DatasetInput:
    dataset = Dataset(name[:250], digest, "local", json.dumps({"uri": source}))
    return DatasetInput(dataset, [InputTag("mlflow.data.context", "instance")])


def _follow_move(store: Store) -> None:
    """MLflow keeps artifacts' absolute paths: points them at where the workspace is now."""
    with closing(sqlite3.connect(store.database, timeout=60)) as db, db:
        for (old,) in db.execute("SELECT artifact_location FROM experiments").fetchall():
            parts = re.fullmatch(r"file:.*/([^/]+)/artifacts", old or "")
            if not parts or not (store.workspace / unquote(parts[1]) / FILE).exists():
                continue
            new = artifact_folder(store, unquote(parts[1]))
            if new == old:
                continue
            for table, column in (
                ("experiments", "artifact_location"),
                ("runs", "artifact_uri"),
                ("model_versions", "source"),
                ("model_versions", "storage_location"),
            ):
                db.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    {"new": new, "old": old},
                )
