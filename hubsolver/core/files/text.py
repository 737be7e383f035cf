"""Reads a text file as people save it."""

import codecs
import os
from pathlib import Path

from hubsolver.core.errors import InputError

MAX_BYTES = 512 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, most: int = MAX_BYTES) -> bytes:
    """A file's content. A file of more than `most` bytes is refused before it is read."""
    try:
        size = path.stat().st_size
        if size > most:
            raise InputError(f"{size / 2**20:,.0f} MB, but the limit is {most >> 20} MB", path)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None


def read_text(path: Path, encoding: str | None = None, most: int = MAX_BYTES) -> str:
    return decoded(read_bytes(path, most), path, encoding)


def decoded(
    data: bytes, path: object, encoding: str | None = None, notes: list[str] | None = None
) -> str:
    """Text with plain line ends. What was made of its encoding is added to `notes`."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    unicode = marked or _unmarked(data)
    if unicode and encoding and notes is not None:
        notes.append(f"{path} is in Unicode, so --encoding is not used for it")
    chosen = unicode or encoding
    if chosen is None:
        from hubsolver.core.files.codepages import guess_code_page

        chosen = guess_code_page(data, path)
        if notes is not None:
            notes.append(f"{path} is not UTF-8; it is read as {chosen} (see --encoding)")
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"encoding: {chosen!r} is not a known encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"not valid {chosen}; is it cut off?", path, f"line {line}") from None
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError("not a text file", path)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _unmarked(data: bytes) -> str | None:
    """The Unicode encoding of a file without a byte-order mark, if it is in one."""
    head = data[:2000]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        # Not final: a file cut within a letter is still UTF-8, and is then reported as cut.
        if not data.isascii():
            codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeError:
        return None
    return "utf-8"


def expanded(path: str) -> Path:
    """With ~ for a home folder. An unknown user's stays as it is, and so is not found later."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
