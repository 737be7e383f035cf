"""A table with a number for each node, by its name or code."""

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats, Instance
from hubsolver.core.notes import Note, as_notes
from hubsolver.reading.files import File
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.tables.columns import Header, check_named, find_header, refusal, roles_by
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.names import Names
from hubsolver.reading.tables.numbers import is_number, read_numbers
from hubsolver.reading.tables.sources import file_grid
from hubsolver.reading.tables.words import HUB_COLUMNS, NODE_COLUMNS


def keyed_values(
    file: File, instance: Instance, role: str, options: ReadingOptions
) -> tuple[Floats, tuple[Note, ...]]:
    """`role` is fixed_cost or capacity. A node without a capacity has no limit."""
    grid = file_grid(file, options.encoding, role)
    grid.named = options.headings
    check_named([grid], [role])
    names = Names.of(instance)
    words = {role: (NODE_COLUMNS | HUB_COLUMNS)[role]}
    header = find_header(grid, lambda headings: roles_by(words, headings), {role: role})
    key, value = _columns(grid, header, names, role)
    is_headed = not is_number(grid.text(grid.codes[header.row, value]))
    rows = np.arange(header.row + is_headed, len(grid.codes))
    if options.unknown_nodes:
        rows = rows[[text in names for text in grid.texts(grid.codes[rows, key])]]
    at = names.positions(
        grid, grid.codes[rows, key], lambda i, cause: grid.error(rows[i], key, cause)
    )
    numbers = read_numbers(grid, rows, [value], options.decimal).ravel()
    values = np.full(instance.n, np.nan)
    seen = set()
    for row, node, number in zip(rows.tolist(), at.tolist(), numbers, strict=True):
        if node in seen or number < 0:
            fault = "appears twice" if node in seen else f"has a negative {role}"
            raise grid.error(row, key, f"{instance.nodes[node]!r} {fault}")
        seen.add(node)
        values[node] = number
    lacking = instance.names(np.flatnonzero(np.isnan(values)).tolist())
    if role == "capacity" and lacking:
        grid.note(f"{len(lacking)} nodes have no capacity, and so no limit: first {lacking[0]!r}")
    allowed = set(instance.candidates or instance.nodes) - set(instance.existing)
    if role == "fixed_cost" and (needed := [name for name in lacking if name in allowed]):
        raise InputError(f"{needed[0]!r} has no fixed cost; 0 means free", grid.source)
    return np.nan_to_num(values, nan=np.inf if role == "capacity" else 0), as_notes(grid.notes)


def _columns(grid: Grid, header: Header, names: Names, role: str) -> tuple[int, int]:
    """Of the nodes, and of their values."""
    body = [grid.texts(column) for column in grid.codes[header.row + 1 :].T]
    others = [i for i in range(len(body)) if i not in header.roles.get(role, ())]
    key = max(others, key=lambda i: len({text for text in body[i] if text in names}), default=None)
    if key is None or not any(text in names for text in body[key]):
        cause = "expected a number for each node, or a table with a column of the nodes' names"
        raise grid.error(0, 0, cause)
    if role in header.roles:
        return key, header.column(grid, role)
    numeric = [i for i in others if i != key and any(map(is_number, body[i]))]
    if len(numeric) != 1:
        guess = {role: numeric[0] if numeric else None}
        raise refusal(grid, header, f"no column is headed {role}", guess)
    return key, numeric[0]
