"""`read`: an instance from whatever holds one."""

import inspect
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from hubsolver.core.errors import InputError
from hubsolver.core.files.text import decoded
from hubsolver.core.instance import Instance, first_nodes, with_handling_cost
from hubsolver.reading import units
from hubsolver.reading.changes import normalized, with_capacities_from, with_fixed_costs_from
from hubsolver.reading.files import File
from hubsolver.reading.jsonfile import read_json
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.orlib import read_benchmark


def read(path: str | PathLike[str] | None = None, **given: Any) -> Instance:
    """Reads an instance. Its `notes` and `warnings` say what was assumed.

    Args:
        path: JSON, an AP or CAB file, a folder of tables, or a workbook. It may be left out if
            the tables are named.
        nodes: The table of places: a file, a sheet of the workbook, or a pandas frame.
        flows: The table of flows: a file, a sheet of the workbook, or a pandas frame.
        distances: The table of distances, in the same forms.
        flow_column: The heading of the flows, or "rows" to count the rows.
        fixed_costs: A file with each node's fixed cost, or "none" to leave the instance's own out.
        capacities: A file with each node's capacity, or "none" to leave the instance's own out.
        handling_cost: One cost per ton for all hubs.
        first: Use only so many of the nodes.
        distance_scale: Multiplies the distances as written.
        detour: Multiplies the distances that are computed from coordinates.
        normalize_flows: Divide the flows by their sum.
        decimal: The tables' decimal mark, where they leave it unclear.
        encoding: The code page of files that are not in Unicode.
        where: Keeps some rows of the flows: {"year": 2024}, with a list for several values, or
            ["year!=2023"].
        sum_over: The columns of years or scenarios whose rows are to be added up.
        distance_unit: "km", "mi", "m" or "nmi", for the distances or for x and y.
        only_named: Leave out the nodes that no flow names.
        column: What columns hold, such as {"origin": "Von"}.
        unknown_nodes: "drop" leaves out the places that have no coordinates or distances.

    Raises:
        InputError: It names the file, the place and the cause.

    Example:
        >>> hubsolver.read("examples/brazil", detour=1.2).n
        30
    """
    options = ReadingOptions(**given)
    instance = _read_whole(None if path is None else Path(path), options)
    whole = instance
    if options.first is not None:
        instance = first_nodes(instance, options.first)
    if options.fixed_costs is not None:
        instance = with_fixed_costs_from(Path(options.fixed_costs), instance, whole, options)
    if options.capacities is not None:
        instance = with_capacities_from(Path(options.capacities), instance, whole, options)
    if options.handling_cost is not None:
        instance = with_handling_cost(instance, options.handling_cost)
    if options.normalize_flows:
        instance = normalized(instance)
    return instance


# For `help` and notebooks, which then show each option by name.
vars(read)["__signature__"] = inspect.signature(read).replace(
    parameters=[
        inspect.signature(read).parameters["path"],
        *inspect.signature(ReadingOptions).parameters.values(),
    ]
)


def _read_whole(path: Path | None, options: ReadingOptions) -> Instance:
    place: Path | File | None = path
    if path is not None and not path.is_dir():
        place = File.at(path).unwrapped()
        if place.kind == "text" and all(table is None for table in options.tables.values()):
            return _read_text(place, options)
    from hubsolver.reading.tables import read_tables  # Only tables need pandas.

    return read_tables(place, options)


def _read_text(file: File, options: ReadingOptions) -> Instance:
    """JSON, or a benchmark's layout."""
    if options.detour is not None:
        cause = "a detour is for tables with coordinates; use --distance-scale"
        raise InputError(cause, file.label)
    if options.flow_column or options.where or options.sum_over or options.only_named:
        which = "--flow-column, --where, --sum-over and --only-named are for tables"
        raise InputError(f"{which}; if this is one, give it as --flows", file.label)
    if options.unknown_nodes or (
        options.column and not (options.fixed_costs or options.capacities)
    ):
        which = "--column and --unknown-nodes are for tables"
        raise InputError(f"{which}; if this is one, give it as --flows", file.label)
    notes: list[str] = []
    text = decoded(file.content, file.label, options.encoding, notes)
    if options.decimal:
        notes.append("--decimal is not used: it is for tables")
    unit = options.distance_unit
    scale = options.distance_scale
    if text.lstrip()[:1] in ("{", "[") or file.name.endswith(".json"):
        instance = read_json(text, file.label)
        if unit is not None or scale is not None:
            factor = units.factor(None, unit, scale)
            notes.append(f"distances × {factor:g}")
            instance = replace(instance, distance=instance.distance * factor)
    else:
        instance = read_benchmark(text, file.label, unit, scale)
    return replace(instance, notes=(*instance.notes, *notes)) if notes else instance


def read_assignment(path: Path, instance: Instance, encoding: str | None) -> dict[str, str]:
    from hubsolver.reading.tables import assignment

    return assignment.read_assignment(path, instance, encoding)
