"""A table as a grid of cells, before any meaning is given to it."""

import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from hubsolver.errors import InputError
from hubsolver.instance import MAX_NODES

MAX_ROWS = MAX_NODES**2 + 10_000
MAX_COLUMNS = MAX_NODES + 100
MAX_CELLS = 25_000_000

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
    notes: list[str] = field(default_factory=list)

    def text(self, code: int) -> str:
        value = self.values[code]
        return value if isinstance(value, str) else f"{value:.15g}"

    def texts(self, codes: np.ndarray) -> list[str]:
        return [self.text(code) for code in codes]

    def error(self, row: int, column: int, cause: str) -> InputError:
        place = f"row {self.rows[row]}, column {self.columns[column]}"
        return InputError(f"{self.source}: {place}: {cause}")

    def note(self, text: str) -> None:
        self.notes.append(f"{self.source}: {text}")


def check_extent(source: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source}: {rows:,} rows of {columns:,} columns, but a table may have "
            f"{MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells, for {MAX_NODES:,} nodes"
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


def make_grid(
    source: str,
    cells: np.ndarray,
    rows: np.ndarray | None = None,
    widths: np.ndarray | None = None,
    separator: str = "",
) -> Grid:
    """A grid from a 2-D array of objects. None and NaN are empty cells."""
    found, distinct = pd.factorize(cells.ravel())
    values = ["", *map(_tidy, distinct)]
    recode = np.arange(len(values), dtype=np.int32) * [value != "" for value in values]
    codes = recode[found + 1].reshape(cells.shape)
    keep_rows, keep_columns = codes.any(axis=1), codes.any(axis=0)
    if not keep_rows.any():
        raise InputError(f"{source}: the table is empty")
    rows = np.arange(1, len(cells) + 1) if rows is None else rows
    widths = np.full(len(cells), cells.shape[1]) if widths is None else widths
    codes, columns = codes[keep_rows][:, keep_columns], np.flatnonzero(keep_columns) + 1
    return Grid(source, codes, values, rows[keep_rows], columns, widths[keep_rows], separator)


def frame_grid(frame: pd.DataFrame, source: str) -> Grid:
    """A frame as its CSV file would be, with its index and header where they hold names."""
    check_extent(source, *frame.shape)

    def counts(index: pd.Index) -> bool:
        return index.name is None and index.equals(pd.RangeIndex(len(index)))

    numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
    is_matrix = set(map(str, frame.index[:MAX_COLUMNS])) <= set(map(str, frame.columns))
    header = [c[-1] if isinstance(c, tuple) else c for c in frame.columns]
    cells = np.vstack([np.array([header], dtype=object), frame.to_numpy(dtype=object)])
    if counts(frame.columns) and counts(frame.index):
        cells = cells[1:]
    elif is_matrix or not numbered:
        labels = frame.index.to_frame().to_numpy(dtype=object)
        cells = np.hstack([np.vstack([np.array([frame.index.names], dtype=object), labels]), cells])
    first = len(frame) - len(cells) + 1
    return make_grid(source, cells, rows=np.arange(first, first + len(cells)), separator=",")
