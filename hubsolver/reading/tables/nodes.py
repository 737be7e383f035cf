"""The nodes table."""

from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import MAX_NODES, NODE_DEFAULTS, Floats
from hubsolver.core.notes import Subject
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.tables.columns import Header, data_rows, find_header, note_unused, roles_by
from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.hubs import hub_columns, read_hub_columns
from hubsolver.reading.tables.names import Names, check_distinct, key
from hubsolver.reading.tables.numbers import degrees, is_number, read_numbers
from hubsolver.reading.tables.words import (
    NO,
    NODE_COLUMNS,
    TABLES,
    YES,
    column_role,
    is_rate,
    is_total,
    plain,
    words,
)
from hubsolver.reading.units import units_in

_BOUNDS = {"longitude": 360.0, "latitude": 90.0}
_NUMERIC = (*_BOUNDS, "x", "y", *NODE_DEFAULTS)


@dataclass(frozen=True)
class Nodes:
    names: Names
    fields: dict[str, Any]  # Of an instance. Coordinates are NaN where a node has none.
    labels: list[str]  # What stands over x and y, and may name their unit.


def _header(grid: Grid) -> Header:
    header = find_header(grid, partial(roles_by, NODE_COLUMNS))
    planar = [header.headings[header.roles[role][0]] for role in "xy" if role in header.roles]
    if (
        len(planar) == 2
        and not _BOUNDS.keys() & header.roles
        and all("degrees" in units_in(text) for text in planar)
    ):
        if "lat" in planar[0].casefold():
            planar_roles = {"x": "latitude", "y": "longitude"}
        else:
            planar_roles = {"x": "longitude", "y": "latitude"}
        roles = {planar_roles.get(role, role): columns for role, columns in header.roles.items()}
        return Header(header.row, header.headings, roles)
    return header


def may_be_nodes(grid: Grid, title: str) -> bool:
    """Whether a table that only its name makes the nodes' is fit to be that."""
    return "".join(words(title)) in TABLES["nodes"].split() or (
        len(grid.codes) > 2 and bool(_header(grid).roles)
    )


def read_nodes(
    grid: Grid, options: ReadingOptions, mentioned: list[set[str]], also: set[str]
) -> Nodes:
    """`mentioned` is what the flows may call the nodes, and `also` what the distances do."""
    header = _header(grid)
    columns = {role: header.column(grid, role) for role in header.roles if role != "name"}
    name_columns = header.roles.get("name", [])
    code, named = _code_column(grid, header, [*columns.values()], mentioned)
    if not name_columns:
        name_columns = _unnamed_first_column(grid, header) if code is None else [code]
    rows = data_rows(grid, header, max([*name_columns, *columns.values()]))
    rows = _without_trimmings(grid, rows, name_columns[0], columns)
    above = grid.codes[header.row : rows[0] if len(rows) else 0]
    labels = [
        text for role in "xy" if role in columns for text in grid.texts(above[:, columns[role]])
    ]
    if code is not None:
        first = {key(text) for text in grid.texts(grid.codes[rows, name_columns[0]])}
        if code not in name_columns or len(first - {""}) < len(rows):
            name_columns = [code, *(column for column in name_columns if column != code)]
            grid.note(f"nodes are named by column {header.headings[code]!r}, as in the flows")
        rows = _named_rows(
            grid, rows, code, named | also, columns.get("existing"), options.only_named
        )
    elif options.only_named:
        raise InputError("--only-named: no column has the names that the flows have", grid.source)
    _account_for_others(grid, header, name_columns)
    names, *others = (grid.texts(grid.codes[rows, column]) for column in name_columns)

    def blame(at: int, cause: str) -> InputError:
        is_idle = code is not None and key(grid.text(grid.codes[rows[at], code])) not in named
        hint = "; no flow names it, so --only-named would leave it out" if is_idle else ""
        return grid.error(rows[at], name_columns[0], cause + hint)

    check_distinct(names, blame)
    known = Names(names, grid.source, others)
    for role, hemispheres in (("latitude", "NS"), ("longitude", "EW")):
        if role in columns:
            _convert_degrees(grid, rows, columns[role], hemispheres)
    if "fixed_cost" in columns and words(header.headings[columns["fixed_cost"]]) == ["cost"]:
        heading = header.headings[columns["fixed_cost"]]
        grid.note(f"fixed costs are taken from column {heading!r}", Subject.FIXED_COSTS)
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
    table = read_numbers(grid, rows, list(numeric.values()), options.decimal, bounds)
    values = dict(zip(numeric, table.T, strict=True))

    def refuse(role: str, cells: np.ndarray, cause: str) -> None:
        if cells.any():
            at = int(cells.argmax())
            raise grid.error(rows[at], columns[role], f"the {role} of {names[at]!r} {cause}")

    for role in _BOUNDS.keys() & values:
        refuse(role, np.abs(values[role]) > _BOUNDS[role], f"is beyond ±{_BOUNDS[role]:g} degrees")
    if "fixed_cost" in values:
        refuse("fixed_cost", values["fixed_cost"] < 0, "is negative")
        refuse("fixed_cost", np.isnan(values["fixed_cost"]) & needs_cost, "is empty; 0 means free")
    for role, default in NODE_DEFAULTS.items():
        if role in values:
            empty = np.isnan(values[role]).sum()
            if empty and role != "fixed_cost":
                grid.note(f"{role} is empty for {empty} nodes, and taken as {default:g}")
            fields[role] = np.nan_to_num(values[role], nan=default)
    others_read = {numeric[role]: column for role, column in values.items()}
    fields |= read_hub_columns(grid, header, rows, others_read, options.decimal)
    return Nodes(known, fields | _coordinates(grid, header, values), labels)


def _code_column(
    grid: Grid, header: Header, taken: list[int], mentioned: list[set[str]]
) -> tuple[int | None, set[str]]:
    """The column that has most of what the flows call the nodes, and what they call them."""
    named = header.roles.get("name", [])
    others = [
        i for i, heading in enumerate(header.headings) if heading and i not in (*named, *taken)
    ]
    best = (0.5, True)
    found: tuple[int | None, set[str]] = (None, set())
    for keys in filter(None, mentioned):
        for column in named + others:
            texts = grid.texts(grid.codes[header.row + 1 :, column])
            own = [each for each in map(key, texts) if each in keys]
            fit = len(set(own)) / len(keys), len(set(own)) == len(own)
            if fit > best:
                best = fit
                found = (column, keys)
    return found


def _named_rows(
    grid: Grid, rows: np.ndarray, code: int, named: set[str], existing: int | None, asked: bool
) -> np.ndarray:
    """Past the size limit or on request, the rows that other tables name, and existing hubs."""
    kept = np.array([key(text) in named for text in grid.texts(grid.codes[rows, code])])
    if existing is not None:
        kept |= _flags(grid, rows, existing, "existing")
    if asked or len(rows) > MAX_NODES:
        grid.note(f"of {len(rows):,} rows, the {kept.sum():,} that the flows name are kept")
        return rows[kept]
    if idle := len(rows) - kept.sum():
        grid.note(
            f"no flow names {idle:,} of the nodes, which may still be hubs (see --only-named)"
        )
    return rows


def _convert_degrees(grid: Grid, rows: np.ndarray, column: int, hemispheres: str) -> None:
    for row in rows:
        value = grid.values[grid.codes[row, column]]
        if not isinstance(value, str) or is_number(value):
            continue
        angle = degrees(value, hemispheres)
        if angle is not None:
            grid.codes[row, column] = len(grid.values)
            grid.values.append(angle)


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
    used.update(hub_columns(header))
    absent = {NODE_COLUMNS[role].split()[0]: role for role in NODE_COLUMNS.keys() - header.roles}
    for column, heading in enumerate(header.headings):
        if heading and column not in used:
            spelled = "".join(words(heading))
            near = get_close_matches(spelled, absent, n=1, cutoff=0.8)
            if near and spelled != "altitude" and not is_rate(heading):
                cause = f"{heading!r} is no known column; did you mean {absent[near[0]]!r}?"
                raise grid.error(header.row, column, cause)
    note_unused(grid, [text for column, text in enumerate(header.headings) if column not in used])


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
