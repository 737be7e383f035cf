"""The nodes table's column of capacities.

Most models apply none, so what is wrong with it is kept with the instance, and not raised.
"""

from difflib import get_close_matches
from typing import Any

import numpy as np

from hubsolver.errors import InputError
from hubsolver.instance import Floats
from hubsolver.tables.columns import Header, check_whole, roles_by
from hubsolver.tables.grid import Grid
from hubsolver.tables.numbers import read_numbers
from hubsolver.tables.words import CAPACITY, words


def capacity_columns(header: Header) -> list[int]:
    return roles_by(CAPACITY, header.headings).get("capacity", [])


def read_capacity(
    grid: Grid, header: Header, rows: np.ndarray, others: dict[int, Floats], decimal: str | None
) -> dict[str, Any]:
    """Fields of an instance. `others` are the columns of numbers that have been read."""
    try:
        column = _column(grid, header)
        if column is None:
            return {}
        return {"capacity": _values(grid, rows, column, others, decimal)}
    except InputError as error:
        return {"capacity_fault": str(error)}


def _column(grid: Grid, header: Header) -> int | None:
    if columns := capacity_columns(header):
        return Header(header.row, header.headings, {"capacity": columns}).column(grid, "capacity")
    for column, heading in enumerate(header.headings):
        if get_close_matches("capacity", [*words(heading), "".join(words(heading))], cutoff=0.8):
            cause = f"{heading!r} is no known column; did you mean 'capacity'?"
            raise grid.error(header.row, column, cause)
    return None


def _values(
    grid: Grid, rows: np.ndarray, column: int, others: dict[int, Floats], decimal: str | None
) -> Floats:
    """The column is read with the others, which may show the decimal mark."""
    check_whole(grid, rows, column)
    *again, values = read_numbers(grid, rows, [*others, column], decimal).T
    if not np.array_equal(again, [*others.values()], equal_nan=True):
        raise grid.error(rows[0], column, "the capacities' decimal mark is unclear; give --decimal")
    for at in np.flatnonzero(values < 0)[:1]:
        raise grid.error(rows[at], column, "the capacity is negative; leave it empty for no limit")
    if empty := np.isnan(values).sum():
        grid.note(f"capacity is empty for {empty} nodes, and taken as no limit")
    return np.nan_to_num(values, nan=np.inf)
