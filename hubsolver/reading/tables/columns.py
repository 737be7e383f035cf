"""Finds the header of a table whose columns have roles, and the rows of data under it."""

import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.notes import UnusedColumns
from hubsolver.reading.options import NODE_ROLES
from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.names import key
from hubsolver.reading.tables.numbers import is_number
from hubsolver.reading.tables.words import column_role

HEADER_WITHIN = 30  # rows
SHORT_HEADER = (
    "more cells than the header has. A value that holds the separator needs quotes, and a first "
    "column of row names needs a heading"
)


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
            cause = f"{both} could both be the {role} column"
            if role not in NODE_ROLES:
                raise grid.error(self.row, other, f"{cause}; rename or remove one")
            raise refusal(grid, self, cause, {role: first}, other)
        return first


Roles = dict[str, list[int]]


def roles_by(vocabulary: dict[str, str], headings: list[str]) -> Roles:
    found = [(column_role(text, vocabulary), i) for i, text in enumerate(headings[:200])]
    roles: Roles = {}
    for (role, _), column in sorted((role, i) for role, i in found if role):
        roles.setdefault(role, []).append(column)
    return roles


def find_column(grid: Grid, headings: list[str], name: str) -> int | None:
    """By its heading, or as #3 by its number."""
    exact = [i for i, heading in enumerate(headings) if heading == name]
    near = [i for i, heading in enumerate(headings) if key(heading) == key(name)]
    numbered = [i for i, number in enumerate(grid.columns.tolist()) if f"#{number}" == name]
    return next(iter(exact + near + numbered), None)


def with_named(grid: Grid, headings: list[str], roles: Roles, scope: Mapping[str, str]) -> Roles:
    """What the user has said of columns overrules what their headings suggest.

    `scope` has the user's roles that this table can have, each with its name in `roles`.
    """
    named: Roles = {}
    for role, own in scope.items():
        found = (find_column(grid, headings, name) for name in grid.named.get(role, ()))
        if columns := [column for column in found if column is not None]:
            named[own] = columns[:1]
    taken = {column for columns in named.values() for column in columns}
    left = {role: [i for i in columns if i not in taken] for role, columns in roles.items()}
    return {role: columns for role, columns in left.items() if columns} | named


def check_named(grids: list[Grid], roles: Iterable[str]) -> None:
    """Refuses a heading that was given for one of these roles, and that none of the tables has."""
    named = grids[0].named
    given = [(role, name) for role in roles for name in named.get(role, ())]
    for role, name in given:
        tops = [(grid, grid.texts(row)) for grid in grids for row in grid.codes[:HEADER_WITHIN]]
        if all(find_column(grid, row, name) is None for grid, row in tops):
            header = first_header(grids[0])
            hint = suggest(name, header.headings) or f". {_headings(header)}"
            raise grids[0].error(
                header.row, 0, f"--column {role}: no column is headed {name!r}{hint}"
            )


def first_header(grid: Grid) -> Header:
    """For a table in which no heading is known: the first row that is nearly full."""
    filled = np.count_nonzero(grid.codes[:HEADER_WITHIN], axis=1)
    row = int((filled > 0.7 * filled.max()).argmax())
    return Header(row, grid.texts(grid.codes[row]), {})


def _headings(header: Header) -> str:
    shown = [repr(heading[:40]) for heading in header.headings if heading]
    more = f" and {len(shown) - 30:,} more" if len(shown) > 30 else ""
    return f"The headings are {', '.join(shown[:30])}{more}"


def options_for(grid: Grid, header: Header, guesses: Mapping[str, int | None]) -> str:
    """Ready to paste. Where there is no guess at the column, the user must fill it in."""

    def heading(column: int | None) -> str:
        if column is None:
            return "HEADING"
        text = header.headings[column]
        is_unique = text and header.headings.count(text) == 1 and text.isprintable()
        return text if is_unique else f"#{grid.columns[column]}"

    return " ".join(
        f"--column {shlex.quote(f'{role}={heading(i)}')}" for role, i in guesses.items()
    )


def refusal(
    grid: Grid, header: Header, cause: str, guesses: Mapping[str, int | None], column: int = 0
) -> InputError:
    """One about columns, with the headings and the options that would settle it."""
    options = options_for(grid, header, guesses)
    stop = "" if cause.endswith("?") else "."
    return grid.error(
        header.row, column, f"{cause}{stop} {_headings(header)}. Say which, as in {options}"
    )


def add_numbered_header(grid: Grid, roles: Iterable[str]) -> None:
    """For a table without a header, whose columns the user has given by their numbers."""
    names = [name for role in roles for name in grid.named.get(role, ())]
    numbered = [f"#{number}" for number in grid.columns.tolist()]
    if set(names) & set(numbered) and any(map(is_number, grid.texts(grid.codes[0]))):
        grid.codes = np.vstack([list(map(grid.code_of, numbered)), grid.codes])
        grid.rows = np.r_[0, grid.rows]
        grid.widths = np.r_[grid.widths.max(), grid.widths]


def find_header(
    grid: Grid, roles_in: Callable[[list[str]], Roles], scope: Mapping[str, str] | None = None
) -> Header:
    """The row that names most roles. A heading merged over two rows stands in the upper one."""

    def header(row: int, merged: bool) -> Header:
        codes = grid.codes[row]
        if merged and row:
            codes = np.where(codes == EMPTY, grid.codes[row - 1], codes)
        headings = grid.texts(codes)
        return Header(row, headings, with_named(grid, headings, roles_in(headings), scope or {}))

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
        raise grid.error(rows[row], named + column, SHORT_HEADER)
    check_whole(grid, rows, last_needed)
    return rows


def check_whole(grid: Grid, rows: np.ndarray, last_needed: int) -> None:
    """Refuses a last row that ends early where the others do not."""
    short = grid.widths[rows] < grid.columns[last_needed]
    if short[-1] and not short[:-1].any():
        column = int(grid.columns.searchsorted(grid.widths[rows[-1]], side="right"))
        raise grid.error(rows[-1], column, "the row ends early; is the file cut off?")


def note_unused(grid: Grid, headings: list[str]) -> None:
    if any(headings):
        grid.notes.append(UnusedColumns.of(grid.source, list(filter(None, headings))))
