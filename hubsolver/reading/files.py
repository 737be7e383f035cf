"""Files as they come: plain, gzipped, or in a ZIP archive, told apart by their content."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path, PurePosixPath

from hubsolver.core.errors import InputError
from hubsolver.core.files.text import MAX_BYTES, read_bytes

_READ_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_BESIDE_THE_DATA = re.compile(r"\.|~\$|read.?me|licen[cs]e|thumbs\.db|desktop\.ini", re.IGNORECASE)
_NESTING = 3


class File:
    """`label` is how messages name it. Nothing is read until it is asked for."""

    def __init__(self, label: str, name: str, load: Callable[[], bytes]) -> None:
        self.label = label
        self.name = name
        self._load = load

    @classmethod
    def at(cls, path: Path) -> "File":
        return cls(str(path), path.name, partial(read_bytes, path))

    @cached_property
    def content(self) -> bytes:
        data = self._load()
        if not data.startswith(b"\x1f\x8b"):
            return data
        with _unpacking(self.label), gzip.open(io.BytesIO(data)) as stream:
            while stream.read(2**22):  # Measured first, so that refusing it takes no memory.
                check_unpacked(self.label, stream.tell(), MAX_BYTES)
            stream.seek(0)
            return stream.read()

    @cached_property
    def archive(self) -> zipfile.ZipFile:
        with _unpacking(self.label):
            return zipfile.ZipFile(io.BytesIO(self.content))

    @cached_property
    def kind(self) -> str:
        """xlsx, ods, xls, parquet, zip or text."""
        if not self.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return {b"\xd0\xcf\x11\xe0": "xls", b"PAR1": "parquet"}.get(self.content[:4], "text")
        names = self.archive.namelist()
        if "[Content_Types].xml" in names or "xl/workbook.xml" in names:
            return "xlsx"
        return "ods" if "content.xml" in names else "zip"

    def members(self) -> list["File"]:
        """The files in a ZIP archive, in whatever folders."""

        def load(member: zipfile.ZipInfo) -> bytes:
            check_unpacked(f"{self.label}, {member.filename}", member.file_size, MAX_BYTES)
            with _unpacking(self.label), self.archive.open(member) as stream:
                return stream.read(member.file_size + 1)

        found = []
        for member in self.archive.infolist():
            name = PurePosixPath(member.filename).name
            if not member.is_dir() and not _BESIDE_THE_DATA.match(name):
                found.append(File(f"{self.label}, {member.filename}", name, partial(load, member)))
        return found

    def unwrapped(self) -> "File":
        """The one file in an archive, or else this file."""
        file = self
        for _ in range(_NESTING):
            members = file.members() if file.kind == "zip" else []
            if len(members) != 1:
                break
            file = members[0]
        return file


def files_in(folder: Path) -> list[File]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.is_dir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return [File.at(path) for path in paths if not _BESIDE_THE_DATA.match(path.name)]


def check_unpacked(label: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"unpacks to more than the limit of {most >> 20:,} MB", label)


@contextmanager
def _unpacking(label: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _READ_ERRORS:
        cause = "it is cut off, damaged or locked by a password"
        raise InputError(f"cannot be unpacked: {cause}", label) from None
