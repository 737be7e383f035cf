"""Which runs a journal has made. A shared store may hold others under the same keys."""

import getpass
import socket
import uuid
from typing import Any

from tracking.address import Store
from tracking.journal import Journal

WORKSPACE = "hubsweep.workspace"  # A run's tag: the id of the journal that made it.


class Owner:
    """The id is kept in the journal, so a workspace that is moved or restored is still itself."""

    def __init__(self, store: Store, journal: Journal) -> None:
        self._is_alone = not store.given
        self.id: str = journal.load("id") or uuid.uuid4().hex
        # Earlier releases set no tag. They published this journal to these experiments.
        self._untagged_in: list[str] = journal.load("untagged in")
        if self._untagged_in is None:
            self._untagged_in = [
                row[0] for row in journal.db.execute("SELECT identity FROM stores")
            ]
            with journal.atomic():
                journal.save("id", self.id)
                journal.save("untagged in", self._untagged_in)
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
