"""`read`: an instance from whatever holds one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from hubsolver import units
from hubsolver.errors import InputError
from hubsolver.files import File
from hubsolver.instance import Instance, first_nodes
from hubsolver.readers.jsonfile import read_json
from hubsolver.readers.options import Options, conditions
from hubsolver.readers.orlib import numbers_in, read_benchmark
from hubsolver.text import decoded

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
) -> Instance:
    """Reads JSON, an AP or CAB file, a folder of tables, or a workbook (see docs/input.md).

    `nodes`, `flows` and `distances` each name a table's file or a sheet of the workbook, or are
    pandas frames; with them `path` may be left out. `distance_scale` multiplies the distances as
    written, and `detour` only those computed from a nodes table's coordinates. `decimal`,
    `encoding`, `flow_column` and `distance_unit` settle what a file leaves unclear. `where` keeps
    some rows of the flows: {"year": 2024}, with a list for several values, or ["year!=2023"].
    `only_named` leaves out the nodes that no flow names. The instance's `notes` and `warnings` say
    what was assumed.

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
        from hubsolver.tables import read_tables

        instance = read_tables(folder or file, tables, options)
    else:
        instance = _read_text(file, options)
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
    notes = [note for note in instance.notes if not note.startswith("no fixed_cost")]
    if str(path) == "none" and not path.exists():
        return replace(
            instance, fixed_cost=instance.fixed_cost * 0, notes=(*notes, "fixed costs are left out")
        )
    file = File.at(path).unwrapped()
    costs = numbers_in(decoded(file.content, file.label), file.label)
    if len(costs) not in (whole, instance.n):
        raise InputError(
            f"{path}: {len(costs)} fixed costs, but {instance.source} has {whole} nodes"
        )
    for index, cost in enumerate(costs, 1):
        if not 0 <= cost < 1e30:
            raise InputError(f"{path}: value {index}: {cost:g} is negative or not finite")
    notes.append(f"fixed costs are from {path.name}")
    return replace(instance, fixed_cost=costs[: instance.n], notes=tuple(notes))


READING = tuple(read.__kwdefaults__ or ())  # The options that the command and studies pass on.
