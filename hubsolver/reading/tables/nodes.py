"""The nodes table."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import MAX_NODES, NODE_DEFAULTS, Floats
from hubsolver.core.notes import Subject
from hubsolver.reading.options import COORDINATES, NODE_ROLES, ReadingOptions
from hubsolver.reading.tables.columns import (
    Header,
    Roles,
    data_rows,
    find_header,
    first_header,
    note_unused,
    options_for,
    refusal,
    roles_by,
)
from hubsolver.reading.tables.ends import pair_header
from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.hubs import hub_columns, read_hub_columns
from hubsolver.reading.tables.names import Names, check_distinct, key, some_names
from hubsolver.reading.tables.numbers import degrees, is_number, parse, read_numbers
from hubsolver.reading.tables.words import (
    HUB_COLUMNS,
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
_DEGREES = {role: NODE_COLUMNS[role] for role in _BOUNDS}
_NOTHING = {"nan", "na", "n/a", "null", "none", "\\n"}  # As programs write a missing coordinate.
_NUMERIC = (*_BOUNDS, "x", "y", *NODE_DEFAULTS)


@dataclass(frozen=True)
class Nodes:
    names: Names
    fields: dict[str, Any]  # Of an instance. Coordinates are NaN where a node has none.
    header: Header
    unused: list[int]  # The columns of numbers that are not used.
    labels: list[str]  # What stands over x and y, and may name their unit.
    ids: dict[str, str]  # Names by the ids that only a user's options may call the nodes.


def _with_loose_coordinates(headings: list[str]) -> Roles:
    """Also takes stop_lat beside stop_lon, where there is one of each and no other."""
    roles = roles_by(NODE_COLUMNS, headings)
    loose = roles_by(_DEGREES, [" ".join(words(heading)[-1:]) for heading in headings])
    if not roles.keys() & set(COORDINATES) and [len(own) for own in loose.values()] == [1, 1]:
        return roles | loose
    return roles


def _header(grid: Grid) -> Header:
    header = find_header(grid, _with_loose_coordinates, {role: role for role in NODE_ROLES})
    roles = dict(header.roles)
    if "name" in grid.named or "code" in roles:  # The other names still find their nodes.
        known = roles_by({"name": NODE_COLUMNS["name"]}, header.headings).get("name", [])
        taken = {column for role, own in roles.items() if role != "name" for column in own}
        others = [column for column in known if column not in taken]
        roles["name"] = list(dict.fromkeys(roles.get("name", []) + others + roles.pop("code", [])))
    for given, other in (({"x", "y"}, _BOUNDS), (set(_BOUNDS), "xy")):
        if given & grid.named.keys():
            roles = {
                role: own for role, own in roles.items() if role not in other or role in grid.named
            }
    header = Header(header.row, header.headings, {role: own for role, own in roles.items() if own})
    if not header.roles:
        return first_header(grid)
    planar = [header.headings[header.roles[role][0]] for role in "xy" if role in header.roles]
    if (
        len(planar) == 2
        and not (_BOUNDS.keys() & header.roles or "x" in grid.named)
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
    _check_kind(grid, header, mentioned)
    own = [role for role in header.roles if role != "name" and role not in HUB_COLUMNS]
    columns = {role: header.column(grid, role) for role in own}
    name_columns = header.roles.get("name", [])
    code, named = _code_column(grid, header, [*columns.values()], mentioned)
    if not name_columns:
        name_columns = _unnamed_first_column(grid, header) if code is None else [code]
    rows = data_rows(grid, header, max([*name_columns, *columns.values()]))
    rows = _without_header_and_total_rows(grid, rows, name_columns[0], columns)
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
    unused = _account_for_others(grid, header, rows, name_columns)
    names, *others = (grid.texts(grid.codes[rows, column]) for column in name_columns)

    def make_error(at: int, cause: str, column: int = name_columns[0]) -> InputError:
        is_idle = code is not None and key(grid.text(grid.codes[rows[at], code])) not in named
        hint = "; no flow names it, so --only-named would leave it out" if is_idle else ""
        return grid.error(rows[at], column, cause + hint)

    check_distinct(names, make_error)
    known = Names(names, grid.source, others)
    settle_coordinates(grid, rows, columns)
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
            raise make_error(at, f"the {role} of {names[at]!r} {cause}", columns[role])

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
    fields |= _coordinates(grid, header, values)
    return Nodes(known, fields, header, unused, labels, _ids(grid, header, rows, names))


def _ids(grid: Grid, header: Header, rows: np.ndarray, names: list[str]) -> dict[str, str]:
    """From the one column such as stop_id whose values are all distinct, and are no names."""
    headed = [i for i, text in enumerate(header.headings) if words(text)[-1:] in (["id"], ["code"])]
    columns = [grid.texts(grid.codes[rows, column]) for column in headed]
    distinct = [own for own in columns if len({*own} - {"", *names}) == len(names)]
    return dict(zip(distinct[0], names, strict=True)) if len(distinct) == 1 else {}


def _check_kind(grid: Grid, header: Header, mentioned: list[set[str]]) -> None:
    """Refuses a table of flows, one with a column for each node, and one without a header."""
    down = roles_by(NODE_COLUMNS, grid.texts(grid.codes[:20, 0])).keys()
    is_across = down >= {*_BOUNDS} or (
        down >= {"x", "y"} and not any("x" in keys for keys in mentioned)
    )
    if is_across and not header.roles.keys() & {*COORDINATES}:
        cause = "the nodes run across the columns. Transpose the table, so that each has a row"
        raise grid.error(0, 0, cause)
    if "name" not in header.roles and pair_header(grid):
        raise grid.error(
            header.row, 0, "it looks like a table of flows, but was given as the nodes"
        )
    is_node = [any(key(text) in keys for keys in mentioned) for text in header.headings]
    if not header.roles and any(is_node):
        numbered = Header(header.row, [""] * len(is_node), {})
        numeric = [
            i for i, text in enumerate(header.headings) if is_number(text) and not is_node[i]
        ]
        guesses = {"name": is_node.index(True)} | dict(
            zip(("latitude", "longitude"), numeric, strict=False)
        )
        options = options_for(grid, numbered, guesses)
        raise grid.error(
            0, 0, f"it has no header row. Add one, or number the columns, as in {options}"
        )


def without_coordinates(grid: Grid, nodes: Nodes) -> InputError:
    """The refusal of a table that was to give the distances."""
    columns = [*nodes.unused, None, None]
    cause = (
        "no distances: it has no latitude and longitude, or x and y, "
        "and no table of distances is given (--distances)"
    )
    return refusal(grid, nodes.header, cause, {"latitude": columns[0], "longitude": columns[1]})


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


def settle_coordinates(grid: Grid, rows: np.ndarray, columns: dict[str, int]) -> None:
    """Turns angles such as 23°33'S into numbers, and words such as NaN into empty cells."""
    hemispheres = {"latitude": "NS", "longitude": "EW"}
    for role in columns.keys() & COORDINATES:
        for row in rows:
            value = grid.values[grid.codes[row, columns[role]]]
            if not isinstance(value, str) or is_number(value):
                continue
            if value.casefold() in _NOTHING:
                grid.codes[row, columns[role]] = EMPTY
            elif role in hemispheres and (angle := degrees(value, hemispheres[role])) is not None:
                grid.codes[row, columns[role]] = grid.code_of(angle)


def _unnamed_first_column(grid: Grid, header: Header) -> list[int]:
    is_taken = any(0 in columns for columns in header.roles.values())
    if not header.roles or is_taken or is_number(grid.values[grid.codes[-1, 0]]):
        wordy = [i for i, text in enumerate(grid.texts(grid.codes[-1])) if not is_number(text)]
        raise refusal(grid, header, "no column of names", {"name": wordy[0] if wordy else None})
    grid.note(f"names are taken from the first column, {header.headings[0]!r}")
    return [0]


def _account_for_others(
    grid: Grid, header: Header, rows: np.ndarray, name_columns: list[int]
) -> list[int]:
    """Notes the columns that are not used, and gives those of them that hold numbers.

    One that looks like a slip of the pen is refused.
    """
    used = {*name_columns, *(column for columns in header.roles.values() for column in columns)}
    used.update(hub_columns(header))
    unused = [i for i, heading in enumerate(header.headings) if heading and i not in used]
    absent = {NODE_COLUMNS[role].split()[0]: role for role in NODE_COLUMNS.keys() - header.roles}
    for column in unused:
        heading = header.headings[column]
        spelled = "".join(words(heading))
        near = get_close_matches(spelled, absent, n=1, cutoff=0.8)
        if near and spelled != "altitude" and not is_rate(heading):
            role = absent[near[0]]
            cause = f"{heading!r} is no known column; did you mean {role!r}?"
            if role not in NODE_ROLES:
                raise grid.error(header.row, column, cause)
            raise refusal(grid, header, cause, {role: column}, column)
    numeric = [i for i in unused if any(map(is_number, grid.texts(grid.codes[rows[:20], i])))]
    if numeric and not header.roles:
        listed = some_names([header.headings[column] for column in numeric])
        options = options_for(grid, header, {"fixed_cost": numeric[-1]})
        grid.warn(
            f"no heading is known, and {listed} not used. To use one, give it as in {options}"
        )
    else:
        note_unused(grid, [header.headings[column] for column in unused])
    return numeric


def _without_header_and_total_rows(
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
        if (is_total(label) or is_total(grid.text(last[0]))) and _holds_totals(grid, rows, columns):
            grid.note(f"row {grid.rows[rows[-1]]} holds totals and is left out")
            rows = rows[:-1]
    return rows


def _holds_totals(grid: Grid, rows: np.ndarray, columns: dict[str, int]) -> bool:
    """Whether the last row has no place of its own or, where none has, sums or nothing."""
    placing = [columns[role] for role in COORDINATES if role in columns]
    numbers = np.array([[parse(text, ".") for text in grid.texts(row)] for row in grid.codes[rows]])
    last = numbers[-1]
    is_sum = np.isclose(last, np.nansum(numbers[:-1], axis=0), rtol=0.01)
    if placing:
        return not grid.codes[rows[-1], placing].all() or bool(is_sum[placing].all())
    return bool(is_sum.any() or np.isnan(last).all())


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
                cause = f"there is a column of {given}, but none of {lacking}"
                raise refusal(grid, header, cause, {lacking: None})
    return {}
