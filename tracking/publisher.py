"""Publishes a journal from a process of its own.

MLflow is far slower than the solver and may hang, so it must share no interpreter with the driver.
The child ends with its parent however that ends, and a kill at any point loses nothing.
"""

import gc
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from tracking.address import Store
from tracking.children import start_module
from tracking.journal import Journal
from tracking.outbox import Outbox

PATIENCE = 30  # Seconds over which a store must show progress, once computing is done.


class Publisher:
    """Starts publishing at once. `trouble` is the store's latest error, until it recovers."""

    def __init__(self, store: Store, study: str, journal: Journal) -> None:
        self.store, self.outbox = store, Outbox(journal, store.address)
        self.trouble: str | None = None
        self.waiting_at_start = self.outbox.waiting()
        self._child = start_module(__name__, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        # By pipe, since anyone may read a command line, and the address may hold a password.
        self._tell(json.dumps([str(store.workspace), store.given, study, str(journal.path)]))
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _tell(self, line: str) -> None:
        assert self._child.stdin
        with suppress(BrokenPipeError):
            os.write(self._child.stdin.fileno(), line.encode() + b"\n")

    def _listen(self) -> None:
        for line in self._child.stdout or ():
            self.trouble = json.loads(line)

    def finish(self, progress: Callable[[int], None], patient: bool = False) -> int:
        """Waits for the rest, and tells how many runs are left.

        Gives up on a store that fails or stalls, and unless `patient` on a server that takes under
        one run a second.
        """
        self._tell("finish")
        least = 1 if patient or not self.store.is_server else PATIENCE
        patience = PATIENCE * (1 if self.store.is_server else 10)
        since, before = time.monotonic(), self.outbox.waiting()
        while self._child.poll() is None:
            progress(waiting := self.outbox.waiting())
            if before - waiting >= least:
                since, before = time.monotonic(), waiting
            elif time.monotonic() - since > patience:
                self.trouble = self.trouble or "it is too slow"
                break
            time.sleep(0.1)
        self.close()
        return self.outbox.waiting()

    def close(self) -> None:
        """Stops publishing, after the run at hand if that is prompt."""
        if self._child.returncode is None:
            self._tell("stop")
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(1)
        self._child.kill()
        self._listener.join()
        self._child.__exit__(None, None, None)


def _serve() -> None:
    workspace, given, study, path = json.loads(sys.stdin.readline())
    store, orders = (
        Store(Path(workspace), given),
        {"finish": threading.Event(), "stop": threading.Event()},
    )

    def obey() -> None:
        for line in sys.stdin:
            orders[line.strip()].set()
        os._exit(1)

    threading.Thread(target=obey, daemon=True).start()
    with FileLock(Path(path).with_name(".publisher.lock")):
        from tracking.client import sync_only_on_flush
        from tracking.mirror import Mirror

        if not given:
            sync_only_on_flush()
        # MLflow makes so many short-lived objects that collecting them takes an eighth of its time.
        gc.freeze()
        gc.set_threshold(50_000)

        journal, failures = Journal(Path(path).parent, Path(path).name), 0
        while not orders["stop"].is_set():
            last_try = orders["finish"].is_set()
            try:
                mirror = Mirror(store, study, journal)
                while not orders["stop"].is_set():
                    finishing = orders["finish"].is_set()
                    if mirror.publish_next():
                        if failures:
                            print(json.dumps(None), flush=True)
                        failures, last_try = 0, False
                    elif finishing:
                        mirror.settle()
                        return
                    else:
                        orders["finish"].wait(0.1)
            except Exception as error:  # Whatever failed, the journal still has the runs.
                print(json.dumps(store.scrubbed(error)), flush=True)
                if last_try:
                    return
                failures += 1
                orders["finish"].wait(min(failures, 10))


if __name__ == "__main__":
    _serve()
    os._exit(0)
