"""A study's record: one SQLite file with its results, and the runs to show in MLflow."""

import hashlib
import json
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hubsolver import InputError
from tracking.entry import Entry

FORMAT = 2
FILE = "journal.db"

Json = dict[str, Any]  # On its way to or from the disk.

# `entries.number` grows with every post and update, so a store lacks what lies beyond its
# cursor, as long as it holds what it was given. A run is in doubt (the column `doubtful`) when
# its creation was begun and not seen to end.
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS records (key TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS documents (name TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS entries (
    number INTEGER PRIMARY KEY AUTOINCREMENT, key TEXT UNIQUE NOT NULL, parent TEXT,
    digest TEXT NOT NULL, posted INTEGER NOT NULL, body TEXT NOT NULL);
CREATE INDEX IF NOT EXISTS children ON entries (parent);
CREATE TABLE IF NOT EXISTS files (key TEXT, name TEXT, content BLOB, PRIMARY KEY (key, name));
CREATE TABLE IF NOT EXISTS stores (address TEXT PRIMARY KEY, identity TEXT, cursor INTEGER);
CREATE TABLE IF NOT EXISTS runs (
    address TEXT, key TEXT, run_id TEXT, doubtful INTEGER, PRIMARY KEY (address, key));
INSERT OR IGNORE INTO documents VALUES ('id', json_quote(lower(hex(randomblob(16)))));
PRAGMA user_version = {FORMAT};
COMMIT;
"""


class Journal:
    """Every write is on disk when its call, or the `atomic` block around it, ends.

    One of an earlier `version` is to be opened by `tracking.migrate.open_journal`.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE
        self.db = sqlite3.connect(self.path, timeout=120, isolation_level=None)
        query = "SELECT user_version, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version"
        version, tables = self.db.execute(query).fetchone()
        if tables and not version:
            self.close()
            raise InputError(
                "is not a journal of hubsweep's. Move it, or write elsewhere", self.path
            )
        if version > FORMAT:
            self.close()
            raise InputError(
                f"{self.path}: journal format {version} is from a newer release; this one reads up "
                f"to format {FORMAT}. Upgrade hubsweep"
            )
        self.version = version or FORMAT
        self.db.execute("PRAGMA synchronous = FULL")
        if not version:
            self.db.execute("PRAGMA journal_mode = WAL")
            self.db.executescript(_SCHEMA)

    def close(self) -> None:
        self.db.close()

    @contextmanager
    def atomic(self) -> Iterator[None]:
        if self.db.in_transaction:
            yield
            return
        with self.db:
            self.db.execute("BEGIN IMMEDIATE")
            yield

    def records(self, keys: Sequence[str]) -> dict[str, Json]:
        """The records that exist for these keys."""
        query = "SELECT key, body FROM records WHERE key IN (SELECT value FROM json_each(?))"
        return {key: json.loads(body) for key, body in self.db.execute(query, [json.dumps(keys)])}

    def add(self, key: str, record: Json) -> None:
        self.db.execute("REPLACE INTO records VALUES (?, ?)", [key, json.dumps(record)])

    def save(self, name: str, document: Any) -> None:
        self.db.execute("REPLACE INTO documents VALUES (?, ?)", [name, json.dumps(document)])

    def load(self, name: str) -> Any:
        """A saved document, or None."""
        row = self.db.execute("SELECT body FROM documents WHERE name = ?", [name]).fetchone()
        return row and json.loads(row[0])

    def post(self, entry: Entry, again: bool = False) -> None:
        """Queues a run for MLflow if it differs from what was posted, or is wanted `again`."""
        body = json.dumps({key: value for key, value in vars(entry).items() if key != "files"})
        digest = digest_of(entry)
        known = self.db.execute("SELECT digest FROM entries WHERE key = ?", [entry.key]).fetchone()
        if known and known[0] == digest and not again:
            return
        with self.atomic():
            row = [entry.key, entry.parent, digest, time.time_ns() // 10**6, body]
            self.db.execute("REPLACE INTO entries VALUES (NULL, ?, ?, ?, ?, ?)", row)
            self.db.execute("DELETE FROM files WHERE key = ?", [entry.key])
            files = [(entry.key, *file) for file in entry.files.items()]
            self.db.executemany("INSERT INTO files VALUES (?, ?, ?)", files)

    def post_if_unfinished(self, entry: Entry) -> None:
        """An earlier result stays until there is a new one."""
        known = self.db.execute("SELECT 1 FROM entries WHERE key = ?", [entry.key]).fetchone()
        if not known or self.entry(entry.key)[0].is_unfinished:
            self.post(entry)

    def entry(self, key: str) -> tuple[Entry, int]:
        """An entry, and when it was posted, in milliseconds."""
        query = "SELECT body, posted FROM entries WHERE key = ?"
        body, posted = self.db.execute(query, [key]).fetchone()
        files = dict(self.db.execute("SELECT name, content FROM files WHERE key = ?", [key]))
        return Entry(**json.loads(body), files=files), posted

    def roots(self) -> list[Entry]:
        """The entries without a parent, the oldest first. Their files are left empty."""
        query = """SELECT body,
            (SELECT json_group_array(name) FROM files WHERE files.key = entries.key)
            FROM entries WHERE parent IS NULL ORDER BY number"""
        return [
            Entry(**json.loads(body), files=dict.fromkeys(json.loads(names), b""))
            for body, names in self.db.execute(query)
        ]

    def children(self, parent: str) -> list[str]:
        return [
            row[0] for row in self.db.execute("SELECT key FROM entries WHERE parent = ?", [parent])
        ]

    def keys_of(self, kind: str) -> list[str]:
        """Of the entries without a parent."""
        query = "SELECT key FROM entries WHERE parent IS NULL AND json_extract(body, '$.kind') = ?"
        return [row[0] for row in self.db.execute(query, [kind])]


def digest_of(entry: Entry) -> str:
    """A new version of the code is alone no reason to publish a run again."""
    data = vars(entry) | {"tags": entry.tags | {"code_version": None}, "files": None}
    content = b"".join([json.dumps(data).encode(), *(entry.files[n] for n in sorted(entry.files))])
    return hashlib.sha256(content).hexdigest()[:24]
