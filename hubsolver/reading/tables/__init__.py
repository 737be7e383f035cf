"""An instance from a planner's tables: files, a workbook's sheets, or pandas frames."""

from pathlib import Path
from typing import Any

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats, Instance
from hubsolver.reading.files import File
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.tables.distances import fill_from_coordinates, written_distances
from hubsolver.reading.tables.ends import mentioned, no_such_column, pair_header, select_rows
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.matrices import read_matrix
from hubsolver.reading.tables.names import Names
from hubsolver.reading.tables.nodes import read_nodes
from hubsolver.reading.tables.pairs import Entries, read_pairs
from hubsolver.reading.tables.sources import find_tables


def read_tables(place: Path | File | None, options: ReadingOptions) -> Instance:
    grids, notes, warnings = find_tables(place, options.tables, options.encoding)
    if options.encoding and not any(grid.is_text for grid in grids.values()):
        notes.append("--encoding is not used, as no table is a text file")
    flows = grids["flows"]
    table = grids.get("distances")
    source = place.label if isinstance(place, File) else str(place or flows.source)
    applied = select_rows(flows, options.kept_values)
    if table:
        flows.is_shared = table.is_shared = table.source == flows.source
        applied |= select_rows(table, options.kept_values)
    unknown = [column for column in options.kept_values if column not in applied]
    if unknown:
        raise no_such_column(flows, pair_header(flows), "--where", unknown[0])

    def entries(grid: Grid, role: str, names: Names | None) -> Entries:
        found = read_pairs(grid, role, names, options)
        found = found or read_matrix(grid, role, names, options.decimal, flows)
        negative = found.value < 0
        if negative.any():
            at = negative.argmax()
            cause = f"the {role[:-1]} {found.value[at]:g} is negative"
            raise grid.error(found.row[at], found.column[at], cause)
        return found

    nodes = None
    scale = None
    if "nodes" in grids:
        also = set[str]().union(*mentioned(table)) if table else set()
        nodes = read_nodes(grids["nodes"], options, mentioned(flows), also)
    elif options.only_named:
        raise InputError("--only-named picks rows of a table of nodes, and there is none", source)
    fields = nodes.fields if nodes else {}
    if table:
        written = entries(table, "distances", nodes.names if nodes else None)
        names = written.names
        distance, scale = written_distances(table, written, options)
    elif nodes and "coordinates" in fields:
        names = nodes.names
        distance = np.where(np.eye(len(nodes.names)), 0, np.nan)
    else:
        raise InputError(
            "no distances: give a table of them (--distances, which may be the flows' "
            "own), or a table of nodes (--nodes) with latitude and longitude, or x and y",
            source,
        )
    if nodes and "coordinates" in fields:
        fill_from_coordinates(distance, grids["nodes"], nodes, options, scale)
        if np.isnan(fields["coordinates"]).any():
            notes.append("some nodes have no coordinates, so maps are drawn from the distances")
            del fields["coordinates"], fields["geographic"]
    elif options.detour is not None:
        notes.append("the detour is not used, as there are no coordinates")
    if np.isnan(distance).any():
        i, j = np.argwhere(np.isnan(distance))[0]
        raise InputError(
            f"{(table or grids['nodes']).source}: no distance between {names.names[i]!r} and "
            f"{names.names[j]!r}, and no coordinates of both to supply it (see --nodes)"
        )
    flow = _flows(flows, entries(flows, "flows", names))
    notes += [note for grid in grids.values() for note in grid.notes]
    warnings += [warning for grid in grids.values() for warning in grid.warnings]
    remarks: dict[str, Any] = {"notes": tuple(dict.fromkeys(notes)), "warnings": tuple(warnings)}
    return Instance(names.names, distance, flow, **fields, **remarks, source=source)


def _flows(grid: Grid, entries: Entries) -> Floats:
    n = len(entries.names)
    if np.isnan(entries.value).all():
        raise grid.error(entries.row[0], entries.column[0], "no flow is given at all")
    cell = entries.origin * n + entries.destination
    if repeated := len(cell) - np.count_nonzero(np.bincount(cell)):
        grid.note(
            f"{repeated:,} rows repeat an earlier pair; their flows are added up{entries.repeats}"
        )
    return np.bincount(cell, np.nan_to_num(entries.value), n * n).astype(float).reshape(n, n)
