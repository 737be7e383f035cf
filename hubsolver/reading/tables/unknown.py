"""Places that the flows name, but that have neither coordinates nor distances."""

from typing import Any

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.names import some_names
from hubsolver.reading.tables.pairs import Entries

_OPTION = "--unknown-nodes drop leaves them out"


def placed_nodes(distance: Floats) -> np.ndarray:
    """Whether each has a distance to any other."""
    return (~np.isnan(distance)).sum(axis=1) > 1


def known_distances(grid: Grid, entries: Entries, drop: bool) -> Entries:
    """Without those of places that the table of nodes lacks."""
    names = entries.names
    if not names.unknown_nodes:
        return entries
    known = np.maximum(entries.origin, entries.destination) < len(names)
    unknown = [node.name for node in names.unknown_nodes]
    if not drop or not known.any():
        advice = f". {_OPTION}" if known.any() else ""
        raise names.unknown_nodes[0].make_error(names.unknown(unknown) + advice)
    grid.note(f"{len(unknown):,} places are not nodes, and left out: {some_names(unknown)}")
    names.unknown_nodes.clear()
    return entries.kept(known)


def known_flows(grid: Grid, entries: Entries, placed: np.ndarray, drop: bool) -> Entries:
    """Without the flows of unknown places. Unless those are to `drop`, they are refused."""
    names = entries.names
    is_known = np.r_[placed, np.zeros(len(names.unknown_nodes), dtype=bool)]
    if is_known.all():
        return entries
    kept = is_known[entries.origin] & is_known[entries.destination]
    placeless = [names.names[node] for node in np.flatnonzero(~placed)]
    unknown = [node.name for node in names.unknown_nodes]
    lost = np.nansum(entries.value[~kept])
    total = np.nansum(entries.value)
    rows = len(np.unique(entries.row[~kept]))
    extent = (
        f"{rows:,} row{'' if rows == 1 else 's'}, with {lost:,.10g} of the flow of {total:,.10g} "
        f"({lost / (total or 1):.1%})"
    )
    if not unknown and not lost:
        grid.note(f"{some_names(placeless)} left out, with no flow, coordinates or distances")
    elif drop and kept.any():
        who = some_names(placeless + unknown)
        grid.warn(f"places with no coordinates or distances are left out ({who}): {extent}")
    else:
        advice = f". That concerns {extent}; {_OPTION}" if kept.any() else ""
        if unknown:
            raise names.unknown_nodes[0].make_error(names.unknown(unknown) + advice)
        cause = f"there are no coordinates or distances for {some_names(placeless)}"
        raise InputError(cause + advice, names.source)
    return entries.kept(kept)


def of_placed(
    fields: dict[str, Any], names: tuple[str, ...], placed: np.ndarray, source: str
) -> dict[str, Any]:
    """An instance's fields by node, without the nodes that have no place."""
    gone = {name for name, has_place in zip(names, placed, strict=True) if not has_place}
    if lost := gone.intersection(fields.get("existing", ())):
        raise InputError(f"the existing hub {min(lost)!r} has no coordinates or distances", source)
    kept = {key: own[placed] for key, own in fields.items() if isinstance(own, np.ndarray)}
    if "candidates" in fields:
        kept["candidates"] = tuple(name for name in fields["candidates"] if name not in gone)
    return fields | kept
