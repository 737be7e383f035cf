"""Finds the header of a table whose columns have roles, and the rows of data under it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.words import column_role

HEADER_WITHIN = 30  # rows


@dataclass(frozen=True)
class Header:
    row: int
    headings: list[str]
    roles: dict[str, list[int]]  # Each role's columns, the best named first.

    def column(self, grid: Grid, role: str) -> int:
        """The one column of a role."""
        first, *others = self.roles[role]
        if others:
            other = others[0]
            both = f"{self.headings[first]!r} and {self.headings[other]!r}"
            cause = f"{both} could both be the {role} column; rename or remove one"
            raise grid.error(self.row, other, cause)
        return first


Roles = dict[str, list[int]]


def roles_by(vocabulary: dict[str, str], headings: list[str]) -> Roles:
    found = [(column_role(text, vocabulary), i) for i, text in enumerate(headings[:200])]
    roles: Roles = {}
    for (role, _), column in sorted((role, i) for role, i in found if role):
        roles.setdefault(role, []).append(column)
    return roles


def find_header(grid: Grid, roles_in: Callable[[list[str]], Roles]) -> Header:
    """The row that names most roles. A heading merged over two rows stands in the upper one."""

    def header(row: int, merged: bool) -> Header:
        codes = grid.codes[row]
        if merged and row:
            codes = np.where(codes == EMPTY, grid.codes[row - 1], codes)
        headings = grid.texts(codes)
        return Header(row, headings, roles_in(headings))

    rows = range(min(HEADER_WITHIN, len(grid.codes)))
    best = max((header(row, False) for row in rows), key=lambda header: len(header.roles))
    # Under a merged pair of rows, the lower may name fewer roles than the upper.
    below = header(best.row + 1, True) if best.row + 1 < len(grid.codes) else best
    both = set(below.roles) > set(best.roles)
    return below if both else header(best.row, True)


def data_rows(grid: Grid, header: Header, last_needed: int) -> np.ndarray:
    """The rows under the header, after checking that none is cut short or runs over."""
    rows = np.arange(header.row + 1, len(grid.codes))
    # The header again, as where files were joined or pages printed.
    rows = rows[(grid.codes[header.row + 1 :] != grid.codes[header.row]).any(axis=1)]
    if not len(rows):
        raise grid.error(header.row, 0, "there are no rows under the header")
    named = int(grid.columns.searchsorted(grid.widths[header.row], "right"))
    beyond = np.argwhere(grid.codes[rows, named:] != EMPTY)
    if len(beyond):
        row, column = beyond[0]
        cause = "more cells than the header has; a value that holds the separator needs quotes"
        raise grid.error(rows[row], named + column, cause)
    check_whole(grid, rows, last_needed)
    return rows


def check_whole(grid: Grid, rows: np.ndarray, last_needed: int) -> None:
    """Refuses a last row that ends early where the others do not."""
    short = grid.widths[rows] < grid.columns[last_needed]
    if short[-1] and not short[:-1].any():
        column = int(grid.columns.searchsorted(grid.widths[rows[-1]], side="right"))
        raise grid.error(rows[-1], column, "the row ends early; is the file cut off?")


def note_unused(grid: Grid, headings: list[str]) -> None:
    listed = ", ".join(map(repr, filter(None, headings)))
    if listed:
        several = sum(map(bool, headings)) > 1
        grid.note(f"columns {listed} are not used" if several else f"column {listed} is not used")
