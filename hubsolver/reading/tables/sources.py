"""Finds the nodes, flows and distances tables in a folder, a workbook, or where they are named."""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.files.text import MAX_BYTES
from hubsolver.reading.files import File, check_unpacked, files_in
from hubsolver.reading.tables.blocks import titled_blocks
from hubsolver.reading.tables.delimited import delimited_grid
from hubsolver.reading.tables.grid import Grid, check_extent, frame_grid
from hubsolver.reading.tables.nodes import may_be_nodes
from hubsolver.reading.tables.records import json_grid
from hubsolver.reading.tables.sheets import FORMATS, Workbook
from hubsolver.reading.tables.words import table_role

_PLAIN = re.compile(r"\.(csv|tsv|tab|txt|xlsx|xlsm)$", re.IGNORECASE)
_READABLE = re.compile(
    r"(\.(csv|tsv|tab|txt|xls[xm]?|ods|parquet|pq|zip|gz|jsonl?|geojson))+$", re.IGNORECASE
)


@dataclass(frozen=True)
class _Held:
    """A file of a folder or archive, or a sheet of a workbook."""

    name: str
    stem: str
    grid: Callable[[str], Grid]  # Given the role that it is wanted for.
    unfit: str | None = None  # Why it is never picked by its name alone.


def find_tables(
    place: Path | File | None, given: dict[str, Any], encoding: str | None
) -> tuple[dict[str, Grid], list[str], list[str]]:
    """The grid of each table that there is, with notes and warnings on what is passed over."""
    label = place.label if isinstance(place, File) else str(place or "instance")
    grids: dict[str, Grid] = {}
    if isinstance(place, File) and place.kind in ("text", "parquet"):
        if given["nodes"] is not None:
            raise InputError("with --nodes, the instance is a folder or a workbook", label)
        grids["nodes"] = file_grid(place, encoding, "nodes")
        place = None
    held = _contents(place, encoding)
    used: set[str] = set()
    read: dict[str, Grid] = {}
    wanted = [role for role, table in given.items() if table is None and role not in grids]
    for role, table in given.items():
        if isinstance(table, pd.DataFrame):
            grids[role] = frame_grid(table, f"the {role} frame")
            continue
        found = None if table is None else _named(table, role, held, label, encoding)
        if found:
            used.add(found.name)
            # A role may pick its own sheet, or its own part of JSON.
            if (
                found.name not in read
                or read[found.name].titles[1:]
                or not read[found.name].is_text
            ):
                read[found.name] = found.grid(role)
            grids[role] = replace(read[found.name], notes=[*read[found.name].notes], warnings=[])
    warnings = []
    for role in wanted:
        fitting = [each for each in held if each.name not in used and table_role(each.stem) == role]
        if choice := _chosen(fitting, role, label):
            used.add(choice[0])
            grids[role] = choice[1]
        else:
            hint = f"if it holds the {role}, name it with --{role}"
            warnings += [
                f"{label}: {e.name!r} is not used, as {e.unfit}; {hint}" for e in fitting if e.unfit
            ]
    if "flows" not in grids and len(held) == 1 and titled_blocks(lone := held[0].grid("flows")):
        used.add(held[0].name)
        grids["flows"] = lone
    for role, grid in list(grids.items()):
        blocks = titled_blocks(grid)
        grids |= {name: blocks[name] for name in blocks if name in wanted and name not in grids}
        grids[role] = blocks.get(role, grid)
    if "flows" not in grids:
        holds = f" among {', '.join(repr(each.name) for each in held[:20])}" if held else ""
        raise InputError(f"no table of flows{holds}; name one with --flows", label)
    unused = [each.name for each in held if each.name not in used]
    return grids, [f"{label}: not used: {', '.join(unused)}"] if unused else [], warnings


def _contents(place: Path | File | None, encoding: str | None) -> list[_Held]:
    if place is None:
        return []
    if isinstance(place, Path) or place.kind == "zip":
        return [
            _Held(
                file.name,
                _READABLE.sub("", file.name)
                if _READABLE.search(file.name)
                else Path(file.name).stem,
                partial(file_grid, file, encoding),
                None if _READABLE.search(file.name) else "its ending is of no known format",
            )
            for file in (files_in(place) if isinstance(place, Path) else place.members())
        ]
    book = Workbook(place)

    def grid(sheet: str, _role: str) -> Grid:
        found = book.grid(sheet)
        found.titles.append(_READABLE.sub("", place.name))
        return found

    return [
        _Held(name, name, partial(grid, name), "it is hidden" if hidden else None)
        for name, hidden in book.hidden.items()
    ]


def _named(
    table: Any, role: str, held: list[_Held], label: str, encoding: str | None
) -> _Held | None:
    """The table that an option names. None stands for the word `none`."""
    if not isinstance(table, str) and not hasattr(table, "__fspath__"):
        raise InputError(f"{role} must be a path, a sheet's name or a pandas frame")
    spelled = str(table).strip().casefold()
    inside = [each for each in held if spelled == each.name.strip().casefold()]
    inside = inside or _plain_first(
        [each for each in held if spelled == each.stem.strip().casefold()]
    )
    if len(inside) == 1:
        return inside[0]
    if spelled == "none" and not Path(table).exists():
        return None
    if held and not Path(table).is_file():
        names = [each.name for each in held]
        hint = suggest(table, names) or f"; it holds {', '.join(map(repr, names[:20]))}"
        raise InputError(f"--{role}: there is no file or sheet {str(table)!r}{hint}", label)
    return _Held(
        str(Path(table).absolute()), "", partial(file_grid, File.at(Path(table)), encoding)
    )


def _plain_first(held: list[_Held]) -> list[_Held]:
    """An archive or an export beside a plain table is taken for another copy of it."""
    return [each for each in held if _PLAIN.search(each.name)] or held


def _chosen(fitting: list[_Held], role: str, label: str) -> tuple[str, Grid] | None:
    """The one table whose name gives it this role."""
    fitting = [each for each in fitting if not each.unfit]
    grids = {}
    if role == "nodes":  # A sheet such as NodeNum has the word, but is no table.
        grids = {each.name: each.grid(role) for each in _plain_first(fitting)}
        fitting = [
            each
            for each in fitting
            if each.name in grids and may_be_nodes(grids[each.name], each.stem)
        ]
    fitting = _plain_first(fitting)
    if len(fitting) > 1:
        listed = " and ".join(repr(each.name) for each in fitting)
        raise InputError(f"{listed} could each be the {role}; choose one with --{role}", label)
    if not fitting:
        return None
    return fitting[0].name, grids.get(fitting[0].name) or fitting[0].grid(role)


def file_grid(file: File, encoding: str | None, role: str) -> Grid:
    outer = file
    file = file.unwrapped()
    if file.kind == "zip" or file.kind in FORMATS:
        held = [each for each in _contents(file, encoding) if not each.unfit]
        fitting = [each for each in held if table_role(each.stem) == role] or held
        if len(fitting) != 1:
            listed = ", ".join(repr(each.name) for each in fitting[:20]) or "its contents"
            raise InputError(f"which of {listed} holds the {role}? Name it {role!r}", file.label)
        grid = fitting[0].grid(role)
        if others := [each.name for each in held if each is not fitting[0]]:
            grid.note(f"not used for the {role}: {', '.join(others)}")
    else:
        if file.kind == "parquet":
            grid = _parquet_grid(file)
        else:
            grid = json_grid(file, encoding, role) or delimited_grid(file, encoding)
        grid.titles.append(_READABLE.sub("", file.name))
    if outer is not file:
        grid.titles.append(_READABLE.sub("", outer.name))
    return grid


def _parquet_grid(file: File) -> Grid:
    import pyarrow
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(io.BytesIO(file.content))
        about = table.metadata
        check_extent(file.label, about.num_rows, about.num_columns)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_unpacked(file.label, size, MAX_BYTES)
        return frame_grid(table.read().to_pandas(), file.label)
    except (pyarrow.ArrowException, OSError, TypeError):
        cause = "it is cut off or damaged, or its cells hold lists"
        raise InputError(f"not a readable Parquet table: {cause}", file.label) from None
