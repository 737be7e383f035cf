"""A table of flows or distances given as rows of origin, destination and value."""

from dataclasses import dataclass, field, replace

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats
from hubsolver.reading.options import COORDINATES, ReadingOptions
from hubsolver.reading.tables import values
from hubsolver.reading.tables.columns import (
    Header,
    check_whole,
    data_rows,
    find_column,
    note_unused,
    options_for,
)
from hubsolver.reading.tables.ends import (
    end_columns,
    no_such_column,
    pair_header,
    unmerge,
    unnamed_ends,
)
from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.names import Names, names_in
from hubsolver.reading.tables.numbers import is_number, read_numbers
from hubsolver.reading.tables.totals import list_without_totals
from hubsolver.reading.tables.words import PAIR_COLUMNS, column_role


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

    def kept(self, which: np.ndarray) -> "Entries":
        arrays = ("origin", "destination", "value", "row", "column")
        return replace(self, **{name: getattr(self, name)[which] for name in arrays})


def read_pairs(
    grid: Grid, role: str, names: Names | None, options: ReadingOptions
) -> Entries | None:
    """The entries of a table in this shape, or None if it has another."""
    header = pair_header(grid)
    if header:
        return _headed(grid, header, role, names, options)
    if role == "flows" and options.flow_column:
        raise no_such_column(grid, None, "--flow-column", options.flow_column)
    if role == "flows" and options.sum_over:
        raise no_such_column(grid, None, "--sum-over", "")
    if {"flows": {"flow", "return_flow"}, "distances": {"distance"}}[role] & grid.named.keys():
        raise no_such_column(grid, None, "--column", "")
    if not _is_bare_list(grid, names):
        if error := unnamed_ends(grid, names):
            raise error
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
    rows = _without_second_header(grid, rows, ends, ends[0] if column is None else column, names)

    def flows_of(some: np.ndarray) -> Floats:
        """In a table of distances alone, those."""
        own = column
        if role == "distances" and grid.is_shared:
            own = values.flow_column(
                replace(grid, notes=[], warnings=[]), header, options.flow_column
            )
        return _values(grid, some, own, options.decimal)

    rows = list_without_totals(grid, rows, ends, flows_of, names)
    if not len(rows):
        raise grid.error(header.row, 0, "there are no rows under the header")
    others = [
        i for i, heading in enumerate(header.headings) if heading and i not in (*ends, column)
    ]
    units = values.stated_unit(grid, header, rows, others)
    if role == "flows" or not grid.is_shared:
        named = [*options.kept_values, *options.summed_columns]
        used = [find_column(grid, header.headings, name.removesuffix("!")) for name in named]
        used += header.roles.get("return_flow", [])
        if names and names.source == grid.source:  # Its own coordinates place the nodes.
            used += [own[0] for name, own in header.roles.items() if name.endswith(COORDINATES)]
        if grid.is_shared:
            used.append(values.distance_column(grid, header, options.distance_unit))
        note_unused(grid, [header.headings[i] for i in others if i not in used])
    entries = _entries(grid, rows, ends, column, names, options.decimal)
    pair = entries.origin * len(entries.names) + entries.destination
    if entries.names.unknown_nodes:  # They may be too many to number so.
        pair = np.unique(entries.origin * 2**31 + entries.destination, return_inverse=True)[1]
    differing = values.differing_columns(grid, header, rows, pair, others)
    above = grid.codes[: header.row]
    entries = replace(
        entries,
        labels=[*grid.texts(grid.codes[max(header.row - 1, 0) : rows[0], column or 0][:4]), *units],
        titles=grid.texts(above[np.count_nonzero(above, axis=1) <= 2].ravel()),
        repeats=values.how_repeats_differ(grid, header, rows, differing),
    )
    if role == "flows":
        values.check_summable(grid, header, rows, differing, options)
        return _with_way_back(grid, header, entries, column, options.decimal)
    zeros = np.flatnonzero((entries.value == 0) & (entries.origin != entries.destination))
    if grid.is_shared and len(zeros):
        idle = zeros[~(flows_of(rows[zeros]) > 0)]
        entries.value[idle] = np.nan
        if len(idle):
            grid.note(
                f"a distance of 0 is taken as missing in {len(idle):,} rows that have no flow"
            )
    return entries


def _with_way_back(
    grid: Grid, header: Header, entries: Entries, column: int | None, decimal: str | None
) -> Entries:
    """Adds the column of return flows, or warns of one that may be that."""
    if "return_flow" not in header.roles:
        others = [i for i in values.flow_candidates(grid, header) if i != column]
        if column is not None and others and values.is_one_way(grid, header):
            options = options_for(grid, header, {"flow": column, "return_flow": others[0]})
            grid.warn(
                f"no pair is listed both ways, and {header.headings[others[0]]!r} is not used. "
                f"If it is the way back, give {options}"
            )
        return entries
    back = header.roles["return_flow"][0]
    if back == column:
        raise grid.error(header.row, back, "one column cannot be the flow and the return flow")
    if not values.is_one_way(grid, header) and len(entries.row) > 2:
        grid.warn("some pairs are listed both ways and have a return flow too; both are counted")
    return replace(
        entries,
        origin=np.r_[entries.origin, entries.destination],
        destination=np.r_[entries.destination, entries.origin],
        value=np.r_[entries.value, _values(grid, entries.row, back, decimal)],
        row=np.tile(entries.row, 2),
        column=np.r_[entries.column, np.full(len(entries.row), back)],
    )


def _values(grid: Grid, rows: np.ndarray, column: int | None, decimal: str | None) -> Floats:
    """Without a column, each row counts once."""
    return (
        np.ones(len(rows))
        if column is None
        else read_numbers(grid, rows, [column], decimal).ravel()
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

    def make_error(at: int, cause: str) -> InputError:
        return grid.error(rows[at // 2], ends[at % 2], cause)

    at = names.positions(grid, codes, make_error, lenient=True)
    value = _values(grid, rows, column, decimal)
    if empty := int(np.isnan(value).sum()):
        grid.note("1 row has no value" if empty == 1 else f"{empty:,} rows have no value")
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


def _without_second_header(
    grid: Grid, rows: np.ndarray, ends: list[int], column: int, names: Names | None
) -> np.ndarray:
    """`rows` without a second header or a row of units."""
    labels = grid.codes[rows[:, None], ends]
    has_no_node = not any(
        code != EMPTY and (grid.text(code) in names if names else code in labels[1:])
        for code in labels[0]
    )
    if has_no_node and not any(
        letter.isdigit() for letter in grid.text(grid.codes[rows[0], column])
    ):
        grid.note(f"row {grid.rows[rows[0]]} is taken as part of the header")
        return rows[1:]
    return rows


def _is_bare_list(grid: Grid, names: Names | None) -> bool:
    if grid.codes.shape[1] != 3 or EMPTY in grid.codes[0]:
        return False
    origin, destination, value = grid.texts(grid.codes[0])
    if not is_number(value) or (len(grid.codes) == 3 and is_number(destination)):
        return False
    return names is None or origin in names or destination in names
