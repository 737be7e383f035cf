"""Publishes a journal from a process of its own.

MLflow is far slower than the solver and may hang, so it must share no interpreter with the driver.
The child ends with its parent however that ends, and a kill at any point loses nothing.
"""

import gc
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from filelock import FileLock

from hubsolver import InputError
from hubsolver.compute.children import Child, Link
from tracking.address import Store
from tracking.alias import Alias
from tracking.journal import Journal
from tracking.outbox import Outbox

PATIENCE = 30  # Seconds over which a store must show progress, once computing is done.
LAST_WORDS = 2  # The seconds that a stopped publisher has to mark unfinished runs.

_TAKEN = (
    "MLflow at {}: permission denied. The name {!r} is taken there by another user's experiment or "
    "model. The results are safe in the workspace. Give the study another name=, or ask its owner "
    "for the permission EDIT, and then run `hubsweep sync`"
)


class Publisher:
    """Starts publishing at once. With `restore`, it first brings back what users have deleted."""

    def __init__(self, store: Store, study: str, journal: Journal, restore: bool = False) -> None:
        self.store = store
        self.outbox = Outbox(journal, store.address)
        self.transient_error: str | None = None  # The store's latest error, until it recovers.
        self.fatal_error: str | None = None  # A fault that will not pass by itself.
        self.notices: list[str] = []
        self.champion: Alias | None = None
        self.version: str | None = None  # The number that the latest winner has in the registry.
        self.published = 0
        self._steps = 0
        self._child = Child(__name__)
        # By pipe, since anyone may read a command line, and the address may hold a password.
        self._child.send((store, study, journal.path.parent, restore))

    def listen(self) -> None:
        """Takes in what the child has said so far."""
        with suppress(TimeoutError, EOFError):
            while True:
                kind, value = self._child.receive(0)
                if kind == "published":
                    self.published += value
                    self._steps += max(value, 1)
                elif kind == "notice":
                    self.notices.append(value)
                else:
                    setattr(self, kind, value)

    def finish(self, progress: Callable[[int], None], patient: bool = False) -> int:
        """Waits for the rest, and tells how many runs are left.

        Gives up on a store that fails or stalls, and unless `patient` on a server that takes under
        one run a second.
        """
        self._child.send("finish")
        least = 1 if patient or not self.store.is_server else PATIENCE
        patience = PATIENCE * (1 if self.store.is_server else 10)
        since = time.monotonic()
        before = self._steps
        while self._child.process.poll() is None:
            self.listen()
            progress(self.outbox.waiting())
            if self._steps - before >= least:
                since = time.monotonic()
                before = self._steps
            elif time.monotonic() - since > patience:
                self.transient_error = self.transient_error or "it is too slow"
                break
            time.sleep(0.1)
        self.close()
        if self._child.process.returncode and not self.transient_error:
            self.transient_error = "its publisher has died"
        return self.outbox.waiting()

    def close(self) -> None:
        """Stops publishing, after the run at hand if that is prompt."""
        self._child.close(LAST_WORDS)
        self.listen()


def _obey(parent: Link, finish: threading.Event, stop: threading.Event) -> None:
    with suppress(EOFError):
        while parent.receive():
            finish.set()
    stop.set()
    finish.set()
    time.sleep(LAST_WORDS)
    os._exit(1)


def serve(parent: Link) -> None:
    store, study, folder, restore = parent.receive()
    finish = threading.Event()
    stop = threading.Event()
    threading.Thread(target=_obey, args=(parent, finish, stop), daemon=True).start()

    def tell(kind: str, value: object) -> None:
        parent.send((kind, value))

    # MLflow makes so many objects that collecting them takes an eighth of its time.
    gc.set_threshold(50_000)
    with FileLock(folder / ".publisher.lock"):
        from tracking.client import sync_only_on_flush
        from tracking.mirror import Mirror

        if not store.given:
            sync_only_on_flush()
        gc.freeze()

        journal = Journal(folder)
        failures = 0
        while not stop.is_set():
            last_try = finish.is_set()
            try:
                mirror = Mirror(store, study, journal, tell)
                if restore:
                    mirror.experiment.restore()
                    restore = False
                while not stop.is_set():
                    finishing = finish.is_set()
                    busy = mirror.publish_next()
                    if failures:
                        tell("transient_error", None)
                    failures = 0
                    last_try = last_try and not busy
                    if not busy and finishing:
                        break
                    if not busy:
                        finish.wait(0.1)
                mirror.settle()
                return
            except InputError as error:
                tell("fatal_error", str(error))
                return
            except Exception as error:  # Whatever failed, the journal still has the runs.
                if getattr(error, "error_code", None) == "PERMISSION_DENIED":
                    tell("fatal_error", _TAKEN.format(store.address, study))
                    return
                tell("transient_error", store.scrubbed(error))
                if last_try:
                    return
                failures += 1
                finish.wait(min(failures, 10))
