"""`read`: an instance from whatever holds one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from hubsolver.core.errors import InputError
from hubsolver.core.files.text import decoded
from hubsolver.core.instance import Floats, Instance, first_nodes, with_handling_cost
from hubsolver.reading import units
from hubsolver.reading.files import File
from hubsolver.reading.jsonfile import read_json
from hubsolver.reading.options import Options, conditions
from hubsolver.reading.orlib import numbers_in, read_benchmark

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
    flow_column: str | None = None,
    where: Mapping[str, object] | Iterable[str] | None = None,
    distance_unit: Literal["km", "mi", "m", "nmi"] | None = None,
    only_named: bool = False,
    capacities: str | PathLike[str] | None = None,
    handling_cost: float | None = None,
) -> Instance:
    """Reads JSON, an AP or CAB file, a folder of tables, or a workbook (see docs/input.md).

    `nodes`, `flows` and `distances` each name a table's file or a sheet of the workbook, or are
    pandas frames; with them `path` may be left out. `distance_scale` multiplies the distances as
    written, and `detour` only those computed from a nodes table's coordinates. `decimal`,
    `encoding`, `flow_column` and `distance_unit` settle what a file leaves unclear. `where` keeps
    some rows of the flows: {"year": 2024}, with a list for several values, or ["year!=2023"].
    `only_named` leaves out the nodes that no flow names. `fixed_costs` and `capacities` each name a
    file with a number for each node, or are "none" to leave the instance's own out.
    `handling_cost` is one cost a ton for all hubs. The instance's `notes` and `warnings` say what
    was assumed.

    Raises InputError, naming the file, the place and the cause.
    """
    options = Options(
        distance_scale,
        distance_unit,
        detour,
        decimal,
        encoding,
        flow_column,
        conditions(where),
        only_named,
    )
    tables = {"nodes": nodes, "flows": flows, "distances": distances}
    folder = Path(path) if path is not None and Path(path).is_dir() else None
    file = None if path is None or folder else File.at(Path(path)).unwrapped()
    if file is None or file.kind != "text" or any(table is not None for table in tables.values()):
        from hubsolver.reading.tables import read_tables

        instance = read_tables(folder or file, tables, options)
    else:
        instance = _read_text(file, options)
    whole = instance.n
    if first is not None:
        instance = first_nodes(instance, first)
    if fixed_costs is not None:
        instance = _with_fixed_costs(instance, Path(fixed_costs), whole)
    if capacities is not None:
        instance = _with_capacities(instance, Path(capacities), whole)
    if handling_cost is not None:
        instance = with_handling_cost(instance, handling_cost)
    if normalize_flows:
        if not instance.flow.any():
            raise InputError(f"{instance.source}: every flow is 0, so flows cannot be normalized")
        total, capacity = instance.flow.sum(), instance.capacity
        note = "flows are divided by their sum"
        if capacity is not None:
            note, capacity = f"{note}, and so are capacities", capacity / total
        notes = (*instance.notes, note)
        instance = replace(instance, flow=instance.flow / total, capacity=capacity, notes=notes)
    return instance


def _read_text(file: File, options: Options) -> Instance:
    if options.detour is not None:
        raise InputError(
            f"{file.label}: a detour is for tables with coordinates; use --distance-scale"
        )
    if options.flow_column or options.where or options.only_named:
        which = "--flow-column, --where and --only-named are for tables"
        raise InputError(f"{file.label}: {which}; if this is one, give it as --flows")
    text, unit, scale = (
        decoded(file.content, file.label, options.encoding),
        options.unit,
        options.scale,
    )
    if text.lstrip()[:1] not in ("{", "[") and not file.name.endswith(".json"):
        return read_benchmark(text, file.label, unit, scale)
    instance = read_json(text, file.label)
    if unit is None and scale is None:
        return instance
    factor = units.factor(None, unit, scale)
    notes = (*instance.notes, f"distances × {factor:g}")
    return replace(instance, distance=instance.distance * factor, notes=notes)


def _with_fixed_costs(instance: Instance, path: Path, whole: int) -> Instance:
    costs = _node_values(instance, path, whole, "fixed costs")
    notes = [note for note in instance.notes if not note.startswith("no fixed_cost")]
    notes.append(f"fixed costs are {'left out' if costs is None else f'from {path.name}'}")
    costs = instance.fixed_cost * 0 if costs is None else costs
    return replace(instance, fixed_cost=costs, notes=tuple(notes))


def _with_capacities(instance: Instance, path: Path, whole: int) -> Instance:
    values = _node_values(instance, path, whole, "capacities")
    note = f"capacities are {'left out' if values is None else f'from {path.name}'}"
    return replace(instance, capacity=values, capacity_fault=None, notes=(*instance.notes, note))


def _node_values(instance: Instance, path: Path, whole: int, what: str) -> Floats | None:
    """A file's number for each node, or None for the word `none`."""
    if str(path) == "none" and not path.exists():
        return None
    file = File.at(path).unwrapped()
    values = numbers_in(decoded(file.content, file.label), file.label)
    if len(values) not in (whole, instance.n):
        raise InputError(f"{path}: {len(values)} {what}, but {instance.source} has {whole} nodes")
    for index, value in enumerate(values, 1):
        if not 0 <= value < 1e30:
            raise InputError(f"{path}: value {index}: {value:g} is negative or not finite")
    return values[: instance.n]


def read_assignment(path: Path, instance: Instance, encoding: str | None) -> dict[str, str]:
    from hubsolver.reading.tables import assignment

    return assignment.read_assignment(path, instance, encoding)


READING = tuple(read.__kwdefaults__ or ())  # The options that the command and studies pass on.
