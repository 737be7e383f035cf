"""Finds a study's experiment, and learns from the store itself how far it has the journal.

The experiment keeps a cursor of its own in a tag. If that lags behind the journal's, the store has
been replaced or put back, and lacks runs. If not, a run that is missing was removed on purpose.
"""

import getpass
import socket
from collections.abc import Callable, Iterator
from itertools import chain, count
from typing import Any

from tracking.address import Store
from tracking.client import MlflowClient, MlflowException, ViewType, artifact_folder
from tracking.entry import KEY
from tracking.journal import Journal
from tracking.outbox import Outbox
from tracking.saved_views import (
    SWEEP_VIEWS,
    TUNED,
    VARYING,
    tuner_views,
    view_tags,
    with_parameters,
)

WORKSPACE = "hubsweep.workspace"  # A run's tag: the id of the journal that made it.


class Owner:
    """The id is kept in the journal, so a workspace that is moved or restored is still itself."""

    def __init__(self, store: Store, journal: Journal) -> None:
        self._is_alone = not store.given
        self.id: str = journal.load("id")
        # The experiments in which a run without the tag is this journal's.
        self._untagged_in: list[str] = journal.load("untagged in") or []
        self.tags = {WORKSPACE: self.id, "made_by": f"{_user()}@{socket.gethostname()}"}

    def made(self, run: Any, experiment_identity: str) -> bool:
        if self._is_alone:
            return True
        if WORKSPACE in run.data.tags:
            return run.data.tags[WORKSPACE] == self.id
        return experiment_identity in self._untagged_in


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return "unknown"


def if_present(fetch: Callable[..., Any], *arguments: str) -> Any:
    """What MLflow gives, or None if it has no such thing."""
    try:
        return fetch(*arguments)
    except MlflowException as error:
        if error.error_code != "RESOURCE_DOES_NOT_EXIST":
            raise
        return None


def is_deleted(thing: Any) -> bool:
    return thing.lifecycle_stage == "deleted"


def _identity(experiment: Any) -> str:
    return f"{experiment.experiment_id}/{experiment.creation_time}"


class Experiment:
    """`pulse` is called during long work, to show that it goes on."""

    def __init__(
        self,
        client: MlflowClient,
        store: Store,
        study: str,
        outbox: Outbox,
        pulse: Callable[[], None],
    ) -> None:
        self._client = client
        self._store = store
        self._study = study
        self._outbox = outbox
        self._pulse = pulse
        self.owner = Owner(store, outbox.journal)
        self._tag = f"hubsweep.cursor.{self.owner.id}"
        known = outbox.identity()
        found = if_present(client.get_experiment, known.partition("/")[0]) if known else None
        # By its id, so that it may be renamed.
        self._take(found if found and _identity(found) == known else self._by_name())
        if not self.deleted and (self.identity != known or self._marked < outbox.cursor):
            self.reconcile(self._marked)

    def _by_name(self) -> Any:
        """The study's experiment, or the first of its successors that has not been deleted."""
        for name in chain([self._study], (f"{self._study} ({number})" for number in count(2))):
            found = self._client.get_experiment_by_name(name)
            if found is None or not is_deleted(found):
                break
        if found:
            return found
        location = None if self._store.is_server else artifact_folder(self._store, self._study)
        try:
            return self._client.get_experiment(self._client.create_experiment(name, location))
        except MlflowException:
            if found := self._client.get_experiment_by_name(name):  # Made by another just now.
                return found
            raise

    def _take(self, found: Any) -> None:
        self.id: str = found.experiment_id
        self.name = found.name
        self.artifacts = found.artifact_location
        self.identity = _identity(found)
        self.deleted = is_deleted(found)
        self._marked = int(found.tags.get(self._tag, 0))
        self._shown: tuple[Any, Any] = [], {}
        if not self.deleted:
            tags = view_tags() | {"mlflow.experimentKind": "custom_model_development"}
            for name in tags.keys() - found.tags.keys():
                self._client.set_experiment_tag(self.id, name, tags[name])

    def update_views(self) -> None:
        """Shows the keys that vary as columns, and gives each tuner a view of its trials."""
        journal = self._outbox.journal
        wanted = journal.load(VARYING) or [], journal.load(TUNED) or {}
        if self.deleted or wanted == self._shown:
            return
        found = self._client.get_experiment(self.id)
        if is_deleted(found):
            return
        names, tuners = wanted
        views = {
            tag: with_parameters(found.tags[tag], names) for tag in found.tags.keys() & SWEEP_VIEWS
        }
        for tag, view in (views | tuner_views(tuners)).items():
            if view != found.tags.get(tag):
                self._client.set_experiment_tag(self.id, tag, view)
        self._shown = wanted

    def refresh(self) -> None:
        self.deleted = is_deleted(self._client.get_experiment(self.id))

    def succeed(self) -> None:
        """Leaves a deleted experiment, and all that it holds, for a new one."""
        self._take(self._by_name())
        self.mark()
        self._outbox.point_at(self.identity, self._outbox.cursor)

    def restore(self) -> None:
        """Brings back whatever was deleted."""
        if self.deleted:
            self._client.restore_experiment(self.id)
            self._take(self._client.get_experiment(self.id))
        present = self._present()
        for run in present.values():
            if is_deleted(run):
                self._client.restore_run(run.run_id)
                self._pulse()
        self._outbox.restart(self.identity, 0, {key: run.run_id for key, run in present.items()})

    def reconcile(self, cursor: int) -> None:
        """Sets the journal's cursor before the first entry after `cursor` that the store lacks."""
        present = self._present()
        later = self._outbox.posted_after(cursor)
        cursor = min(cursor, later[0][0] - 1 if later else self._outbox.cursor)
        for number, key, posted in later:
            # A run ends when it is posted.
            if key not in present or present[key].end_time != posted:
                break
            cursor = number
        self._outbox.restart(
            self.identity, cursor, {key: run.run_id for key, run in present.items()}
        )

    def mark(self) -> None:
        """Notes in the store how far it has the journal."""
        cursor = self._outbox.cursor
        if not self.deleted and cursor != self._marked:
            self._client.set_experiment_tag(self.id, self._tag, str(cursor))
            self._marked = cursor

    def _present(self) -> dict[str, Any]:
        """What is known of each key's run; of a deleted one only if there is no other."""
        present: dict[str, Any] = {}
        for run in self.runs("LIKE '%'", ViewType.ALL):
            key = run.data.tags[KEY]
            if key not in present or (is_deleted(present[key]) and not is_deleted(run.info)):
                present[key] = run.info
        return present

    def is_ours(self, run: Any) -> bool:
        return self.owner.made(run, self.identity)

    def runs(self, key_condition: str, view: Any = ViewType.ACTIVE_ONLY) -> Iterator[Any]:
        """Those that this journal has made."""
        query = f"tags.`{KEY}` {key_condition}"
        token = None
        while True:
            page = self._client.search_runs([self.id], query, view, page_token=token)
            self._pulse()
            yield from filter(self.is_ours, page)
            token = page.token
            if not token:
                return
