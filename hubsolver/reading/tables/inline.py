"""A table of nodes, made from the coordinates that stand in the rows of the flows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hubsolver.reading.tables.columns import Header, refusal
from hubsolver.reading.tables.ends import ENDS, end_columns, pair_header
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.names import key
from hubsolver.reading.tables.nodes import settle_coordinates
from hubsolver.reading.tables.numbers import read_numbers

AXES = (("longitude", "latitude"), ("x", "y"))
SAME_PLACE = 0.01  # Of the whole network's width. A device's fixes scatter a little.


def inline_nodes(flows: Grid, decimal: str | None) -> Grid | None:
    """None if the rows have no coordinates. A node's first ones count."""
    header = pair_header(flows)
    axes = header and _axes(flows, header)
    if not header or not axes:
        return None
    rows = np.arange(header.row + 1, len(flows.codes))
    rows = rows[(flows.codes[rows] != flows.codes[header.row]).any(axis=1)]
    sides = [
        [name, *(header.roles[f"{end}_{axis}"][0] for axis in axes)]
        for end, name in zip(ENDS, end_columns(header)[0], strict=True)
    ]
    cells = flows.codes[rows[:, None], sides[0] + sides[1]].reshape(-1, 3)
    first = np.flatnonzero(~pd.DataFrame(cells).duplicated())
    grid = replace(
        flows,
        codes=np.vstack([[flows.code_of(text) for text in ("name", *axes)], cells[first]]),
        rows=flows.rows[np.r_[header.row, rows[first // 2]]],
        columns=np.sort(flows.columns[sides[0]]),
        widths=np.full(len(first) + 1, flows.columns.max()),
        named={},
        notes=[],
        warnings=[],
    )
    grid.keep(np.r_[0, _first_of_each(grid, axes, decimal)])
    grid.note("the nodes' coordinates are taken from its rows")
    return grid


def _axes(grid: Grid, header: Header) -> tuple[str, str] | None:
    for axes in AXES:
        roles = [f"{end}_{axis}" for end in ENDS for axis in axes]
        lacking = [role for role in roles if role not in header.roles]
        if not lacking:
            return axes
        if set(roles) & grid.named.keys():
            raise refusal(
                grid, header, f"there is no column of {lacking[0]}", dict.fromkeys(lacking)
            )
    return None


def _first_of_each(grid: Grid, axes: tuple[str, str], decimal: str | None) -> list[int]:
    """The row of each name. Its other rows must give the same place."""
    rows = np.arange(1, len(grid.codes))
    settle_coordinates(grid, rows, {axes[0]: 1, axes[1]: 2})
    bounds = np.array([360.0, 90.0] if "latitude" in axes else [np.inf, np.inf])
    points = read_numbers(grid, rows, [1, 2], decimal, bounds)
    placed = ~np.isnan(points).any(axis=1) & (grid.codes[rows, 0] != 0)
    near = SAME_PLACE * np.ptp(points[placed], axis=0).max() if placed.any() else 0
    found: dict[str, int] = {}
    for row in rows[placed].tolist():
        name = grid.text(grid.codes[row, 0])
        first = found.setdefault(key(name), row)
        if np.abs(points[row - 1] - points[first - 1]).max() > near:
            here, there = (", ".join(grid.texts(grid.codes[each, 1:])) for each in (row, first))
            cause = f"{name!r} has two places: {here} here, and {there} in row {grid.rows[first]}"
            raise grid.error(row, 0, cause)
    return list(found.values())
