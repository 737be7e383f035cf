"""Finds a list's columns of origins and destinations, and picks its rows."""

import re
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np

from hubsolver.core.errors import InputError, suggest
from hubsolver.reading.options import COORDINATES, PAIR_ROLES
from hubsolver.reading.tables.columns import (
    HEADER_WITHIN,
    Header,
    Roles,
    find_column,
    find_header,
    first_header,
    refusal,
    roles_by,
    with_named,
)
from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.names import Names, key
from hubsolver.reading.tables.numbers import is_number, parse
from hubsolver.reading.tables.words import (
    DESTINATION,
    NO_QUANTITY,
    NODE_COLUMNS,
    ORIGIN,
    PAIR_COLUMNS,
    PERIOD,
    QUANTITY,
    column_role,
    words,
)

ENDS = {"origin": ORIGIN, "destination": DESTINATION}
# The user's roles of a list's columns, each with its name in a `Header`.
SCOPE = {role: role for role in PAIR_ROLES} | {"flow": "flows", "distance": "distances"}
_COORDINATES = {name: NODE_COLUMNS[name] for name in COORDINATES}
_NO_PLACE = (NO_QUANTITY | PERIOD | QUANTITY) - {"id", "code", "zip", "fips", "index"}


def _with_loose_ends(headings: list[str]) -> Roles:
    """Also takes `origin_airport` for an origin and, failing all else, `City1` beside `City2`."""
    roles = roles_by(PAIR_COLUMNS, headings)
    parts = [words(heading) for heading in headings[:200]]
    for column, own in enumerate(parts):  # Such as origin_lat.
        ends = [end for end, known in ENDS.items() if known & set(own)]
        rest = column_role(" ".join(w for w in own if w not in ORIGIN | DESTINATION), _COORDINATES)
        if len(ends) == 1 and rest:
            roles.setdefault(f"{ends[0]}_{rest[0]}", []).append(column)
    taken = {column for columns in roles.values() for column in columns}
    free = [
        i
        for i, own in enumerate(parts)
        if i not in taken and len(own) <= 5 and not _NO_PLACE & set(own)
    ]
    for column in free:
        ends = [end for end, known in ENDS.items() if known & set(parts[column])]
        if len(ends) == 1:
            roles.setdefault(ends[0], []).append(column)
    if not ENDS.keys() & roles:
        spelled = {" ".join(parts[column]): column for column in free}
        for text, column in spelled.items():
            second = re.sub(r"(?<=\w) a$", " b", re.sub(r"(?<=\D)1$", "2", text))
            if second != text and second in spelled:
                roles.setdefault("origin", []).append(column)
                roles.setdefault("destination", []).append(spelled[second])
    return roles


def pair_header(grid: Grid) -> Header | None:
    """The header of a list of pairs, or None for a table that has none."""
    exact = find_header(grid, partial(roles_by, PAIR_COLUMNS), SCOPE)
    is_exact = ENDS.keys() <= exact.roles.keys()
    header = exact if is_exact else find_header(grid, _with_loose_ends, SCOPE)
    if not ENDS.keys() <= header.roles.keys():
        return None
    below = grid.codes[header.row + 1 :][:3000]
    below = below[(below != grid.codes[header.row]).any(axis=1), :3]
    labels = set(grid.texts(np.unique(below)))
    ends = [header.headings[header.roles[end][0]] for end in ENDS]
    if is_exact:  # Unless it is a matrix whose nodes are D, I, J or O.
        is_matrix = all(end in labels and len(end) == 1 for end in ends)
        roles = with_named(grid, header.headings, _with_loose_ends(header.headings), SCOPE)
        return None if is_matrix else replace(header, roles=roles)
    return None if labels.intersection(ends) else header


def end_columns(header: Header) -> list[list[int]]:
    """The pairs of columns that could be the ends, the best named first."""

    def kind(column: int) -> list[str]:
        text = " ".join(
            word for word in words(header.headings[column]) if word not in ORIGIN | DESTINATION
        )
        return re.sub(r"[12]$| [ab]$", "", text).split()

    pairs = [list(pair) for pair in product(*(header.roles[end] for end in ENDS))]
    return [pairs[0], *(pair for pair in pairs[1:] if kind(pair[0]) == kind(pair[1]))]


def unmerge(grid: Grid, columns: list[int]) -> None:
    """A name in a merged cell stands for all the rows that the cell covers."""
    places = {int(grid.columns[column]): column for column in columns}
    for first, last, number in grid.merged:
        top, bottom = grid.rows.searchsorted([first, last + 1])
        if number in places and top < bottom and grid.rows[top] == first:
            grid.codes[top:bottom, places[number]] = grid.codes[top, places[number]]


def unnamed_ends(grid: Grid, names: Names | None) -> InputError | None:
    """A list under unknown headings must not be taken for a matrix, and reported as one."""
    header = first_header(grid)
    columns = [grid.texts(column) for column in grid.codes[header.row + 1 :][:200, :60].T]

    def holds_nodes(texts: list[str]) -> bool:
        known = [text in names if names else text and not is_number(text) for text in texts]
        return sum(map(bool, known)) > 0.8 * len(texts)

    named = [index for index, texts in enumerate(columns) if holds_nodes(texts)]
    repeating = any(len(set(columns[index])) < len(columns[index]) for index in named)
    pairs = [(a, b) for a, b in combinations(named, 2) if set(columns[a]) & set(columns[b])]
    if not repeating or not pairs:
        return None
    origin, destination = pairs[0]
    both = f"{header.headings[origin]!r} and {header.headings[destination]!r}"
    cause = f"{both} hold nodes, but which is which? They are not known as origin and destination"
    return refusal(grid, header, cause, {"origin": origin, "destination": destination}, origin)


def no_such_column(grid: Grid, header: Header | None, option: str, name: str) -> InputError:
    if header is None:
        cause = f"{option} needs a list with columns for origin and destination"
        ends = dict.fromkeys(ENDS)
        return unnamed_ends(grid, None) or refusal(grid, first_header(grid), cause, ends)
    headings = list(filter(None, header.headings))
    hint = suggest(name, headings) or f"; there are {', '.join(map(repr, headings[:30]))}"
    return grid.error(header.row, 0, f"{option}: no column is headed {name!r}{hint}")


def some_values(grid: Grid, codes: np.ndarray) -> str:
    values = sorted(grid.distinct(codes), key=lambda code: (len(grid.text(code)), grid.text(code)))
    more = f" and {len(values) - 6:,} more" if len(values) > 6 else ""
    return ", ".join(grid.text(code)[:30] for code in values[:6]) + more


def select_rows(grid: Grid, where: dict[str, list[str]]) -> set[str]:
    """Keeps the rows that meet the conditions on this table's columns, and names those columns.

    A name that ends in "!" comes from COLUMN!=VALUE, which drops rows instead.
    """
    header = pair_header(grid) if where else None
    if header is None:
        return set()
    found = {
        name: find_column(grid, header.headings, name.removesuffix("!").strip()) for name in where
    }
    columns = {name: column for name, column in found.items() if column is not None}
    unmerge(grid, [*columns.values(), *(column for end in ENDS for column in header.roles[end])])
    start = header.row + 1
    kept = np.ones(len(grid.codes), dtype=bool)
    for name, column in columns.items():
        codes = grid.codes[start:, column]
        meets = np.zeros(len(grid.values), dtype=bool)
        for value in where[name]:
            same = [
                code for code in [EMPTY, *grid.distinct(codes)] if _equal(grid.text(code), value)
            ]
            if not np.isin(same, codes).any() and not name.endswith("!"):
                cause = f"--where: {name} is never {value!r}; it is {some_values(grid, codes)}"
                raise grid.error(header.row, column, cause)
            meets[same] = True
        kept[start:] &= meets[codes] != name.endswith("!")
    if not kept[start:].any():
        raise grid.error(header.row, 0, "--where: no row meets all the conditions")
    if columns:
        grid.note(f"--where keeps {kept[start:].sum():,} of {len(kept) - start:,} rows")
        kept[start] |= not any(map(is_number, grid.texts(grid.codes[start])))  # A row of units.
        grid.keep(kept)
    return set(columns)


def _equal(cell: str, value: str) -> bool:
    return key(cell.removesuffix(" 00:00:00")) == key(value) or parse(cell, ".") == parse(
        value, "."
    )


def mentioned(grid: Grid) -> list[set[str]]:
    """The names in a table of flows or distances, as keys: a set for each way of reading it."""

    def keys(codes: np.ndarray) -> set[str]:
        return {key(text) for text in grid.distinct_texts(codes)}

    if header := pair_header(grid):
        return [keys(grid.codes[header.row + 1 :, pair]) for pair in end_columns(header)]
    if grid.codes.shape[1] == 3 and len(grid.codes) > 3:
        return [keys(grid.codes[:, :2])]
    if all(map(is_number, grid.texts(grid.codes[0]))):  # A matrix without names.
        return []
    edges = keys(grid.codes[:HEADER_WITHIN]) & keys(grid.codes[:, :4])
    named = {text for text in edges if not is_number(text)}
    return [named if len(named) > 1 else keys(grid.codes[0])]
