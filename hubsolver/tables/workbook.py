"""The sheets of an xlsx workbook."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from hubsolver.errors import InputError
from hubsolver.tables.grid import MAX_CELLS, Grid, check_extent, make_grid

MAX_UNPACKED = 1024 * 2**20

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, CalamineError),
    *(KeyError, EOFError, OSError, ValueError, RuntimeError),
)
_CELL = rb'<(?:\w+:)?c\b(?=[^>]*\br="([A-Z]{1,3})(\d+)")'
_ERROR = re.compile(_CELL + rb'[^>]*\bt="e"[^>]*>.*?v>(#[^<]*)<', re.DOTALL)
_UNCOMPUTED = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>]*><f(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > MAX_UNPACKED:
                raise InputError(
                    f"{path}: unpacks to {size >> 20:,} MB, but the limit is "
                    f"{MAX_UNPACKED >> 20:,} MB"
                )
            yield archive
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path}: not a readable xlsx workbook: it is cut off, damaged, locked by a "
            "password or "
            "in another format. Save it again as .xlsx"
        ) from None


def _members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's name and its file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    members = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[{key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]]
        members[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return members


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as archive:
        return list(_members(archive))


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _extent(xml: bytes) -> tuple[int, int]:
    stated = re.search(rb'dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', xml[:5000])
    if stated and int(stated[2]) * _column(stated[1]) <= MAX_CELLS:
        return int(stated[2]), _column(stated[1])
    # Formatting alone can stretch the stated extent, so look at the cells that hold something.
    rows, columns = 0, set()
    for cell in re.finditer(_CELL + rb"[^>]*(?<!/)>", xml):
        rows = max(rows, int(cell[2]))
        columns.add(cell[1])
    return rows, max(map(_column, columns), default=0)


def sheet_grid(path: Path, sheet: str) -> Grid:
    source = f"{path}, sheet {sheet!r}"
    with _opened(path) as archive, path.open("rb") as file:
        xml = archive.read(_members(archive)[sheet])
        check_extent(source, *_extent(xml))
        book = CalamineWorkbook.from_filelike(file)
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    # The library gives these as empty cells, and an empty flow would pass for 0.
    hidden = _ERROR.findall(xml) if b't="e"' in xml else []
    if b"<f" in xml:
        hidden += [
            (*cell, b"=(a formula saved without its value)") for cell in _UNCOMPUTED.findall(xml)
        ]
    height = max([len(rows), *(int(row) for _, row, _ in hidden)])
    width = max([len(rows[0]) if rows else 0, *(_column(letters) for letters, _, _ in hidden)])
    cells = np.full((height, width), "", dtype=object)
    if rows:
        cells[: len(rows), : len(rows[0])] = rows
    for letters, row, text in hidden:
        cells[int(row) - 1, _column(letters) - 1] = text.decode(errors="replace")
    if b't="b"' in xml:  # True equals 1, and would be taken for it.
        cells = np.frompyfunc(lambda cell: str(cell) if isinstance(cell, bool) else cell, 1, 1)(
            cells
        )
    return make_grid(source, cells)
