"""What one MLflow store has of a journal, and what it still lacks."""

from tracking.journal import Journal

_CURSOR = "coalesce((SELECT cursor FROM stores WHERE address = ?), 0)"


class Outbox:
    def __init__(self, journal: Journal, address: str) -> None:
        self.journal = journal
        self._db = journal.db
        self._address = address

    def waiting(self) -> int:
        query = f"SELECT count(*) FROM entries WHERE number > {_CURSOR}"
        return self._db.execute(query, [self._address]).fetchone()[0]

    def next(self, most: int) -> list[tuple[int, str]]:
        """The numbers and keys of the oldest entries that wait."""
        query = f"SELECT number, key FROM entries WHERE number > {_CURSOR} ORDER BY number LIMIT ?"
        return self._db.execute(query, [self._address, most]).fetchall()

    @property
    def cursor(self) -> int:
        return self._db.execute(f"SELECT {_CURSOR}", [self._address]).fetchone()[0]

    def posted_after(self, number: int) -> list[tuple[int, str, int]]:
        """The later entries' numbers, keys and times of posting."""
        query = "SELECT number, key, posted FROM entries WHERE number > ? ORDER BY number"
        return self._db.execute(query, [number]).fetchall()

    def advance(self, number: int) -> None:
        self._db.execute("UPDATE stores SET cursor = ? WHERE address = ?", [number, self._address])

    def identity(self) -> str | None:
        """Which experiment the runs went to."""
        query = "SELECT identity FROM stores WHERE address = ?"
        row = self._db.execute(query, [self._address]).fetchone()
        return row and row[0]

    def point_at(self, identity: str, cursor: int) -> None:
        self._db.execute("REPLACE INTO stores VALUES (?, ?, ?)", [self._address, identity, cursor])

    def restart(self, identity: str, cursor: int, present: dict[str, str]) -> None:
        """Starts over with an experiment that has the runs `present` (key: id), and no others."""
        with self.journal.atomic():
            self.point_at(identity, cursor)
            self._db.execute("DELETE FROM runs WHERE address = ?", [self._address])
            for key, run_id in present.items():
                self.remember(key, run_id, in_doubt=False)

    def refused(self) -> dict[str, str]:
        """The entries that the store would not take, each with why."""
        return self.journal.load(f"refused by {self._address}") or {}

    def set_refused(self, key: str, why: str | None) -> None:
        others = {other: text for other, text in self.refused().items() if other != key}
        self.journal.save(f"refused by {self._address}", others | ({key: why} if why else {}))

    def run(self, key: str) -> tuple[str | None, bool]:
        """A key's run, and whether an attempt to create it was left unfinished."""
        query = "SELECT run_id, doubtful FROM runs WHERE address = ? AND key = ?"
        return self._db.execute(query, [self._address, key]).fetchone() or (None, False)

    def remember(self, key: str, run_id: str | None, in_doubt: bool) -> None:
        row = [self._address, key, run_id, in_doubt]
        self._db.execute("REPLACE INTO runs VALUES (?, ?, ?, ?)", row)

    def in_doubt(self) -> list[tuple[str, str]]:
        query = "SELECT key, run_id FROM runs WHERE address = ? AND doubtful AND run_id NOT NULL"
        return self._db.execute(query, [self._address]).fetchall()
