"""An instance from a planner's tables: CSV or TSV files, a workbook's sheets, or pandas frames."""

from pathlib import Path
from typing import Any

import numpy as np

from hubsolver.errors import InputError
from hubsolver.instance import Floats, Instance, plane_distances
from hubsolver.tables.grid import Grid
from hubsolver.tables.matrices import read_matrix
from hubsolver.tables.names import Names
from hubsolver.tables.nodes import read_nodes
from hubsolver.tables.pairs import Entries, read_pairs
from hubsolver.tables.sources import find_tables

EARTH_RADIUS_KM = 6371.0088


def read_tables(
    path: Path | None,
    given: dict[str, Any],
    detour: float | None,
    decimal: str | None,
    encoding: str | None,
) -> Instance:
    notes: list[str] = []
    grids = find_tables(path, given, encoding, notes)
    source = str(path or grids["flows"].source)
    names, fields = read_nodes(grids["nodes"], decimal) if "nodes" in grids else (None, {})
    if "distances" in grids:
        entries = _entries(grids["distances"], "distances", names, decimal)
        names, distance = entries.names, _distances(grids["distances"], entries)
    elif names is not None and "coordinates" in fields:
        distance = np.where(np.eye(len(names)), 0, np.nan)
    else:
        raise InputError(
            f"{source}: no distances: give a table of them (--distances), or a table of nodes "
            "(--nodes) with latitude and longitude, or x and y"
        )
    if "coordinates" in fields:
        notes += _fill_from_coordinates(distance, fields, detour)
    elif detour is not None:
        notes.append("the detour is not used, as there are no coordinates")
    for i, j in np.argwhere(np.isnan(distance))[:1]:
        lacking = grids.get("distances") or grids["nodes"]
        raise InputError(
            f"{lacking.source}: no distance between "
            f"{names.names[i]!r} and {names.names[j]!r}, and no coordinates of both to supply it"
        )
    flow = _flows(grids["flows"], _entries(grids["flows"], "flows", names, decimal))
    notes += [note for grid in grids.values() for note in grid.notes]
    return Instance(names.names, distance, flow, **fields, notes=tuple(notes), source=source)


def _entries(grid: Grid, role: str, names: Names | None, decimal: str | None) -> Entries:
    entries = read_pairs(grid, role, names, decimal) or read_matrix(grid, role, names, decimal)
    for at in np.flatnonzero(entries.value < 0)[:1]:
        cause = f"the {role[:-1]} {entries.value[at]:g} is negative"
        raise grid.error(entries.row[at], entries.column[at], cause)
    return entries


def _flows(grid: Grid, entries: Entries) -> Floats:
    n = len(entries.names)
    if np.isnan(entries.value).all():
        raise grid.error(entries.row[0], entries.column[0], "no flow is given at all")
    cell = entries.origin * n + entries.destination
    if repeated := len(cell) - np.count_nonzero(np.bincount(cell)):
        grid.note(f"{repeated} rows repeat an earlier pair; their flows are added up")
    return np.bincount(cell, np.nan_to_num(entries.value), n * n).astype(float).reshape(n, n)


def _distances(grid: Grid, entries: Entries) -> Floats:
    """The distances as a matrix, with NaN where neither way is given."""
    n = len(entries.names)
    given = np.flatnonzero(~np.isnan(entries.value))
    i, j, value = entries.origin[given], entries.destination[given], entries.value[given]
    distance = np.full((n, n), np.nan)
    distance[i, j] = value
    for at in given[distance[i, j] != value][:1]:
        ends = (repr(entries.names.names[end[at]]) for end in (entries.origin, entries.destination))
        cause = f"the distance from {' to '.join(ends)} is given again with another value"
        raise grid.error(entries.row[at], entries.column[at], cause)
    if (distance.diagonal() > 0).any():
        grid.note("distances from a node to itself are taken as 0")
    np.fill_diagonal(distance, 0)
    # Half a matrix, padded with zeros: no pair has a distance both ways.
    if not (np.nan_to_num(distance * distance.T) > 0).any():
        distance[(distance == 0) & (distance.T > 0)] = np.nan
    if one_way := int((np.isnan(distance) & ~np.isnan(distance.T)).sum()):
        grid.note(f"{one_way} distances are given one way, and serve both")
    distance = np.where(np.isnan(distance), distance.T, distance)
    if zeros := int((distance == 0).sum()) - n:
        grid.note(f"{zeros} distances between different nodes are 0")
    return distance


def _fill_from_coordinates(
    distance: Floats, fields: dict[str, Any], detour: float | None
) -> list[str]:
    points, missing, notes = fields["coordinates"], np.isnan(distance), []
    if missing.any():
        computed = _great_circle(points) if fields["geographic"] else plane_distances(points)
        distance[missing] = computed[missing] * (detour or 1)
        kind = "great-circle km" if fields["geographic"] else "straight lines, x and y taken as km"
        notes.append(
            f"{missing.sum() // 2:,} distances are {kind}, × {detour or 1:g} (see --detour)"
        )
    elif detour is not None:
        notes.append("the detour is not used, as every distance is given")
    if np.isnan(points).any():
        notes.append("some nodes have no coordinates, so maps are drawn from the distances")
        del fields["coordinates"], fields["geographic"]
    return notes


def _great_circle(points: Floats) -> Floats:
    longitude, latitude = np.radians(points).T
    across = np.sin((longitude[:, None] - longitude) / 2) ** 2
    up = np.sin((latitude[:, None] - latitude) / 2) ** 2
    haversine = up + np.outer(np.cos(latitude), np.cos(latitude)) * across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
