"""Reads a text file as people save it."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from hubsolver.core.errors import InputError

MAX_BYTES = 512 * 2**20

_ENCODINGS = (
    "cp1252 (Western European), cp1250 (Central European), cp1251 (Cyrillic), cp1254 (Turkish), "
    "cp850 (DOS) or mac_roman"
)


_inputs: ContextVar[set[Path]] = ContextVar("inputs")


@contextmanager
def tracking_inputs() -> Iterator[None]:
    """Within this block, `is_input` knows the files that have been read."""
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def is_input(path: Path) -> bool:
    return path.resolve() in _inputs.get(set())


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """A file's content. A file of more than `most` bytes is refused before it is read."""
    try:
        size = path.stat().st_size
        if size > most:
            raise InputError(f"{size / 2**20:,.0f} MB, but the limit is {most >> 20} MB", path)
        _inputs.get(set()).add(path.resolve())
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None


def read_text(path: Path) -> str:
    return decoded(read_bytes(path), path)


def decoded(
    data: bytes, path: object, encoding: str | None = None, notes: list[str] | None = None
) -> str:
    """Text with plain line ends. `encoding` is for the files that are not in Unicode."""
    for name in filter(None, [json.detect_encoding(data), encoding]):
        try:
            text = data.decode(name)
            break
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    else:
        raise InputError(
            f"not valid {name}. Save the file as UTF-8 or, if it belongs to an instance, name its "
            f"encoding with --encoding, such as {_ENCODINGS}",
            path,
            f"line {line}",
        )
    if encoding and name != encoding and notes is not None:
        notes.append(f"{path} is in Unicode, so --encoding is not used for it")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError("not a text file", path)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def expanded(path: str) -> Path:
    """With ~ for a home folder. An unknown user's stays as it is, and so is not found later."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
