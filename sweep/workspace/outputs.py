"""The one way to write a file: only over what hubsweep wrote, and never over the command's input.

Each folder has a record of the names and digests of all that hubsweep has written there. A digest
is recorded before its file takes its place, so a command that is killed leaves nothing unknown.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import IO, Any

from hubsolver import InputError
from hubsolver.core.files.text import is_input
from sweep.workspace.files import write_rows
from tracking.migrate import is_unrecorded_output

RECORD = ".hubsweep-files"

Rows = Iterable[Mapping[str, Any]]


class Outputs:
    """The files of a folder, by their paths within it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.recorded = self._read_record()

    def _read_record(self) -> dict[str, set[str]]:
        recorded: dict[str, set[str]] = {}
        with suppress(FileNotFoundError, NotADirectoryError):
            for line in (self.folder / RECORD).read_bytes().splitlines():
                digest, _, name = os.fsdecode(line).partition("  ")
                recorded.setdefault(name, set()).add(digest)
        return recorded

    def owns(self, name: str) -> bool:
        """Whether the file is as hubsweep wrote it, and is no input of this command."""
        path = self.folder / name
        if not path.is_file() or is_input(path):
            return False
        if name not in self.recorded:
            return is_unrecorded_output(self.folder, name)
        digest = _digest(path)  # Another command may have written it meanwhile.
        return digest in self.recorded[name] or digest in self._read_record().get(name, ())

    def may_write(self, name: str) -> bool:
        return not os.path.lexists(self.folder / name) or self.owns(name)

    def check(self, names: Iterable[str]) -> None:
        """Raises InputError unless all of these files may be written."""
        for name in names:
            if not self.may_write(name):
                path = self.folder / name
                why = "hubsweep has not written it, or it has been edited"
                if is_input(path):
                    why = "this command reads it"
                raise InputError(f"is not replaced, as {why}. Move it, or write elsewhere", path)

    def check_settings(self, names: Iterable[str]) -> None:
        """A settings file that is in the way can be moved aside, unless the command reads it."""
        self.check(name for name in names if is_input(self.folder / name))

    def differing(self, files: Mapping[str, bytes]) -> list[str]:
        """The names of those that the folder does not have already."""
        paths = {name: self.folder / name for name in files}
        return [
            n for n, path in paths.items() if not path.is_file() or path.read_bytes() != files[n]
        ]

    @contextmanager
    def replacing(self, name: str) -> Iterator[IO[str]]:
        """A file that takes its place only when it has been written to the end."""
        self.check([name])
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.draft")
        try:
            with draft.open("w", encoding="utf-8", newline="") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            self._record(name, _digest(draft))
            draft.replace(path)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        finally:
            draft.unlink(missing_ok=True)

    def write(self, name: str, content: str | bytes) -> None:
        self.write_all({name: content.encode() if isinstance(content, str) else content})

    def write_all(self, files: Mapping[str, bytes]) -> None:
        """Writes none of them if any one is refused."""
        names = self.differing(files)
        self.check(names)
        for name in names:
            with self.replacing(name) as file:
                file.buffer.write(files[name])  # type: ignore[attr-defined]

    def write_table(self, name: str, columns: Sequence[str], rows: Rows) -> None:
        with self.replacing(name) as file:
            write_rows(file, columns, rows)

    def write_if_any(self, name: str, columns: Sequence[str], rows: Rows) -> None:
        """Writes a table that has rows. Without rows, it empties the file of an earlier plan."""
        rows = iter(rows)
        first = next(rows, None)
        if first or self.owns(name):
            self.write_table(name, columns, chain([first], rows) if first else ())

    def move_aside(self, name: str, replacement: bytes) -> str | None:
        """Makes room for a settings file. Returns what to tell the user if one had to be moved."""
        if self.may_write(name) or not self.differing({name: replacement}):
            return None
        self.check_settings([name])
        path = self.folder / name
        others = (path.with_stem(f"{path.stem}-edited-{number}") for number in count(1))
        aside = path.rename(next(other for other in others if not os.path.lexists(other)))
        return f"{path} is not as hubsweep wrote it, so it is moved aside to {aside.name}"

    def adopt(self, name: str) -> None:
        """Allows an edited file to be replaced, by one that keeps the edits."""
        if (self.folder / name).is_file():
            self._record(name, _digest(self.folder / name))

    def remove(self, name: str) -> None:
        """Removes an outdated file, if it is hubsweep's own."""
        if self.owns(name):
            (self.folder / name).unlink()

    def _record(self, name: str, digest: str) -> None:
        if digest in self.recorded.setdefault(name, set()):
            return
        with (self.folder / RECORD).open("ab") as record:
            record.write(os.fsencode(f"\n{digest}  {name}"))
            record.flush()
            os.fsync(record.fileno())
        self.recorded[name].add(digest)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
