"""A table of flows or distances given as a matrix, with origins as rows."""

from itertools import product

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.reading.tables.columns import (
    HEADER_WITHIN,
    SHORT_HEADER,
    check_whole,
    first_header,
    refusal,
    roles_by,
)
from hubsolver.reading.tables.ends import mentioned
from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.names import Names, check_distinct, key, names_in
from hubsolver.reading.tables.numbers import BLANKS, is_number, read_numbers
from hubsolver.reading.tables.pairs import Entries
from hubsolver.reading.tables.totals import drop_matrix_totals
from hubsolver.reading.tables.words import NODE_COLUMNS, PAIR_COLUMNS, column_role, words

LABELS_WITHIN = 4  # columns


def read_matrix(
    grid: Grid, role: str, names: Names | None, decimal: str | None, flows: Grid
) -> Entries:
    _names_to_the_left(grid)
    width = grid.codes.shape[1]
    top = next((i for i, row in enumerate(grid.codes) if np.count_nonzero(row) > width / 2), 0)
    body = grid.codes[top:]
    first = grid.texts(grid.codes[top])
    numeric_edges = all(map(is_number, [*first, *grid.texts(body[1:, 0])]))
    columns = list(range(width))
    in_order = numeric_edges and len(body) == width and (names is None or len(names) == width)
    if in_order and names is None and _has_ids(grid, body, flows):
        grid.note("the first row and column are taken as the nodes' ids")
        in_order = False
    if in_order:
        grid.note("the matrix has no names, so it is taken in the nodes' order")
        names = names or Names([str(i + 1) for i in columns], grid.source)
        rows = np.arange(top, top + width)
        origin = np.arange(width)
        destination = origin
    elif (
        len(body) == width + 1
        and all(first)
        and all(text in BLANKS or is_number(text) for text in grid.texts(body[1:, 0]))
        and not _is_label(first[0])
        and (names is None or first[0] in names)
    ):
        grid.note("the rows have no names, so they are taken in the columns' order")
        names = names or names_in(grid, body[0])
        rows = np.arange(top + 1, len(grid.codes))
        origin = destination = _across(grid, names, top, columns)
    else:
        header, label = _labels(grid, role, names)
        rows, columns = _body(grid, header, label, names, decimal)
        names = names or names_in(grid, np.r_[grid.codes[rows, label], grid.codes[header, columns]])
        destination = _across(grid, names, header, columns)

        def make_error(at: int, cause: str) -> InputError:
            return grid.error(rows[at], label, cause)

        check_whole(grid, rows, columns[-1])
        origin = names.positions(grid, grid.codes[rows, label], make_error, lenient=True)
        check_distinct(grid.texts(grid.codes[rows, label]), make_error)
        if set(origin) < set(destination):
            lacking = np.flatnonzero(~np.isin(destination, origin))
            name = names.name(destination[lacking[0]])
            # Half a matrix of distances may well lack one row, which would be empty.
            is_half = role == "distances" and len(lacking) == 1
            if lacking[0] == 0 and not (is_half and grid.codes[rows[0], columns[-1]] == EMPTY):
                cause = f"{name!r} has a column but no row. Delete the column if it is no node's"
                raise grid.error(header, columns[0], cause)
            if not is_half:
                raise make_error(-1, f"the matrix has no row for {name!r}; is the file cut off?")
        if grid.is_turned or _is_transposed(grid, rows[0], label):
            by = "labels" if grid.is_turned else "corner"
            grid.note(f"by its {by}, the matrix has destinations as rows, and is read so")
            return _entries(grid, names, rows, columns, origin, destination, decimal, True)
    return _entries(grid, names, rows, columns, origin, destination, decimal, False)


def _has_ids(grid: Grid, body: np.ndarray, flows: Grid) -> bool:
    """Whether the first row and column of a square of numbers are ids: the flows have them too."""
    across = set(grid.texts(body[0, 1:]))
    down = set(grid.texts(body[1:, 0]))
    if across != down or len(across) != len(body) - 1 or not all(map(str.isdecimal, across)):
        return False
    height, width = flows.codes.shape
    if height == width == len(across):  # Flows without names, of the size without the ids.
        return True
    edge = flows.codes[:2] if abs(height - width) <= 2 and width > 3 else flows.codes[:, :4]
    if height == width and all(map(is_number, flows.texts(flows.codes[0]))):
        return (
            across == set(flows.texts(flows.codes[0, 1:])) == set(flows.texts(flows.codes[1:, 0]))
        )
    named = set(flows.distinct_texts(edge))
    # Without ids the nodes would be 1 to n, so a list that names the last of those decides it.
    return across <= named and (str(len(body)) in across or not _names_node(flows, str(len(body))))


def _names_node(flows: Grid, name: str) -> bool:
    return any(name in names for names in mentioned(flows))


def _names_to_the_left(grid: Grid) -> None:
    """Turns a matrix round whose rows have their names at the far end."""
    heads = {text for row in grid.codes[:HEADER_WITHIN, :-1] for text in grid.texts(row)}
    last = [text for text in grid.texts(grid.codes[:3000, -1]) if text and not is_number(text)]
    first = [text for text in grid.texts(grid.codes[:3000, 0]) if text and not is_number(text)]
    if len(heads.intersection(last)) > max(len(first), 1):  # One may be the last column's heading.
        grid.codes = grid.codes[:, ::-1]
        grid.columns = grid.columns[::-1]


def _entries(
    grid: Grid,
    names: Names,
    rows: np.ndarray,
    columns: list[int],
    down: np.ndarray,
    across: np.ndarray,
    decimal: str | None,
    transposed: bool,
) -> Entries:
    value = read_numbers(grid, rows, columns, decimal).ravel()
    i, j = np.indices((len(rows), len(columns))).reshape(2, -1)
    origin, destination = (across[j], down[i]) if transposed else (down[i], across[j])
    around = grid.distinct_texts(grid.codes[: rows[0]])
    corner = [
        text
        for text in grid.texts(grid.codes[max(rows[0] - 1, 0) : rows[0], : columns[0]].ravel())
        if text not in names
    ]
    titles = [text for text in around if text not in names]
    return Entries(names, origin, destination, value, rows[i], np.array(columns)[j], corner, titles)


def _across(grid: Grid, names: Names, header: int, columns: list[int]) -> np.ndarray:
    def make_error(at: int, cause: str) -> InputError:
        is_short = grid.widths[header] < grid.columns[columns[at]]
        return grid.error(header + is_short, columns[at], SHORT_HEADER if is_short else cause)

    check_distinct(grid.texts(grid.codes[header, columns]), make_error)
    return names.positions(grid, grid.codes[header, columns], make_error, lenient=True)


def _is_label(text: str) -> bool:
    """Whether a cell says what the names are, like "City" or "from \\ to", and is not one."""
    parts = words(text)
    vocabulary = {**PAIR_COLUMNS, "name": NODE_COLUMNS["name"]}
    known = [part for part in parts if column_role(part, vocabulary) or part in ("row", "labels")]
    return known == parts and len("".join(parts)) != 1


def _labels(grid: Grid, role: str, names: Names | None) -> tuple[int, int]:
    """The row and the column that hold the names: those that have most in common."""
    corner = grid.codes[:HEADER_WITHIN, :LABELS_WITHIN]
    across = [[key(text) for text in grid.texts(row)] for row in grid.codes[: len(corner)]]
    down = [[key(text) for text in grid.texts(c)] for c in grid.codes[:3000, :LABELS_WITHIN].T]

    def score(place: tuple[int, int]) -> tuple[int, int]:
        row, column = place
        heads = set(across[row][column + 1 :]) - {""}
        labels = set(down[column][row + 1 :]) - {""}
        known = min(sum(text in names for text in side) for side in (heads, labels)) if names else 0
        shared = heads & labels
        return max(len(shared), known), sum(not is_number(text) for text in shared)

    best = max(product(range(len(across)), range(len(down))), key=score)
    if score(best)[0] < 1:
        cause = (
            "expected a matrix with the nodes' names above and beside it, or columns headed "
            f"origin, destination and {role[:-1]}"
        )
        if {"name", "latitude"} <= roles_by(NODE_COLUMNS, first_header(grid).headings).keys():
            raise grid.error(0, 0, f"it looks like a table of nodes, but was given as the {role}")
        raise refusal(grid, first_header(grid), cause, dict.fromkeys(["origin", "destination"]))
    return best


def _body(
    grid: Grid, header: int, label: int, names: Names | None, decimal: str | None
) -> tuple[np.ndarray, list[int]]:
    """The rows and columns of values: without further headers, labels and totals."""
    heads = grid.texts(grid.codes[header])
    labels = grid.texts(grid.codes[:, label])
    rows = list(range(header + 1, len(labels)))
    columns = list(range(label + 1, len(heads)))

    def is_node(text: str, opposite: list[str]) -> bool:
        return text in names if names else bool(text) and text in opposite

    while (
        len(rows) > 1
        and _is_label(labels[rows[0]])
        and not is_node(labels[rows[0]], heads[label + 1 :])
    ):
        grid.note(f"row {grid.rows[rows.pop(0)]} is taken as part of the header")
    while (
        len(columns) > 1
        and _is_label(heads[columns[0]])
        and not is_node(heads[columns[0]], labels[header + 1 :])
    ):
        columns.pop(0)
    # A column that only a title reaches into.
    columns = [c for c in columns if heads[c] or (grid.codes[rows, c] != EMPTY).any()]
    while len(columns) > 1 and not is_node(heads[columns[-1]], labels[header + 1 :]):
        if any(map(is_number, grid.texts(grid.codes[rows, columns[-1]]))):
            break
        grid.note(f"column {heads[columns.pop()]!r} holds no numbers and is left out")

    def values() -> np.ndarray:
        return read_numbers(grid, np.array(rows), columns, decimal)

    drop_matrix_totals(grid, (rows, columns), (labels, heads), values, names)
    return np.array(rows), columns


def _is_transposed(grid: Grid, first_row: int, label: int) -> bool:
    """Whether the corner calls the rows destinations: "to \\ from", or "destination" alone."""
    parts = words(grid.text(grid.codes[first_row - 1, label]))
    ends = [column_role(part, PAIR_COLUMNS) for part in parts if len(part) > 1]
    roles = [end[0] for end in ends if end]
    return roles == ["destination", "origin"] or (roles == ["destination"] and parts != ["to"])
