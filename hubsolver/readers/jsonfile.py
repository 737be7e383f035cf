"""The JSON format of an instance."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from hubsolver.documents import check_format
from hubsolver.errors import InputError, suggest
from hubsolver.instance import NODE_DEFAULTS, Instance, with_capacities

FORMAT = 1

_NUMBERS = ("distance", "flow", *NODE_DEFAULTS, "coordinates")
_NAMES = ("nodes", "existing", "candidates")
_KEYS = (*_NAMES, *_NUMBERS, "geographic")


def read_json(text: str, source: str) -> Instance:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError(f"{source}: a key is given twice")
        return dict(pairs)

    try:
        data = json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}: line {error.lineno}, column {error.colno}: {error.msg}"
        ) from None
    except RecursionError:
        raise InputError(f"{source}: nested too deeply to be an instance") from None
    check_format(data, FORMAT, source)
    unused = [key for key in data if key not in (*_KEYS, "format", "capacity")]
    for key in unused:
        if hint := suggest(key, _KEYS):
            raise InputError(f"{source}: {key}: unknown key{hint}")
    given = {key: data[key] for key in _KEYS if data.get(key) is not None}
    for key in ("distance", "flow"):
        if key not in given:
            raise InputError(f"{source}: {key}: is required")
    for key, value in given.items():
        _check_kinds(value, key, source)
    given.setdefault("nodes", range(1, len(given["flow"]) + 1))
    notes = tuple(f"key {key!r} is not used" for key in unused)
    instance = Instance(**given, notes=notes, source=source)
    try:
        values = _capacities(data, source)
    except InputError as error:
        return replace(instance, capacity_fault=str(error))
    return instance if values is None else with_capacities(instance, values)


def _capacities(data: dict[str, Any], source: str) -> list[float] | None:
    """`null` stands for no limit."""
    values = data.get("capacity")
    if values is None:
        for key in data.keys() - {"capacity"}:
            if hint := suggest(key, ["capacity"]):
                raise InputError(f"{source}: {key}: unknown key{hint}")
        return None
    if isinstance(values, list):
        values = [math.inf if value is None else value for value in values]
    _check_kinds(values, "capacity", source)
    return list(values)


def _check_kinds(value: Any, key: str, source: str) -> None:
    kind = bool if key == "geographic" else list
    if not isinstance(value, kind) or (key in _NUMBERS and not value):
        raise InputError(
            f"{source}: {key}: expected {'true or false' if kind is bool else 'a list'}"
        )
    if isinstance(value, bool):
        return
    allowed = {str, int} if key in _NAMES else {int, float}
    for row, cells in enumerate(value, 1):
        nested = isinstance(cells, list) and key not in _NAMES
        if nested and isinstance(value[0], list) and len(cells) != len(value[0]):
            raise InputError(
                f"{source}: {key}, row {row}: {len(cells)} values, but row 1 has {len(value[0])}"
            )
        if not set(map(type, cells if nested else [cells])) <= allowed:
            cells = cells if nested else [cells]
            column = next(i for i, cell in enumerate(cells) if type(cell) not in allowed)
            place = f"row {row}, column {column + 1}" if nested else f"row {row}"
            what = "name" if key in _NAMES else "number"
            raise InputError(f"{source}: {key}, {place}: {cells[column]!r:.40} is not a {what}")


def to_json(instance: Instance) -> str:
    data: dict[str, Any] = {"format": FORMAT}
    for key in _KEYS:
        value = getattr(instance, key)
        if isinstance(value, np.ndarray):
            data[key] = value.tolist()
        elif value or (key == "candidates" and value is not None):
            data[key] = value
    if instance.capacity is not None:
        data["capacity"] = [None if math.isinf(c) else c for c in instance.capacity.tolist()]
    return json.dumps(data, ensure_ascii=False) + "\n"
