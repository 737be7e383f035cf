"""Makes an MLflow experiment match a journal, each entry exactly once.

MLflow cannot create a run "unless it exists". So the intent is noted first, and a run whose
creation was not seen to end is looked for by its key before it is created again.
"""

import hashlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tracking import registry
from tracking.address import Store
from tracking.bulk import BulkWriter
from tracking.client import (
    Metric,
    MlflowException,
    Param,
    RunTag,
    ViewType,
    artifact_folder,
    connect,
    flush,
)
from tracking.entry import KEY, Entry, Run
from tracking.journal import Journal
from tracking.outbox import Outbox
from tracking.saved_views import view_tags

BULK = 500  # The most entries in one step.


class Mirror:
    def __init__(self, store: Store, study: str, journal: Journal) -> None:
        self._client, self._journal = connect(store), journal
        self._store = store
        self._outbox = Outbox(journal, store.address)
        experiment = self._client.get_experiment_by_name(study)
        if experiment is None:
            location = None if store.is_server else artifact_folder(store, study)
            created = self._client.create_experiment(study, location)
            experiment = self._client.get_experiment(created)
        elif experiment.lifecycle_stage == "deleted":  # Its name stays taken.
            self._client.restore_experiment(experiment.experiment_id)
        self.experiment: str = experiment.experiment_id
        identity = f"{self.experiment}/{experiment.creation_time}"
        if self._outbox.identity() != identity:
            present = {run.data.tags[KEY]: run.info.run_id for run in self._runs("LIKE '%'")}
            tags = view_tags() | {"mlflow.experimentKind": "custom_model_development"}
            for name in tags.keys() - experiment.tags.keys():
                self._client.set_experiment_tag(self.experiment, name, tags[name])
            self._outbox.restart(identity, present)
        self._identity, self._bulk = identity, None
        if not store.given:
            self._bulk = BulkWriter(store.database, self.experiment, experiment.artifact_location)

    def publish_next(self) -> bool:
        """Publishes the oldest entry that waits, or several; False if none does."""
        waiting = self._outbox.next(BULK)
        if waiting and not self._publish_in_bulk(waiting):
            self._publish(waiting[0][1])
            flush(self._store)
            self._outbox.advance(waiting[0][0])
        return bool(waiting)

    def _publish_in_bulk(self, waiting: list[tuple[int, str]]) -> bool:
        """Publishes the first entries, as far as they are new and plain."""
        if not (self._bulk and self._bulk.usable):
            return False
        runs: list[tuple[str, Run]] = []
        for _, key in waiting:
            entry, posted = self._journal.entry(key)
            parent = self._outbox.run(entry.parent)[0] if entry.parent else None
            if not parent or entry.files or any(self._outbox.run(key)):
                break
            # An id that follows from the key shows whether an earlier attempt got this far.
            run_id = hashlib.sha256(f"{self._identity}/{key}".encode()).hexdigest()[:32]
            if self._bulk.has(run_id):
                self._outbox.remember(key, run_id, doubtful=False)
                break
            runs.append((run_id, Run.of(entry, posted, parent)))
        if runs:
            self._bulk.write(runs)
            with self._journal.atomic():
                for run_id, run in runs:
                    self._outbox.remember(run.tags[KEY], run_id, doubtful=False)
                self._outbox.advance(waiting[len(runs) - 1][0])
        return bool(runs)

    def settle(self) -> None:
        """Deletes twins: a stalled server may yet carry out a request that was given up on."""
        for key, run_id in self._outbox.doubtful():
            for twin in self._runs(f"= '{key}'"):
                if twin.info.run_id != run_id:
                    self._client.set_terminated(twin.info.run_id, "KILLED")
                    self._client.delete_run(twin.info.run_id)
            self._outbox.remember(key, run_id, doubtful=False)

    def _runs(self, condition: str) -> Iterator[Any]:
        query, token = f"tags.`{KEY}` {condition}", None
        while True:
            page = self._client.search_runs(
                [self.experiment], query, ViewType.ACTIVE_ONLY, page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def _publish(self, key: str) -> str:
        entry, posted = self._journal.entry(key)
        parent = None
        if entry.parent:
            parent = self._outbox.run(entry.parent)[0] or self._publish(entry.parent)
        wanted = Run.of(entry, posted, parent)
        run, is_new = self._find_or_create(key, wanted.tags, wanted.start)
        run_id = run.info.run_id
        if run.info.lifecycle_stage == "deleted":  # By a user, who meant it.
            return run_id
        # Replaying a batch is harmless as long as its timestamps stay the same.
        metrics = [Metric(name, value, posted, step) for name, step, value in wanted.metrics]
        params = [Param(k, v) for k, v in wanted.params.items() if k not in run.data.params]
        changed = [
            RunTag(k, v) for k, v in wanted.tags.items() if not is_new and run.data.tags.get(k) != v
        ]
        self._client.log_batch(run_id, metrics, params, changed)
        if "error" in run.data.tags and not entry.failed:
            self._client.delete_tag(run_id, "error")
        self._attach(run_id, entry)
        if entry.registration:
            registry.register(self._client, run, **entry.registration)
        self._client.set_terminated(run_id, wanted.status, posted)
        return run_id

    def _find_or_create(self, key: str, tags: dict[str, str], start: int) -> tuple[Any, bool]:
        run_id, doubtful = self._outbox.run(key)
        if run_id:
            try:
                return self._client.get_run(run_id), False
            except MlflowException as error:
                if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                    raise
        found = next(self._runs(f"= '{key}'"), None) if doubtful else None
        self._outbox.remember(key, None, doubtful=True)
        run = found or self._client.create_run(self.experiment, start, tags)
        self._outbox.remember(key, run.info.run_id, doubtful)
        return run, found is None

    def _attach(self, run_id: str, entry: Entry) -> None:
        if entry.files:
            with tempfile.TemporaryDirectory() as folder:
                for name, content in entry.files.items():
                    Path(folder, name).write_bytes(content)
                self._client.log_artifacts(run_id, folder)
