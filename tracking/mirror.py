"""Makes an MLflow experiment match a journal, each entry exactly once.

MLflow cannot create a run "unless it exists". So the intent is noted first, and a run whose
creation was not seen to end is looked for by its key before it is created again.

A run that a user has deleted stays so. Where new results need it as their parent, or are part of
it, another takes its place.
"""

import hashlib
import time
from collections.abc import Callable
from typing import Any

from tracking import registry
from tracking.address import Store
from tracking.alias import Registration, latest_tuning
from tracking.artifacts import upload
from tracking.bulk import BulkWriter
from tracking.client import (
    INVALID_STATE,
    Metric,
    MlflowException,
    Param,
    RunTag,
    connect,
    dataset_input,
    flush,
)
from tracking.entry import KEY, PARENT, Entry, Run
from tracking.experiment import Experiment, if_present, is_deleted
from tracking.journal import Journal
from tracking.migrate import upgrade_registry
from tracking.outbox import Outbox

BULK = 500  # The most entries in one step.
TRUSTED_FOR = 2  # The seconds for which a parent that was seen is taken to be there still.

# An answer with one of these is about the entry, where any other is about the store.
_REFUSALS = (
    *("INVALID_PARAMETER_VALUE", "INVALID_STATE", "BAD_REQUEST"),
    *("RESOURCE_DOES_NOT_EXIST", "RESOURCE_ALREADY_EXISTS"),
)

_NOT_SERVED = (
    "its files cannot reach the server, which keeps them at {} on its own disk. "
    "The server needs --serve-artifacts, and the study then a new experiment"
)

# Hears of "published" runs, a "notice", the "champion", or the winner's "version".
Tell = Callable[[str, Any], None]


class Mirror:
    def __init__(
        self, store: Store, study: str, journal: Journal, tell: Tell = lambda *_: None
    ) -> None:
        self._client = connect(store)
        self._store = store
        self._journal = journal
        self._tell = tell
        self._outbox = Outbox(journal, store.address)
        self.experiment = Experiment(
            self._client, store, study, self._outbox, lambda: tell("published", 0)
        )
        self._bulk = None if store.given else BulkWriter(store.database)
        self._parents: dict[str, tuple[str, float]] = {}
        self._to_retry = list(self._outbox.refused())

    def publish_next(self) -> bool:
        """Publishes the oldest entry that waits, or several; False if none does."""
        waiting = self._outbox.next(BULK)
        self.experiment.update_views()
        if waiting and self.experiment.deleted:
            gone = self.experiment.name
            self.experiment.succeed()
            self._parents.clear()
            self._tell(
                "notice",
                f"the experiment {gone!r} was deleted; new results go to {self.experiment.name!r}",
            )
        if self._to_retry and not self.experiment.deleted:
            self._attempt(self._to_retry.pop(), retry=True)
            return True
        if not waiting:
            self.experiment.mark()
        elif not self._publish_in_bulk(waiting) and self._attempt(waiting[0][1]):
            flush(self._store)
            self._outbox.advance(waiting[0][0])
        return bool(waiting)

    def settle(self) -> None:
        """Ends a command's publishing: marks work that has stopped, and deletes twins."""
        if self.experiment.deleted:
            restore = "`hubsweep sync --restore` brings it back"
            self._tell("notice", f"the experiment {self.experiment.name!r} was deleted; {restore}")
            return
        self.experiment.mark()
        upgrade_registry(self._client, self._store, self._journal, self.experiment.is_ours)
        for entry in self._journal.roots():
            run = self._live_run(entry.key) if entry.is_unfinished else None
            if run and run.info.status != "KILLED":
                self._client.set_terminated(
                    run.info.run_id, "KILLED", self._journal.entry(entry.key)[1]
                )
        # A stalled server may yet carry out a request that was given up on.
        for key, run_id in self._outbox.in_doubt():
            for twin in self.experiment.runs(f"= '{key}'"):
                if twin.info.run_id != run_id:
                    self._client.set_terminated(twin.info.run_id, "KILLED")
                    self._client.delete_run(twin.info.run_id)
            self._outbox.remember(key, run_id, in_doubt=False)

    def _attempt(self, key: str, retry: bool = False) -> bool:
        """Publishes an entry, or sets it aside. False if the experiment has just been deleted."""
        try:
            self._publish(key)
        except MlflowException as error:
            if error.error_code not in _REFUSALS:
                raise
            self.experiment.refresh()
            if self.experiment.deleted:
                return False
            name = self._journal.entry(key)[0].name
            self._outbox.set_refused(key, f"{name}: {self._store.scrubbed(error)}")
        else:
            if retry or key in self._outbox.refused():
                self._outbox.set_refused(key, None)
        return True

    def _publish_in_bulk(self, waiting: list[tuple[int, str]]) -> bool:
        """Publishes the first entries, as far as they are plain, and new or updates of trials."""
        if not (self._bulk and self._bulk.usable):
            return False
        runs: list[tuple[str, Run]] = []
        for _, key in waiting:
            entry, posted = self._journal.entry(key)
            known, in_doubt = self._outbox.run(key)
            if not entry.parent or entry.files or in_doubt or (known and entry.kind != "trial"):
                break
            # An id that follows from the key shows whether an earlier attempt got this far.
            own = hashlib.sha256(f"{self.experiment.identity}/{key}".encode()).hexdigest()[:32]
            run_id = known or own
            if self._bulk.stage_of(run_id) != ("active" if known else None):
                self._outbox.remember(key, run_id, in_doubt=False)
                break
            parent = self._live_parent(entry.parent)
            if not parent:
                break
            runs.append((run_id, Run.of(entry, posted, parent, self.experiment.owner.tags)))
        if runs:
            self._bulk.write(runs, self.experiment.id, self.experiment.artifacts)
            with self._journal.atomic():
                for run_id, run in runs:
                    self._outbox.remember(run.tags[KEY], run_id, in_doubt=False)
                self._outbox.advance(waiting[len(runs) - 1][0])
            self._tell("published", len(runs))
        return bool(runs)

    def _live_run(self, key: str) -> Any:
        run_id = self._outbox.run(key)[0]
        run = if_present(self._client.get_run, run_id) if run_id else None
        return None if run is None or is_deleted(run.info) else run

    def _live_parent(self, key: str) -> str | None:
        if key not in self._parents or time.monotonic() > self._parents[key][1]:
            run = self._live_run(key)
            if not run:
                return None
            self._parents[key] = run.info.run_id, time.monotonic() + TRUSTED_FOR
        return self._parents[key][0]

    def _publish(self, key: str, as_parent: bool = False) -> str | None:
        """The entry's run, or None if that stays deleted."""
        entry, posted = self._journal.entry(key)
        known = self._outbox.run(key)[0]
        run = if_present(self._client.get_run, known) if known else None
        replaces = bool(known) and (run is None or is_deleted(run.info))
        if replaces and not (as_parent or _has_news(entry, posted, run)):
            self._tell("published", 0)
            return None
        parent = None
        if entry.parent:
            parent = self._live_parent(entry.parent) or self._publish(entry.parent, as_parent=True)
        wanted = Run.of(entry, posted, parent, self.experiment.owner.tags)
        if run is None or replaces:
            run = self._create(key, wanted)
        has_files = self._fill(run, wanted, entry)
        if not entry.parent and (replaces or as_parent or not known):
            self._adopt_children(key, run.info.run_id)
        if entry.registration and not as_parent:
            last = latest_tuning(self._journal)
            latest = bool(last and last.key == key)
            asked = Registration(**entry.registration)
            outcome, version = registry.register(
                self._client, run, latest, self.experiment.is_ours, asked
            )
            if latest:
                self._tell("champion", outcome)
                self._tell("version", version)
        if not has_files and not as_parent:
            raise MlflowException(
                _NOT_SERVED.format(self.experiment.artifacts), error_code=INVALID_STATE
            )
        self._tell("published", 0 if as_parent or (entry.is_unfinished and not replaces) else 1)
        return run.info.run_id

    def _create(self, key: str, wanted: Run) -> Any:
        in_doubt = self._outbox.run(key)[1]
        found = next(self.experiment.runs(f"= '{key}'"), None) if in_doubt else None
        self._outbox.remember(key, None, in_doubt=True)
        run = found or self._client.create_run(self.experiment.id, wanted.start, wanted.tags)
        self._outbox.remember(key, run.info.run_id, in_doubt)
        return run

    def _fill(self, run: Any, wanted: Run, entry: Entry) -> bool:
        """False if its files could not be given to the store."""
        run_id = run.info.run_id
        # Replaying a batch is harmless as long as its timestamps stay the same.
        logged = {
            (name, point.step, point.value)
            for name in entry.curves.keys() & run.data.metrics.keys()
            for point in self._client.get_metric_history(run_id, name)
        }
        points = (each for each in wanted.metrics if each not in logged)
        metrics = [Metric(name, value, wanted.end, step) for name, step, value in points]
        params = [Param(k, v) for k, v in wanted.params.items() if k not in run.data.params]
        changed = [RunTag(k, v) for k, v in wanted.tags.items() if run.data.tags.get(k) != v]
        self._client.log_batch(run_id, metrics, params, changed)
        if entry.dataset and not (run.inputs and run.inputs.dataset_inputs):
            self._client.log_inputs(run_id, [dataset_input(**entry.dataset)])
        if "error" in run.data.tags and not entry.failed:
            self._client.delete_tag(run_id, "error")
        if "warnings" in run.data.tags and "warnings" not in entry.tags:
            self._client.delete_tag(run_id, "warnings")
        has_files = not entry.files or upload(self._client, self._store, run, entry.files)
        if wanted.status != "RUNNING":
            self._client.set_terminated(run_id, wanted.status, wanted.end)
        elif run.info.status == "KILLED":  # It has been resumed.
            self._client.update_run(run_id, status="RUNNING")
        return has_files

    def _adopt_children(self, key: str, run_id: str) -> None:
        """Those that were left under a deleted run."""
        for child in self._journal.children(key):
            if run := self._live_run(child):
                self._client.set_tag(run.info.run_id, PARENT, run_id)


def _has_news(entry: Entry, posted: int, deleted: Any) -> bool:
    """Whether an entry holds results that its deleted run (None if purged) did not."""
    if entry.parent:
        return deleted is not None and deleted.info.status == "FAILED" and not entry.failed
    return not entry.is_unfinished and (deleted is None or deleted.info.end_time != posted)
