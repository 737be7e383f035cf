"""Several tables on one sheet, each under its title."""

from dataclasses import replace

import numpy as np

from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.words import table_role

MOST_ROWS = 100_000  # Nobody lays out a longer sheet by hand.


def titled_blocks(grid: Grid) -> dict[str, Grid]:
    """By role. Nothing unless there are at least two, of different roles."""
    if len(grid.codes) > MOST_ROWS:
        return {}
    titles = _titles(grid)
    blocks = {}
    for (row, columns), end in zip(titles.items(), [*list(titles)[1:], None], strict=False):
        edges = [0, *columns[1:], None]
        for index, column in enumerate(columns):
            title = grid.text(grid.codes[row, column])
            block = _part(grid, slice(row + 1, end), slice(*edges[index : index + 2]), title)
            role = table_role(title)
            if len(block.codes) < 2 or role is None or role in blocks:
                return {}
            blocks[role] = block
    return blocks if len(blocks) > 1 else {}


def _titles(grid: Grid) -> dict[int, list[int]]:
    """The rows that hold nothing but titles, with their columns."""
    found = {}
    filled = np.count_nonzero(grid.codes, axis=1)
    for row in np.flatnonzero((filled <= 3) & (2 * filled <= filled.max()))[:1000].tolist():
        columns = np.flatnonzero(grid.codes[row])
        are_apart = (np.diff(columns) > 1).all()
        if are_apart and all(map(table_role, grid.texts(grid.codes[row, columns]))):
            found[row] = columns.tolist()
    return found


def _part(grid: Grid, rows: slice, columns: slice, title: str) -> Grid:
    codes = grid.codes[rows, columns]
    down = codes.any(axis=1)
    across = codes.any(axis=0)
    return replace(
        grid,
        source=f"{grid.source}, under {title[:40]!r}",
        codes=codes[np.ix_(down, across)],
        rows=grid.rows[rows][down],
        columns=grid.columns[columns][across],
        widths=grid.widths[rows][down],
        titles=[title, *grid.titles],
        notes=[*grid.notes],
        warnings=[],
    )
