"""JSON as a table."""

import json
from typing import Any

import pandas as pd

from hubsolver.core.errors import InputError
from hubsolver.core.files.text import decoded
from hubsolver.reading.files import File
from hubsolver.reading.tables.grid import Grid, frame_grid
from hubsolver.reading.tables.words import table_role

_SHAPES = "a list of records, a matrix as a list of lists, or a mapping from names to mappings"


def json_grid(file: File, encoding: str | None, role: str) -> Grid | None:
    """None if the file is not JSON."""
    is_named = file.name.lower().endswith((".json", ".jsonl", ".geojson"))
    if not is_named and file.content[:20].lstrip(b"\xef\xbb\xbf \t\r\n")[:1] not in (b"[", b"{"):
        return None
    try:
        data = _parsed(decoded(file.content, file.label, encoding))
    except (json.JSONDecodeError, RecursionError) as error:
        if not is_named:
            return None
        raise InputError(f"not JSON: {error}", file.label) from None
    if isinstance(data, dict) and data.get("type") == "FeatureCollection":
        data = data.get("features")
    frame = _frame(_part_for(role, data))
    if frame is not None and {"geometry", "properties"} <= {*frame.columns}:
        cause = "some of its features are areas or lines, or have no geometry, but nodes must be"
        raise InputError(f"{cause} points. Export their centroids", file.label)
    if frame is None:
        raise InputError(
            f"JSON of this shape is not read as a table; it takes {_SHAPES}", file.label
        )
    return frame_grid(frame, file.label)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if not error.msg.startswith("Extra data"):
            raise
        return [json.loads(line) for line in text.splitlines() if line.strip()]


def _part_for(role: str, data: Any) -> Any:
    """Of a mapping, the list that is named for the role, or else its one list of records."""
    if not isinstance(data, dict):
        return data
    lists = {name: value for name, value in data.items() if isinstance(value, list) and value}
    named = [value for name, value in lists.items() if table_role(name) == role]
    records = [value for value in lists.values() if isinstance(value[0], dict)]
    fitting = named or (records if len(lists) == 1 else [])
    return fitting[0] if len(fitting) == 1 else data


def _frame(data: Any) -> pd.DataFrame | None:
    items = list(data.values()) if isinstance(data, dict) else data
    if not isinstance(items, list) or not items:
        return None
    if all(isinstance(item, list) for item in items) and isinstance(data, list):
        frame = pd.DataFrame(data, dtype=object)
    elif not all(isinstance(item, dict) for item in items):
        return None
    elif isinstance(data, dict):
        frame = pd.DataFrame(items, index=list(data), dtype=object)
    else:
        frame = pd.DataFrame(list(map(_flat, items)), dtype=object)
    return frame.map(
        lambda cell: json.dumps(cell) if isinstance(cell, list | dict | bool) else cell
    )


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON point is its properties with its coordinates."""
    geometry = record.get("geometry")
    if isinstance(geometry, dict) and geometry.get("type") == "Point":
        point = dict(
            zip(("longitude", "latitude"), geometry.get("coordinates") or (), strict=False)
        )
        flat = point | (record.get("properties") or {})
        return flat | ({"id": record["id"]} if "id" in record and "id" not in flat else {})
    return record
