"""The nodes table."""

from difflib import get_close_matches
from typing import Any

import numpy as np

from hubsolver.errors import InputError
from hubsolver.instance import NODE_DEFAULTS, Floats
from hubsolver.tables.columns import Header, data_rows, find_header
from hubsolver.tables.grid import EMPTY, Grid
from hubsolver.tables.names import Names, check_distinct
from hubsolver.tables.numbers import is_number, read_numbers
from hubsolver.tables.words import NO, NODE_COLUMNS, YES, column_role, is_total, plain, words

_BOUNDS = {"longitude": 360.0, "latitude": 90.0}
_NUMERIC = (*_BOUNDS, "x", "y", *NODE_DEFAULTS)


def read_nodes(grid: Grid, decimal: str | None) -> tuple[Names, dict[str, Any]]:
    """The nodes' names, and the fields of an instance that the table gives.

    Coordinates are NaN where a node has none.
    """
    header = find_header(grid, NODE_COLUMNS)
    name_columns = header.roles.get("name") or _unnamed_first_column(grid, header)
    columns = {role: header.column(grid, role) for role in header.roles if role != "name"}
    _account_for_others(grid, header, name_columns)
    rows = data_rows(grid, header, max([*name_columns, *columns.values()]))
    rows = _without_trimmings(grid, rows, name_columns[0], columns)
    names, *others = (grid.texts(grid.codes[rows, column]) for column in name_columns)
    check_distinct(names, lambda at, cause: grid.error(rows[at], name_columns[0], cause))
    known = Names(names, grid.source, others)
    for role in [role for role, column in columns.items() if not grid.codes[rows, column].any()]:
        grid.note(f"column {header.headings[columns.pop(role)]!r} is empty")

    fields: dict[str, Any] = {}
    needs_cost = np.ones(len(rows), dtype=bool)
    for role, field in (("existing", "existing"), ("candidate", "candidates")):
        if role in columns:
            flags = _flags(grid, rows, columns[role], role)
            fields[field] = tuple(name for name, flag in zip(names, flags, strict=True) if flag)
            needs_cost &= flags == (role == "candidate")
    numeric = {role: columns[role] for role in _NUMERIC if role in columns}
    bounds = np.array([_BOUNDS.get(role, np.inf) for role in numeric])
    table = read_numbers(grid, rows, list(numeric.values()), decimal, bounds)
    values = dict(zip(numeric, table.T, strict=True))

    def refuse(role: str, cells: np.ndarray, cause: str) -> None:
        for at in np.flatnonzero(cells)[:1]:
            raise grid.error(rows[at], columns[role], f"the {role} of {names[at]!r} {cause}")

    for role in _BOUNDS.keys() & values:
        refuse(role, np.abs(values[role]) > _BOUNDS[role], f"is beyond ±{_BOUNDS[role]:g} degrees")
    if "fixed_cost" in values:
        refuse("fixed_cost", values["fixed_cost"] < 0, "is negative")
        refuse("fixed_cost", np.isnan(values["fixed_cost"]) & needs_cost, "is empty; 0 means free")
    for role, default in NODE_DEFAULTS.items():
        if role in values:
            if role != "fixed_cost" and (empty := np.isnan(values[role]).sum()):
                grid.note(f"{role} is empty for {empty} nodes, and taken as {default:g}")
            fields[role] = np.nan_to_num(values[role], nan=default)
    return known, fields | _coordinates(grid, header, values)


def _unnamed_first_column(grid: Grid, header: Header) -> list[int]:
    if not header.roles or any(0 in columns for columns in header.roles.values()):
        raise grid.error(header.row, 0, "no column of names: head one with name, node or city")
    if is_number(grid.values[grid.codes[-1, 0]]):
        raise grid.error(header.row, 0, "no column of names: head one with name, node or id")
    grid.note(f"names are taken from the first column, {header.headings[0]!r}")
    return [0]


def _account_for_others(grid: Grid, header: Header, name_columns: list[int]) -> None:
    """Notes the columns that are not used, and refuses one that looks like a slip of the pen."""
    used = {*name_columns, *(column for columns in header.roles.values() for column in columns)}
    absent = {NODE_COLUMNS[role].split()[0]: role for role in NODE_COLUMNS.keys() - header.roles}
    for column, heading in enumerate(header.headings):
        if heading and column not in used:
            key = "".join(words(heading))
            for near in (
                get_close_matches(key, absent, n=1, cutoff=0.8) if key != "altitude" else []
            ):
                cause = f"{heading!r} is no known column; did you mean {absent[near]!r}?"
                raise grid.error(header.row, column, cause)
            grid.note(f"column {heading!r} is not used")


def _without_trimmings(
    grid: Grid, rows: np.ndarray, name: int, columns: dict[str, int]
) -> np.ndarray:
    """`rows` without a second header or a row of units above, and totals below."""
    label = grid.text(grid.codes[rows[0], name])
    cells = grid.texts(grid.codes[rows[0], [c for role, c in columns.items() if role in _NUMERIC]])
    wordy = not any(letter.isdigit() for cell in cells for letter in cell)
    is_label = not words(label) or column_role(
        label, {"name": NODE_COLUMNS["name"] + " text unit units"}
    )
    if wordy and is_label and (any(cells) or not label):
        grid.note(f"row {grid.rows[rows[0]]} is taken as part of the header")
        rows = rows[1:]
    if len(rows):
        last = grid.codes[rows[-1]]
        label = grid.text(last[name]) or grid.text(last[last != EMPTY][0])
        if is_total(label) or is_total(grid.text(last[0])):
            grid.note(f"row {grid.rows[rows[-1]]} holds totals and is left out")
            rows = rows[:-1]
    return rows


def _flags(grid: Grid, rows: np.ndarray, column: int, role: str) -> np.ndarray:
    """Yes or no for each node. Where only one answer is ever written, empty means the other."""
    answers = [
        plain(text).removesuffix(".0").removesuffix(",0")
        for text in grid.texts(grid.codes[rows, column])
    ]
    both = bool(YES.intersection(answers) and NO.intersection(answers))
    for at, answer in enumerate(answers):
        if answer not in YES | NO and (answer or (both and role == "candidate")):
            raise grid.error(rows[at], column, f"{role} must be yes or no, not {answer!r}")
    empty = role == "candidate" and not YES.intersection(answers)
    return np.array([answer in YES if answer else empty for answer in answers])


def _coordinates(grid: Grid, header: Header, values: dict[str, Floats]) -> dict[str, Any]:
    for across, up in (("longitude", "latitude"), ("x", "y")):
        if across in values and up in values:
            points = np.column_stack([values[across], values[up]])
            return {"coordinates": points, "geographic": up == "latitude"}
        for given, lacking in ((across, up), (up, across)):
            if given in values:
                place = f"{grid.source}: row {grid.rows[header.row]}"
                raise InputError(f"{place}: there is a column of {given}, but none of {lacking}")
    return {}
