"""A table of flows or distances given as rows of origin, destination and value."""

from dataclasses import dataclass

import numpy as np

from hubsolver.instance import Floats
from hubsolver.tables.columns import Header, check_whole, data_rows, find_header
from hubsolver.tables.grid import EMPTY, Grid
from hubsolver.tables.names import Names, names_in
from hubsolver.tables.numbers import is_number, read_numbers
from hubsolver.tables.words import PAIR_COLUMNS, is_total, words


@dataclass(frozen=True)
class Entries:
    """The values that a table gives, with the cells that they stand in. NaN is an empty cell."""

    names: Names
    origin: np.ndarray
    destination: np.ndarray
    value: Floats
    row: np.ndarray
    column: np.ndarray


def read_pairs(grid: Grid, role: str, names: Names | None, decimal: str | None) -> Entries | None:
    """The entries of a table in this shape, or None if it has another."""
    header = find_header(grid, PAIR_COLUMNS)
    if _heads_pairs(grid, header):
        ends = [_end_column(grid, header, end, names) for end in ("origin", "destination")]
        column = _value_column(grid, header, role)
        rows = data_rows(grid, header, max(*ends, column))
        rows = _without_trimmings(grid, rows, ends, column, names)
    elif _is_bare_list(grid, names):
        grid.note("there is no header, so the columns are taken as origin, destination and value")
        ends, column, rows = [0, 1], 2, np.arange(len(grid.codes))
        check_whole(grid, rows, column)
    else:
        return None
    if not len(rows):
        raise grid.error(header.row, 0, "there are no rows under the header")
    for row in rows[grid.widths[rows] < grid.columns[column]][:1]:
        raise grid.error(row, column, "the row ends before its value")
    codes = grid.codes[rows][:, ends].ravel()
    names = names or names_in(grid, codes)
    at = names.positions(
        grid, codes, lambda at, cause: grid.error(rows[at // 2], ends[at % 2], cause)
    )
    value = read_numbers(grid, rows, [column], decimal).ravel()
    if empty := int(np.isnan(value).sum()):
        grid.note(f"{empty} rows have no value")
    return Entries(names, at[::2], at[1::2], value, rows, np.full(len(rows), column))


def _heads_pairs(grid: Grid, header: Header) -> bool:
    """Whether the header is one of pairs, and not a matrix's whose nodes are D, I, J or O."""
    if not {"origin", "destination"} <= header.roles.keys():
        return False
    ends = [header.headings[header.roles[end][0]] for end in ("origin", "destination")]
    labels = {
        text for column in grid.codes[header.row + 1 :][:3000, :2].T for text in grid.texts(column)
    }
    return not all(end in labels and len(end) == 1 for end in ends)


def _end_column(grid: Grid, header: Header, end: str, names: Names | None) -> int:
    """Of "origin" and "origin id", the one whose values are nodes."""
    sample = grid.codes[header.row + 1 :][:50]
    return max(
        header.roles[end],
        key=lambda column: (
            sum(text in names for text in grid.texts(sample[:, column])) if names else 0
        ),
    )


def _value_column(grid: Grid, header: Header, role: str) -> int:
    taken = {column for columns in header.roles.values() for column in columns}
    spare = [i for i, heading in enumerate(header.headings) if heading and i not in taken]
    named = [i for i in spare if words(header.headings[i]) in (["value"], ["values"])]
    if role in header.roles:
        column = header.column(grid, role)
    elif len(named or spare) == 1:
        column = (named or spare)[0]
        grid.note(f"{role} are taken from column {header.headings[column]!r}")
    else:
        cause = f"which column holds the {role}? Head it with {role[:-1]!r}"
        raise grid.error(header.row, len(header.headings) - 1, cause)
    for other, heading in enumerate(header.headings):
        if heading and other not in (column, *header.roles["origin"], *header.roles["destination"]):
            grid.note(f"column {heading!r} is not used")
    if {"mi", "mile", "miles"} & set(words(header.headings[column].replace("(", " "))):
        grid.note("distances seem to be in miles; the models take km (--distance-scale 1.609344)")
    return column


def _without_trimmings(
    grid: Grid, rows: np.ndarray, ends: list[int], column: int, names: Names | None
) -> np.ndarray:
    """`rows` without a second header or a row of units, and without totals and subtotals."""
    labels = grid.codes[rows][:, ends]
    strangers = not any(
        code != EMPTY and (grid.text(code) in names if names else code in labels[1:])
        for code in labels[0]
    )
    if strangers and not any(letter.isdigit() for letter in grid.text(grid.codes[rows[0], column])):
        grid.note(f"row {grid.rows[rows[0]]} is taken as part of the header")
        rows, labels = rows[1:], labels[1:]
    # A totals row is labelled in an end's column or, with both ends empty, in the first.
    labels = np.where(labels.any(axis=1, keepdims=True), labels, grid.codes[rows, :1])
    texts = {code: grid.text(code) for code in np.unique(labels).tolist()}
    totals = [c for c, text in texts.items() if is_total(text) and not (names and text in names)]
    subtotals = [c for c, text in texts.items() if "total" in words(text)]
    summed = np.isin(labels, totals).any(axis=1)
    summed |= np.isin(labels, subtotals).any(axis=1) & (labels == EMPTY).any(axis=1)
    if summed.any():
        grid.note(
            f"{summed.sum()} rows of totals are left out, first row {grid.rows[rows[summed][0]]}"
        )
    return rows[~summed]


def _is_bare_list(grid: Grid, names: Names | None) -> bool:
    if grid.codes.shape[1] != 3 or EMPTY in grid.codes[0]:
        return False
    origin, destination, value = grid.texts(grid.codes[0])
    if not is_number(value) or (len(grid.codes) == 3 and is_number(destination)):
        return False
    return names is None or origin in names or destination in names
