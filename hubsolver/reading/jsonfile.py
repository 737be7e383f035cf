"""The JSON format of an instance."""

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from hubsolver.core.errors import InputError, suggest
from hubsolver.core.files.documents import check_format
from hubsolver.core.generator import GENERATED
from hubsolver.core.instance import NODE_DEFAULTS, Instance

FORMAT = 1

_NUMBERS = ("distance", "flow", *NODE_DEFAULTS, "coordinates")
_NAMES = ("nodes", "existing", "candidates")
_KEYS = (*_NAMES, *_NUMBERS, "geographic")
# What `null` stands for. Not every model applies these, so their faults are kept, and not raised.
_OF_HUBS = {"capacity": math.inf, "handling_cost": 0.0}


def read_json(text: str, source: str) -> Instance:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(dict(pairs)) < len(pairs):
            raise InputError("a key is given twice", source)
        return dict(pairs)

    try:
        data = json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: {error.msg}", source
        ) from None
    except RecursionError:
        raise InputError("nested too deeply to be an instance", source) from None
    check_format(data, FORMAT, source)
    unused = [key for key in data if key not in (*_KEYS, "format", "generated", *_OF_HUBS)]
    for key in unused:
        if hint := suggest(key, _KEYS):
            raise InputError(f"unknown key{hint}", source, key)
    given = {key: data[key] for key in _KEYS if data.get(key) is not None}
    for key in ("distance", "flow"):
        if key not in given:
            raise InputError("is required", source, key)
    for key, value in given.items():
        _check_kinds(value, key, source)
    given.setdefault("nodes", range(1, len(given["flow"]) + 1))
    notes = tuple(f"key {key!r} is not used" for key in unused)
    defaults = GENERATED if data.get("generated") is True else {}
    instance = Instance(**given, defaults=defaults, notes=notes, source=source)
    for key in _OF_HUBS:
        try:
            instance = _with_hub_values(instance, data, key)
        except InputError as error:
            fault: dict[str, Any] = {f"{key}_fault": str(error)}
            instance = replace(instance, **fault)
    return instance


def _with_hub_values(instance: Instance, data: dict[str, Any], key: str) -> Instance:
    values = data.get(key)
    if values is None:
        for other in data.keys() - {key, *_KEYS}:
            if hint := suggest(other, [key]):
                message = f"{instance.source}: {other}: unknown key{hint}"
                if key == "capacity":
                    raise InputError(message)
                return replace(instance, warnings=(*instance.warnings, message))
        return instance
    if isinstance(values, list):
        values = [_OF_HUBS[key] if value is None else value for value in values]
    _check_kinds(values, key, instance.source)
    given: dict[str, Any] = {key: values}
    return replace(instance, **given)


def _check_kinds(value: Any, key: str, source: str) -> None:
    kind = bool if key == "geographic" else list
    if not isinstance(value, kind) or (key in _NUMBERS and not value):
        raise InputError(f"expected {'true or false' if kind is bool else 'a list'}", source, key)
    if isinstance(value, bool):
        return
    allowed = {str, int} if key in _NAMES else {int, float}
    for row, cells in enumerate(value, 1):
        nested = isinstance(cells, list) and key not in _NAMES
        if nested and isinstance(value[0], list) and len(cells) != len(value[0]):
            raise InputError(
                f"{key}, row {row}: {len(cells)} values, but row 1 has {len(value[0])}", source
            )
        if not set(map(type, cells if nested else [cells])) <= allowed:
            cells = cells if nested else [cells]
            column = next(i for i, cell in enumerate(cells) if type(cell) not in allowed)
            place = f"row {row}, column {column + 1}" if nested else f"row {row}"
            what = "name" if key in _NAMES else "number"
            raise InputError(f"{key}, {place}: {cells[column]!r:.40} is not a {what}", source)


def to_json(instance: Instance) -> str:
    data: dict[str, Any] = {"format": FORMAT}
    if instance.defaults == GENERATED:
        data["generated"] = True
    for key in _KEYS:
        value = getattr(instance, key)
        if isinstance(value, np.ndarray):
            data[key] = value.tolist()
        elif value or (key == "candidates" and value is not None):
            data[key] = value
    for key in _OF_HUBS:
        values = getattr(instance, key)
        if values is not None:
            data[key] = [None if math.isinf(value) else value for value in values.tolist()]
    return json.dumps(data, ensure_ascii=False) + "\n"
