"""A table as a grid of cells, before any meaning is given to it."""

import unicodedata
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from xlrd import colname

from hubsolver.core.errors import InputError
from hubsolver.core.instance import MAX_NODES
from hubsolver.core.notes import Note, Subject

MAX_ROWS = 20_000_000
MAX_COLUMNS = MAX_NODES + 100
MAX_CELLS = 200_000_000
CHUNK = 500_000  # The cells that are held as Python objects at a time.

EMPTY = 0  # The code of an empty cell.


@dataclass
class Grid:
    """Cells without the empty rows and columns. Each holds a code: its value's place in `values`.

    A million rows repeat a thousand names, so work is done once a value rather than once a cell.
    """

    source: str
    codes: np.ndarray
    values: list[str | float]
    rows: np.ndarray  # Each row's number in the file.
    columns: np.ndarray
    widths: np.ndarray  # How many cells each row had in the file.
    separator: str = ""
    is_text: bool = False  # Whether it was decoded from a text file.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)  # The names of its sheet and of its file.
    # Cells merged downwards, as (first row, last row, column) in the file's numbers.
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    is_shared: bool = False  # Whether it holds both the flows and the distances.
    named: dict[str, list[str]] = field(default_factory=dict)  # The headings given, by role.
    is_turned: bool = False  # Whether a matrix's labels call its rows destinations.

    def code_of(self, value: str | float) -> int:
        """A new code, for a cell that is to hold this value."""
        self.values.append(value)
        return len(self.values) - 1

    def text(self, code: int) -> str:
        value = self.values[code]
        return value if isinstance(value, str) else f"{value:.15g}"

    def texts(self, codes: np.ndarray) -> list[str]:
        return [self.text(code) for code in codes]

    def error(self, row: int, column: int, cause: str) -> InputError:
        place = f"row {self.rows[row]}, column {self.columns[column]}"
        if not self.separator:  # A sheet, whose columns have letters.
            cause += f" (cell {colname(int(self.columns[column]) - 1)}{self.rows[row]})"
        return InputError(cause, self.source, place)

    def note(self, text: str, subject: Subject | None = None) -> None:
        self.notes.append(Note(f"{self.source}: {text}", subject))

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.source}: {text}")

    def distinct(self, codes: np.ndarray) -> list[int]:
        """The codes that occur, without that of an empty cell."""
        return [
            code for code in np.flatnonzero(np.bincount(codes.ravel())).tolist() if code != EMPTY
        ]

    def distinct_texts(self, codes: np.ndarray) -> list[str]:
        return self.texts(np.array(self.distinct(codes), dtype=int))

    def keep(self, rows: np.ndarray) -> None:
        self.codes = self.codes[rows]
        self.rows = self.rows[rows]
        self.widths = self.widths[rows]


def check_extent(source: str, rows: int, columns: int, cells: int = MAX_CELLS) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > cells:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns, but such a table may have "
            f"{MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {cells:,} cells",
            source,
        )


def _tidy(value: object) -> str | float:
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", value).replace("\xa0", " ").replace("\u200b", "")
        return value.strip()
    # A long whole number is a code, of which a float would lose digits.
    if isinstance(value, float | np.floating) or (
        isinstance(value, int | np.integer) and abs(int(value)) < 10**15
    ):
        return float(value)
    return str(value)


def make_grid(source: str, chunks: Iterable[np.ndarray], first_row: int = 1) -> Grid:
    """A grid from 2-D arrays of objects, one below the other. None and NaN are empty cells."""
    known: dict[str | float, int] = {"": EMPTY}
    parts = [np.zeros((0, 0), dtype=np.int32)]
    for cells in chunks:
        try:
            found, distinct = pd.factorize(cells.ravel())
        except TypeError:  # A frame's cell can hold a list or a mapping, which has no hash.
            row, column = next(at for at, x in np.ndenumerate(cells) if not isinstance(x, Hashable))
            place = f"row {first_row + sum(map(len, parts)) + row}, column {column + 1}"
            raise InputError("this cell holds more than one value", source, place) from None
        recode = [EMPTY, *(known.setdefault(_tidy(value), len(known)) for value in distinct)]
        parts.append(np.array(recode, dtype=np.int32)[found + 1].reshape(cells.shape))
    width = max(part.shape[1] for part in parts)
    codes = np.concatenate([np.pad(part, [(0, 0), (0, width - part.shape[1])]) for part in parts])
    del parts
    keep_rows = codes.any(axis=1)
    keep_columns = codes.any(axis=0)
    if not keep_rows.any():
        raise InputError("the table is empty", source)
    rows = np.flatnonzero(keep_rows) + first_row
    columns = np.flatnonzero(keep_columns) + 1
    if not (keep_rows.all() and keep_columns.all()):
        codes = codes[np.ix_(keep_rows, keep_columns)]
    return Grid(source, codes, list(known), rows, columns, np.full(len(rows), width))


def frame_grid(frame: pd.DataFrame, source: str) -> Grid:
    """A frame as its CSV file would be, with its index and header where they hold names."""
    check_extent(source, *frame.shape)

    def counts(index: pd.Index) -> bool:
        return index.name is None and index.equals(pd.RangeIndex(len(index)))

    numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    is_matrix = set(map(str, frame.index[:MAX_COLUMNS])) <= set(map(str, frame.columns))
    has_header = not (counts(frame.columns) and counts(frame.index))
    has_labels = has_header and (is_matrix or not numbered)

    def chunks() -> Iterator[np.ndarray]:
        if has_header:
            header = [c[-1] if isinstance(c, tuple) else c for c in frame.columns]
            yield np.array([[*(frame.index.names if has_labels else ()), *header]], dtype=object)
        step = CHUNK // max(frame.shape[1], 1)
        for start in range(0, len(frame), step):
            part = frame.iloc[start : start + step]
            labels = [part.index.to_frame().to_numpy(dtype=object)] if has_labels else []
            yield np.hstack([*labels, part.to_numpy(dtype=object)])

    grid = make_grid(source, chunks(), first_row=0 if has_header else 1)
    grid.separator = ","
    return grid
