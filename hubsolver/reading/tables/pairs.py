"""A table of flows or distances given as rows of origin, destination and value."""

from dataclasses import dataclass, field, replace

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.tables import values
from hubsolver.reading.tables.columns import Header, check_whole, data_rows, note_unused
from hubsolver.reading.tables.ends import (
    end_columns,
    find_column,
    no_such_column,
    pair_header,
    unmerge,
)
from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.names import Names, names_in
from hubsolver.reading.tables.numbers import is_number, read_numbers
from hubsolver.reading.tables.words import PAIR_COLUMNS, column_role, is_total, words


@dataclass(frozen=True)
class Entries:
    """The values that a table gives, with the cells that they stand in. NaN is an empty cell."""

    names: Names
    origin: np.ndarray
    destination: np.ndarray
    value: Floats
    row: np.ndarray
    column: np.ndarray
    labels: list[str] = field(default_factory=list)  # Headings and the like, which may name a unit.
    titles: list[str] = field(default_factory=list)  # What stands above those.
    repeats: str = ""  # How rows of one pair differ.


def read_pairs(
    grid: Grid, role: str, names: Names | None, options: ReadingOptions
) -> Entries | None:
    """The entries of a table in this shape, or None if it has another."""
    header = pair_header(grid)
    if header:
        return _headed(grid, header, role, names, options)
    if role == "flows" and options.flow_column:
        raise no_such_column(grid, None, "--flow-column", options.flow_column)
    if not _is_bare_list(grid, names):
        _refuse_unnamed_ends(grid, names)
        return None
    grid.note("there is no header, so the columns are taken as origin, destination and value")
    rows = np.arange(len(grid.codes))
    check_whole(grid, rows, 2)
    return _entries(grid, rows, [0, 1], 2, names, options.decimal)


def _headed(
    grid: Grid, header: Header, role: str, names: Names | None, options: ReadingOptions
) -> Entries:
    ends = _ends(grid, header, names)
    unmerge(grid, ends)
    column: int | None
    if role == "flows":
        column = values.flow_column(grid, header, options.flow_column)
    else:
        column = values.distance_column(grid, header, options.distance_unit)
    rows = data_rows(grid, header, max(*ends, column or 0))
    rows = _without_trimmings(grid, rows, ends, ends[0] if column is None else column, names)
    if not len(rows):
        raise grid.error(header.row, 0, "there are no rows under the header")
    others = [
        i for i, heading in enumerate(header.headings) if heading and i not in (*ends, column)
    ]
    units = values.stated_unit(grid, header, rows, others)
    if role == "flows" or not grid.is_shared:
        used = [find_column(header, name.removesuffix("!")) for name in options.kept_values]
        if grid.is_shared:
            used.append(values.distance_column(grid, header, options.distance_unit))
        note_unused(grid, [header.headings[i] for i in others if i not in used])
    entries = _entries(grid, rows, ends, column, names, options.decimal)
    pair = entries.origin * len(entries.names) + entries.destination
    above = grid.codes[: header.row]
    return replace(
        entries,
        labels=[*grid.texts(grid.codes[max(header.row - 1, 0) : rows[0], column or 0][:4]), *units],
        titles=grid.texts(above[np.count_nonzero(above, axis=1) <= 2].ravel()),
        repeats=values.how_repeats_differ(grid, header, rows, pair, others),
    )


def _entries(
    grid: Grid,
    rows: np.ndarray,
    ends: list[int],
    column: int | None,
    names: Names | None,
    decimal: str | None,
) -> Entries:
    place = ends[0] if column is None else column
    short = rows[grid.widths[rows] < grid.columns[place]]
    if len(short):
        raise grid.error(short[0], place, "the row ends before its value")
    codes = grid.codes[rows[:, None], ends].ravel()
    names = names or names_in(grid, codes)

    def blame(at: int, cause: str) -> InputError:
        heading = grid.text(grid.codes[max(rows[0] - 1, 0), ends[at % 2]])
        name = grid.text(codes[at])
        hint = ""
        if rows[0] and heading and name:
            hint = f" (--where {f'{heading}!={name}'[:80]!r} leaves such rows out)"
        return grid.error(rows[at // 2], ends[at % 2], cause + hint)

    at = names.positions(grid, codes, blame)
    value = (
        np.ones(len(rows))
        if column is None
        else read_numbers(grid, rows, [column], decimal).ravel()
    )
    if empty := int(np.isnan(value).sum()):
        grid.note(f"{empty} rows have no value")
    return Entries(names, at[::2], at[1::2], value, rows, np.broadcast_to(place, len(rows)))


def _ends(grid: Grid, header: Header, names: Names | None) -> list[int]:
    """Of "origin" and "origin id", the one whose values are nodes; and so for the destination."""
    pairs = end_columns(header)
    sample = grid.codes[header.row + 1 :][:50]
    if names:
        pairs.sort(
            key=lambda pair: -sum(text in names for text in grid.texts(sample[:, pair].ravel()))
        )
    origin, destination = (header.headings[column] for column in pairs[0])
    if len(pairs) > 1 or not column_role(origin, PAIR_COLUMNS):
        grid.note(
            f"origins are taken from column {origin!r}, and destinations from {destination!r}"
        )
    return pairs[0]


def _refuse_unnamed_ends(grid: Grid, names: Names | None) -> None:
    """A list under unknown headings must not be taken for a matrix, and blamed as one."""
    columns = [grid.texts(column) for column in grid.codes[1:200, :30].T]
    named = [
        index
        for index, texts in enumerate(columns)
        if len(set(texts)) < len(texts)
        and all(text in names if names else text and not is_number(text) for text in texts)
    ]
    if len(named) > 1 and set(columns[named[0]]) & set(columns[named[1]]):
        headings = " and ".join(repr(grid.text(grid.codes[0, column])) for column in named[:2])
        raise grid.error(
            0,
            named[0],
            f"{headings} hold nodes, but which is which? Head them origin and destination",
        )


def _without_trimmings(
    grid: Grid, rows: np.ndarray, ends: list[int], column: int, names: Names | None
) -> np.ndarray:
    """`rows` without a second header or a row of units, and without totals and subtotals."""
    labels = grid.codes[rows[:, None], ends]
    strangers = not any(
        code != EMPTY and (grid.text(code) in names if names else code in labels[1:])
        for code in labels[0]
    )
    if strangers and not any(letter.isdigit() for letter in grid.text(grid.codes[rows[0], column])):
        grid.note(f"row {grid.rows[rows[0]]} is taken as part of the header")
        rows = rows[1:]
        labels = labels[1:]
    # A totals row is labelled in an end's column or, with both ends empty, in the first.
    labels = np.where(labels.any(axis=1, keepdims=True), labels, grid.codes[rows, :1])
    texts = {code: grid.text(code) for code in grid.distinct(labels)}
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
