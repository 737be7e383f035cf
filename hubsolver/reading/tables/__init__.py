"""An instance from a planner's tables: files, a workbook's sheets, or pandas frames."""

from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats, Instance
from hubsolver.reading.files import File
from hubsolver.reading.options import COORDINATES, NODE_ROLES, PAIR_ROLES, ReadingOptions
from hubsolver.reading.tables.affixes import take_off_affixes
from hubsolver.reading.tables.columns import add_numbered_header, check_named
from hubsolver.reading.tables.distances import fill_from_coordinates, written_distances
from hubsolver.reading.tables.ends import ENDS, mentioned, no_such_column, pair_header, select_rows
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.inline import inline_nodes
from hubsolver.reading.tables.matrices import read_matrix
from hubsolver.reading.tables.names import Names
from hubsolver.reading.tables.nodes import Nodes, read_nodes, without_coordinates
from hubsolver.reading.tables.pairs import Entries, read_pairs
from hubsolver.reading.tables.sources import find_tables
from hubsolver.reading.tables.unknown import known_distances, known_flows, of_placed, placed_nodes
from hubsolver.reading.tables.values import COUNT_ROWS


def read_tables(place: Path | File | None, options: ReadingOptions) -> Instance:
    if options.headings.get("flow") == [COUNT_ROWS]:
        others = {role: own for role, own in options.headings.items() if role != "flow"}
        options = replace(options, flow_column=COUNT_ROWS, column=others)
    grids, notes, warnings = find_tables(place, options.tables, options.encoding)
    if options.encoding and not any(grid.is_text for grid in grids.values()):
        notes.append("--encoding is not used, as no table is a text file")
    _prepare(grids, options)
    flows = grids["flows"]
    source = place.label if isinstance(place, File) else str(place or flows.source)
    nodes = None
    if "nodes" in grids:
        also = set[str]().union(*mentioned(grids["distances"])) if "distances" in grids else set()
        nodes = read_nodes(grids["nodes"], options, mentioned(flows), also)
    elif options.only_named:
        raise InputError("--only-named picks rows of a table of nodes, and there is none", source)
    names, distance = _distances(grids, nodes, options, source)
    placed = placed_nodes(distance)
    if not placed.any():
        placed[:] = True
    gaps = np.argwhere(np.isnan(distance) & np.outer(placed, placed))
    if len(gaps):
        i, j = gaps[0]
        raise InputError(
            f"no distance between {names.names[i]!r} and {names.names[j]!r}, and no coordinates of "
            "both to supply it (see --nodes)",
            grids.get("distances", grids.get("nodes", flows)).source,
        )
    entries = _entries(grids, "flows", names, options)
    if options.unknown_nodes and placed.all() and not names.unknown_nodes:
        notes.append("--unknown-nodes drops no flow, as every place that has any is known")
    flow = _flows(flows, known_flows(flows, entries, placed, bool(options.unknown_nodes)))
    fields = of_placed(nodes.fields if nodes else {}, names.names, placed, names.source)
    if "coordinates" not in fields and options.detour is not None:
        notes.append("the detour is not used, as there are no coordinates")
    if "coordinates" in fields and np.isnan(fields["coordinates"]).any():
        notes.append("some nodes have no coordinates, so maps are drawn from the distances")
        del fields["coordinates"], fields["geographic"]
    notes += [note for grid in grids.values() for note in grid.notes]
    warnings += [warning for grid in grids.values() for warning in grid.warnings]
    kept = dict.fromkeys(compress(names.names, placed))
    aliases = (nodes.ids if nodes else {}) | names.aliases
    return Instance(
        tuple(kept),
        distance[placed][:, placed],
        flow[placed][:, placed],
        **fields,
        aliases={alias: name for alias, name in aliases.items() if name in kept},
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
        source=source,
    )


def _prepare(grids: dict[str, Grid], options: ReadingOptions) -> None:
    """Applies `column` and `where`, and adds the tables that the flows' own rows hold."""
    named = options.headings
    flows = grids["flows"]
    if "distance" in named and "distances" not in grids:
        grids["distances"] = replace(flows, notes=[], warnings=[])
    if "nodes" in grids and grids["nodes"].source == flows.source and pair_header(flows):
        del grids["nodes"]
    lists = [grids[role] for role in ("flows", "distances") if role in grids]
    for grid in grids.values():
        grid.named = named
    for grid in lists:
        grid.is_shared = len(lists) == 2 and lists[1].source == flows.source
        add_numbered_header(grid, PAIR_ROLES)
        take_off_affixes(grid)
    _check_named(grids, lists, options)
    applied = set[str]().union(*(select_rows(grid, options.kept_values) for grid in lists))
    if unknown := [column for column in options.kept_values if column not in applied]:
        raise no_such_column(flows, pair_header(flows), "--where", unknown[0])
    are_inline = any(role.endswith(COORDINATES) for role in named.keys() & PAIR_ROLES)
    if are_inline and "nodes" in grids:
        cause = (
            "coordinates in the flows' rows take the place of a table of nodes; give --nodes none"
        )
        raise InputError(cause, flows.source, "--column")
    if are_inline and not pair_header(flows):
        cause = (
            "the rows have coordinates, but no names of their origins and destinations. Add the "
            "columns origin and destination, or name them as in --column origin=HEADING"
        )
        raise InputError(cause, flows.source)
    if are_inline or grids.keys() == {"flows"}:
        nodes = inline_nodes(flows, options.decimal)
        grids.update({"nodes": nodes} if nodes else {})


def _check_named(grids: dict[str, Grid], lists: list[Grid], options: ReadingOptions) -> None:
    check_named(lists, ENDS)
    check_named(lists[:1], set(PAIR_ROLES) - {*ENDS, "distance"})
    check_named(lists[-1:], ["distance"])
    elsewhere = {"fixed_cost": options.fixed_costs, "capacity": options.capacities}
    roles = [role for role in NODE_ROLES if role in options.headings and not elsewhere.get(role)]
    if "nodes" in grids:
        add_numbered_header(grids["nodes"], roles)
        check_named([grids["nodes"]], roles)
    elif roles:
        cause = f"--column {roles[0]} is for a table of nodes, and there is none (see --nodes)"
        raise InputError(cause, lists[0].source)


def _distances(
    grids: dict[str, Grid], nodes: Nodes | None, options: ReadingOptions, source: str
) -> tuple[Names, Floats]:
    """In km, from their table and from coordinates. NaN where neither gives one."""
    has_coordinates = nodes is not None and "coordinates" in nodes.fields
    scale = None
    if table := grids.get("distances"):
        written = _entries(grids, "distances", nodes.names if nodes else None, options)
        written = known_distances(table, written, bool(options.unknown_nodes))
        names = written.names
        distance, scale = written_distances(table, written, options, nodes)
    elif nodes and has_coordinates:
        names = nodes.names
        distance = np.where(np.eye(len(names)), 0, np.nan)
    elif nodes:
        raise without_coordinates(grids["nodes"], nodes)
    else:
        raise InputError(
            "no distances: give a table of them (--distances, which may be the flows' own), or a "
            "table of nodes (--nodes) with latitude and longitude, or x and y. Coordinates in its "
            "own rows are named as in --column origin_latitude=HEADING",
            source,
        )
    if nodes and has_coordinates:
        fill_from_coordinates(distance, grids["nodes"], nodes, options, scale)
    return names, distance


def _entries(
    grids: dict[str, Grid], role: str, names: Names | None, options: ReadingOptions
) -> Entries:
    grid = grids[role]
    found = read_pairs(grid, role, names, options)
    found = found or read_matrix(grid, role, names, options.decimal, grids["flows"])
    negative = found.value < 0
    if negative.any():
        at = negative.argmax()
        cause = f"the {role[:-1]} {found.value[at]:g} is negative"
        raise grid.error(found.row[at], found.column[at], cause)
    return found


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
