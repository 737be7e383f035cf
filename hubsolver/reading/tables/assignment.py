"""A table of each node's hub."""

from functools import partial
from pathlib import Path

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Instance
from hubsolver.reading.files import File
from hubsolver.reading.tables.columns import data_rows, find_header, roles_by
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.names import Names
from hubsolver.reading.tables.sources import file_grid
from hubsolver.reading.tables.words import ASSIGNMENT_COLUMNS


def read_assignment(path: Path, instance: Instance, encoding: str | None) -> dict[str, str]:
    """Its columns are headed node and hub, or else are just those two, in that order."""
    grid = file_grid(File.at(path), encoding, "assignment")
    names = Names.of(instance)
    for code, value in enumerate(grid.values):  # As allocation.csv guards it from spreadsheets.
        if isinstance(value, str) and value.startswith("'") and value not in names:
            grid.values[code] = value[1:]
    rows, columns = _layout(grid, names)

    def named(column: int) -> tuple[str, ...]:
        def make_error(at: int, cause: str) -> InputError:
            return grid.error(rows[at], column, cause)

        return instance.names(names.positions(grid, grid.codes[rows, column], make_error).tolist())

    assignment: dict[str, str] = {}
    for row, node, hub in zip(rows, *map(named, columns), strict=True):
        if assignment.setdefault(node, hub) != hub:
            raise grid.error(row, columns[1], f"{node!r} has the hub {assignment[node]!r} already")
    return assignment


def _layout(grid: Grid, names: Names) -> tuple[np.ndarray, tuple[int, int]]:
    header = find_header(grid, partial(roles_by, ASSIGNMENT_COLUMNS))
    if len(header.roles) == 2:
        columns = header.roles["node"][0], header.column(grid, "hub")
        return data_rows(grid, header, max(columns)), columns
    if grid.codes.shape[1] != 2 or not all(text in names for text in grid.texts(grid.codes[0])):
        raise grid.error(0, 0, "expected a column headed node and one headed hub")
    return np.arange(len(grid.codes)), (0, 1)
