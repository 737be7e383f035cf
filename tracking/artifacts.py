"""Gives a run its files."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from tracking.address import Store
from tracking.client import MlflowClient, listed_by_server


def upload(client: MlflowClient, store: Store, run: Any, files: dict[str, bytes]) -> bool:
    """False if a server keeps files on a disk that is not ours. MLflow would write to our own."""
    where = urlsplit(run.info.artifact_uri)
    is_on_a_disk = store.is_server and where.scheme in ("", "file")
    if is_on_a_disk and not _is_shared(store, run, Path(unquote(where.path))):
        return False
    log_files(client, run, files)
    return True


def log_files(
    client: MlflowClient, run: Any, files: dict[str, bytes], folder: str | None = None
) -> None:
    """`folder` is within the run's artifacts."""
    with tempfile.TemporaryDirectory() as draft:
        for name, content in files.items():
            Path(draft, name).parent.mkdir(parents=True, exist_ok=True)
            Path(draft, name).write_bytes(content)
        client.log_artifacts(run.info.run_id, draft, folder)


def _is_shared(store: Store, run: Any, folder: Path) -> bool:
    """Whether the server sees a file that is put there. Nothing of the trial is left."""
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    trial = folder / "trial"
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            trial.touch()
        except OSError:
            return False
        return trial.name in listed_by_server(store, run.info.run_id)
    finally:
        with suppress(OSError):
            trial.unlink(missing_ok=True)
            for path in new:
                path.rmdir()
