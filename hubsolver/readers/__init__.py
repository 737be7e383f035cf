"""`read`: an instance from whatever holds one."""

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from hubsolver.errors import InputError
from hubsolver.instance import Instance, first_nodes
from hubsolver.readers.jsonfile import read_json
from hubsolver.readers.orlib import read_benchmark, read_fixed_costs
from hubsolver.text import is_workbook, read_text

if TYPE_CHECKING:
    import pandas as pd

Table: TypeAlias = "str | PathLike[str] | pd.DataFrame"


def read(
    path: str | PathLike[str] | None = None,
    *,
    nodes: "Table | None" = None,
    flows: "Table | None" = None,
    distances: "Table | None" = None,
    fixed_costs: str | PathLike[str] | None = None,
    distance_scale: float | None = None,
    detour: float | None = None,
    first: int | None = None,
    normalize_flows: bool = False,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> Instance:
    """Reads JSON, an AP or CAB file, a folder of tables, or a workbook (see docs/input.md).

    `nodes`, `flows` and `distances` each name a table's file or a sheet of the workbook, or are
    pandas frames; with them `path` may be left out. `distance_scale` multiplies the distances as
    written, and `detour` only those computed from a nodes table's coordinates. `decimal` and
    `encoding` settle what a text file leaves unclear. The instance's `notes` say what was assumed.

    Raises InputError, naming the file, the place and the cause.
    """
    for name, factor in (("distance scale", distance_scale), ("detour", detour)):
        if factor is not None and not 0 < factor < math.inf:
            raise InputError(f"the {name} must be above 0, not {factor}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    file = None if path is None else Path(path)
    tables = {"nodes": nodes, "flows": flows, "distances": distances}
    named = any(table is not None for table in tables.values())
    if file is None or named or file.is_dir() or is_workbook(file):
        from hubsolver.tables import read_tables

        instance = _scaled(read_tables(file, tables, detour, decimal, encoding), distance_scale)
    elif detour is not None:
        raise InputError(f"{file}: a detour is for tables with coordinates; use --distance-scale")
    elif (text := read_text(file, encoding)).lstrip()[:1] in ("{", "[") or file.suffix == ".json":
        instance = _scaled(read_json(text, str(file)), distance_scale)
    else:
        instance = read_benchmark(text, str(file), distance_scale)
    whole = instance.n
    if first is not None:
        instance = first_nodes(instance, first)
    if fixed_costs is not None:
        instance = _with_fixed_costs(instance, Path(fixed_costs), whole)
    if normalize_flows:
        if not instance.flow.any():
            raise InputError(f"{instance.source}: every flow is 0, so flows cannot be normalized")
        notes = (*instance.notes, "flows are divided by their sum")
        instance = replace(instance, flow=instance.flow / instance.flow.sum(), notes=notes)
    return instance


def _scaled(instance: Instance, scale: float | None) -> Instance:
    if scale is None:
        return instance
    notes = (*instance.notes, f"distances × {scale:g}")
    return replace(instance, distance=instance.distance * scale, notes=notes)


def _with_fixed_costs(instance: Instance, path: Path, whole: int) -> Instance:
    costs = read_fixed_costs(path)
    if len(costs) not in (whole, instance.n):
        raise InputError(
            f"{path}: {len(costs)} fixed costs, but {instance.source} has {whole} nodes"
        )
    for index, cost in enumerate(costs, 1):
        if not 0 <= cost < 1e30:
            raise InputError(f"{path}: value {index}: {cost:g} is negative or not finite")
    notes = [note for note in instance.notes if not note.startswith("no fixed_cost")]
    notes.append(f"fixed costs are from {path.name}")
    return replace(instance, fixed_cost=costs[: instance.n], notes=tuple(notes))
