"""The nodes table's columns of capacities and of handling costs.

Not every model applies them, so what is wrong with one is kept with the instance, and not raised.
"""

from difflib import get_close_matches
from typing import Any

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats
from hubsolver.core.notes import Subject
from hubsolver.reading.tables.columns import (
    Header,
    Roles,
    check_whole,
    options_for,
    refusal,
    roles_by,
)
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.numbers import read_numbers
from hubsolver.reading.tables.words import HUB_COLUMNS, words

_EMPTY = {"capacity": (np.inf, "no limit"), "handling_cost": (0.0, "no cost")}


def _hub_roles(header: Header) -> Roles:
    """`header` has these roles only where the user has named them."""
    taken = {column for own in header.roles.values() for column in own}
    headings = ["" if i in taken else text for i, text in enumerate(header.headings)]
    named = {role: header.roles[role] for role in HUB_COLUMNS if role in header.roles}
    return roles_by(HUB_COLUMNS, headings) | named


def hub_columns(header: Header) -> list[int]:
    return [column for own in _hub_roles(header).values() for column in own]


def read_hub_columns(
    grid: Grid, header: Header, rows: np.ndarray, others: dict[int, Floats], decimal: str | None
) -> dict[str, Any]:
    """Fields of an instance. `others` are the columns of numbers that have been read."""
    own = Header(header.row, header.headings, _hub_roles(header))
    fields: dict[str, Any] = {}
    for column in own.roles.get("capacity", [])[:1]:
        if grid.codes[rows, column].any():
            heading = header.headings[column]
            grid.note(f"capacities are taken from column {heading!r}", Subject.CAPACITIES)
    for role in HUB_COLUMNS:
        try:
            if role in own.roles:
                fields[role] = _values(grid, rows, role, own.column(grid, role), others, decimal)
            else:
                _check_spelling(grid, header, role)
        except InputError as error:
            fields[f"{role}_fault"] = str(error)
    return fields


def _check_spelling(grid: Grid, header: Header, role: str) -> None:
    """A table with a column such as `handling time` still serves, so that gets just a warning."""
    taken = {column for own in header.roles.values() for column in own}
    for column, heading in enumerate(header.headings):
        spellings = [*words(heading), "".join(words(heading))]
        if column not in taken and get_close_matches(role.replace("_", ""), spellings, cutoff=0.8):
            if role == "capacity":
                cause = f"{heading!r} is no known column; did you mean 'capacity'?"
                raise refusal(grid, header, cause, {role: column}, column)
            options = options_for(grid, header, {role: column})
            grid.warn(f"column {heading!r} is not used; if it is a cost per ton, give {options}")


def _values(
    grid: Grid,
    rows: np.ndarray,
    role: str,
    column: int,
    others: dict[int, Floats],
    decimal: str | None,
) -> Floats:
    """The column is read with the others, which may show the decimal mark."""
    check_whole(grid, rows, column)
    filler, meaning = _EMPTY[role]
    what = role.replace("_", " ")
    *again, values = read_numbers(grid, rows, [*others, column], decimal).T
    if not np.array_equal(again, [*others.values()], equal_nan=True):
        raise grid.error(rows[0], column, f"the {what}'s decimal mark is unclear; give --decimal")
    negative = rows[values < 0]
    if len(negative):
        raise grid.error(
            negative[0], column, f"the {what} is negative; leave it empty for {meaning}"
        )
    if empty := np.isnan(values).sum():
        grid.note(f"{role} is empty for {empty} nodes, and taken as {meaning}")
    return np.nan_to_num(values, nan=filler)
