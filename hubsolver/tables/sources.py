"""Finds the nodes, flows and distances tables in a folder, a workbook, or where they are named."""

from pathlib import Path
from typing import Any

import pandas as pd

from hubsolver.errors import InputError, suggest
from hubsolver.tables.delimited import delimited_grid
from hubsolver.tables.grid import Grid, frame_grid
from hubsolver.tables.words import table_role
from hubsolver.tables.workbook import sheet_grid, sheet_names
from hubsolver.text import is_workbook, read_bytes

_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm")


def find_tables(
    path: Path | None, given: dict[str, Any], encoding: str | None, notes: list[str]
) -> dict[str, Grid]:
    """The grid of each table that there is."""
    held: list[str] = []
    is_book = path is not None and is_workbook(path)
    if path is not None and path.is_dir():
        files = [file for file in sorted(path.iterdir()) if file.suffix.lower() in _SUFFIXES]
        held = [file.name for file in files if not file.name.startswith((".", "~$"))]
    elif path is not None and is_book:
        held = sheet_names(path)
    elif path is not None:
        read_bytes(path)
        if given["nodes"] is not None:
            raise InputError(f"{path}: with --nodes, the instance is a folder or a workbook")
        given, path = given | {"nodes": path}, None

    def grid(role: str, table: Any) -> Grid:
        if isinstance(table, pd.DataFrame):
            return frame_grid(table, f"the {role} frame")
        if not isinstance(table, str) and not hasattr(table, "__fspath__"):
            raise InputError(f"{role} must be a path, a sheet's name or a pandas frame")
        inside = [
            name for name in held if str(table).strip().casefold() in _spellings(name, is_book)
        ]
        if path is not None and len(inside) == 1:
            used.add(inside[0])
            return (
                sheet_grid(path, inside[0])
                if is_book
                else _file_grid(path / inside[0], role, encoding)
            )
        if path is not None and not Path(table).is_file():
            kind = "sheet" if is_book else "file"
            hint = suggest(table, held) or f"; it holds {', '.join(map(repr, held))}"
            raise InputError(f"{path}: --{role}: there is no {kind} {str(table)!r}{hint}")
        return _file_grid(Path(table), role, encoding)

    used: set[str] = set()
    grids = {role: grid(role, table) for role, table in given.items() if table is not None}
    for role in [role for role in given if role not in grids]:
        stems = {name: name if is_book else Path(name).stem for name in held if name not in used}
        if found := _only(
            [name for name, stem in stems.items() if table_role(stem) == role], path, role
        ):
            grids[role] = grid(role, found)
    if unused := [name for name in held if name not in used]:
        notes.append(f"{path}: not used: {', '.join(unused)}")
    if "flows" not in grids:
        holds = f" among {', '.join(map(repr, held))}" if held else ""
        raise InputError(f"{path or 'instance'}: no table of flows{holds}; name one with --flows")
    return grids


def _spellings(name: str, is_sheet: bool) -> set[str]:
    return {text.strip().casefold() for text in (name, name if is_sheet else Path(name).stem)}


def _only(names: list[str], path: Path | None, role: str) -> str | None:
    if len(names) > 1:
        listed = " and ".join(map(repr, names))
        raise InputError(f"{path}: {listed} could each be the {role}; choose one with --{role}")
    return names[0] if names else None


def _file_grid(path: Path, role: str, encoding: str | None) -> Grid:
    if not is_workbook(path):
        return delimited_grid(path, encoding)
    sheets = sheet_names(path)
    fitting = [sheet for sheet in sheets if table_role(sheet) == role] or sheets
    if len(fitting) != 1:
        listed = ", ".join(map(repr, fitting))
        raise InputError(f"{path}: which of the sheets {listed} holds the {role}? Name it {role!r}")
    return sheet_grid(path, fitting[0])
