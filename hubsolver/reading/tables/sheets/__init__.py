"""The sheets of an xlsx, xls or ods workbook."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
from python_calamine import CalamineError
from xlrd import XLRDError
from xlrd.compdoc import CompDocError

from hubsolver.core.errors import InputError
from hubsolver.reading.files import File, check_unpacked
from hubsolver.reading.tables.grid import Grid, make_grid
from hubsolver.reading.tables.sheets.ods import Ods
from hubsolver.reading.tables.sheets.xls import Xls
from hubsolver.reading.tables.sheets.xlsx import Xlsx

MAX_UNPACKED = 1024 * 2**20

FORMATS: dict[str, type[Xlsx | Xls | Ods]] = {"xlsx": Xlsx, "xls": Xls, "ods": Ods}

_READ_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, expat.ExpatError, struct.error),
    *(CalamineError, XLRDError, CompDocError),
    *(LookupError, EOFError, OSError, ValueError, RuntimeError, AssertionError),
)


class Workbook:
    """`hidden` has each sheet's name, and whether a spreadsheet program hides it."""

    def __init__(self, file: File) -> None:
        self._file = file
        if file.kind != "xls":
            size = sum(member.file_size for member in file.archive.infolist())
            check_unpacked(file.label, size, MAX_UNPACKED)
        with self._reading():
            self._book = FORMATS[file.kind](file)
        self.hidden: dict[str, bool] = self._book.hidden

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except _READ_ERRORS:
            cause = "it is cut off, damaged, locked by a password or in another format"
            raise InputError(
                f"not a readable workbook: {cause}. Save it again as .xlsx", self._file.label
            ) from None

    def grid(self, name: str) -> Grid:
        source = f"{self._file.label}, sheet {name!r}"
        with self._reading():
            sheet = self._book.sheet(name, source)
        grid = make_grid(source, [sheet.cells()])
        grid.titles = [name]
        grid.merged = sheet.merged
        for kind, numbers, ranges in (
            ("row", grid.rows, sheet.hidden_rows),
            ("column", grid.columns, sheet.hidden_columns),
        ):
            hidden = np.zeros(len(numbers), dtype=bool)
            for first, last in ranges:
                hidden[numbers.searchsorted(first) : numbers.searchsorted(last, "right")] = True
            if count := hidden.sum():
                are = f"{kind} is" if count == 1 else f"{kind}s are"
                grid.note(f"{count} hidden {are} counted, first {kind} {numbers[hidden][0]}")
        return grid
