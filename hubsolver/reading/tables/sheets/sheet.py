"""What is read of a sheet, whatever its format. Rows and columns count from 1."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hubsolver.reading.tables.grid import check_extent

MAX_SHEET_CELLS = 25_000_000
UNCOMPUTED = "=(a formula saved without its value)"


def check_sheet(source: str, rows: int, columns: int) -> None:
    check_extent(source, rows, columns, MAX_SHEET_CELLS)


@dataclass
class Sheet:
    rows: list[list[Any]] = field(default_factory=list)
    # Errors and uncomputed formulas as text, by (row, column). Left empty, they would pass for 0.
    marks: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden_rows: list[tuple[int, int]] = field(default_factory=list)  # first, last
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column

    def cells(self) -> np.ndarray:
        height = max([len(self.rows), *(row for row, _ in self.marks)])
        width = max([0, *map(len, self.rows), *(column for _, column in self.marks)])
        cells = np.full((height, width), "", dtype=object)
        for number, row in enumerate(self.rows):
            # True equals 1, and would be taken for it.
            cells[number, : len(row)] = [
                str(cell) if isinstance(cell, bool) else cell for cell in row
            ]
        for (number, column), text in self.marks.items():
            cells[number - 1, column - 1] = text
        return cells
