"""Applies KEY=VALUE to a study's data, or to the settings of a solve."""

import copy
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from hubsolver import InputError, Settings, Transport
from hubsolver.core.errors import suggest
from hubsolver.core.files.documents import as_list, parse_yaml
from hubsolver.core.files.text import expanded
from hubsolver.core.functions.source import ARGUMENTS
from hubsolver.core.notes import Note
from sweep.study.grouping import grouped
from sweep.study.options import CROSSED
from sweep.study.schema import Cases, Study
from sweep.study.values import Kind, several
from tracking.journal import Json

_TRANSPORT = Transport.__annotations__
_SETTINGS = Settings.model_fields
_KNOWN = (*Study.model_fields, *Cases.model_fields, *_TRANSPORT, *_SETTINGS)
_LISTED = (*CROSSED, "model_depends", "settings", *_SETTINGS, "direct_below", "max_access")
_PARAMETERS = "a solver's own go under parameters, as in parameters.cooling=0.9"
_FILES = ("file", "settings", "fixed_costs", "capacities", "fleet")
_TEXTS = ("flows", "flow_column")  # A sheet's or a column's name may well hold a comma.


def apply_overrides(
    study: Json, overrides: Sequence[str], folder: Path, of_instance: bool = False
) -> None:
    """A bare key of a case applies to every line, and one of the settings to every entry.

    The study's own keys come first, since they may replace those lines and entries.
    """
    for override in sorted(
        overrides, key=lambda each: _split(each)[0][0] not in Study.model_fields
    ):
        _apply(study, override, folder, of_instance)


def _apply(study: Json, override: str, folder: Path, of_instance: bool) -> None:
    steps, text = _split(override)
    key = steps[0]
    if key not in _KNOWN:
        raise _unknown(override, key, _KNOWN)
    if steps == ["column"] and "=" in text and text[0] not in "[{":  # As the flag has it.
        role, _, heading = text.partition("=")
        steps = ["column", role]
        text = json.dumps(heading)
    value = _value(steps, text, folder)
    if key in Study.model_fields and not (of_instance and key == "best_known"):
        targets = [study]
    elif key in _SETTINGS:
        targets = list(_entries(study))
    else:
        targets = list(_lines(study))
        if key in _TRANSPORT:
            steps = ["transport", *steps]
    for target in targets:
        # An entry's name tells only what it lists, and must not hide this change.
        is_listed = key in _SETTINGS and "name" in target and not isinstance(value, dict)
        _set(target, steps, copy.deepcopy(as_list(value) if is_listed else value), override)


def assigned(assignments: Sequence[str], flag: str) -> Json:
    """The values of a flag that is given as KEY=VALUE."""
    values = {}
    for assignment in assignments:
        steps, text = _split(assignment, f"{flag} takes KEY=VALUE, such as price=50")
        if (key := ".".join(steps)) in values:
            raise InputError(f"{key} is given twice", f"{flag} {assignment}")
        values[key] = parse_yaml(text, f"{flag} {assignment}")
    return values


def settings_changes(assignments: Sequence[str], flags: Json) -> Json:
    """What `--set` and a solve's own flags change in its settings."""
    changes = dict(flags)
    given = set(flags)
    for assignment in assignments:
        source = f"--set {assignment}"
        steps, text = _split(assignment, "--set takes KEY=VALUE, such as population=20")
        if steps[0] not in _SETTINGS:
            raise _unknown(source, steps[0], tuple(_SETTINGS))
        if ".".join(steps) in given:
            raise InputError(f"{'.'.join(steps)} is given twice", source)
        given.add(".".join(steps))
        _set(
            changes,
            steps,
            text if ".".join(steps) in ARGUMENTS else parse_yaml(text, source),
            source,
        )
    return changes


def _split(
    override: str, form: str = "an override is key=value, such as replicates.ga1=5"
) -> tuple[list[str], str]:
    path, equals, text = str(override).partition("=")
    if not equals or not path:
        raise InputError(f"{override!r}: {form}")
    return path.split("."), text


def _unknown(override: str, key: str, known: tuple[str, ...]) -> InputError:
    hint = suggest(key, known) or f"; {_PARAMETERS}"
    return InputError(f"unknown key{hint}", override, key)


def _value(steps: list[str], text: str, folder: Path) -> Any:
    path = ".".join(steps)
    key = steps[-1]
    if path == "data" and text:  # Typed in a shell, so it starts from where the shell is.
        return str(expanded(text).absolute())
    kind = _kind(steps)
    if key in _FILES and (folder / text[:200]).exists():
        kind = None
    value = several(path, text, kind) if kind else parse_yaml(text, f"{path}={text}")
    return value if any(s.endswith("parameters") for s in steps) else _from_here(value, key)


def _kind(steps: list[str]) -> Kind | None:
    """Of the values of a key that may list several."""
    key = steps[-1]
    if steps[-2:-1] in (["parameters"], ["model_parameters"]):
        return "any"
    if steps[0] == "tune" and not {"train", "holdout", "cases"} & {*steps}:
        return None
    if {"where", "column"} & {*steps} or key in _TEXTS or key not in _LISTED:
        return None
    return "real" if _holds_float(_field(key)) else "whole"


def _field(key: str) -> Any:
    if key in _TRANSPORT:
        return _TRANSPORT[key]
    field = _SETTINGS.get(key) or Cases.model_fields.get(key)
    return field and field.annotation


def _holds_float(kind: Any) -> bool:
    return kind is float or any(map(_holds_float, get_args(kind)))


def _from_here(value: Any, key: str) -> Any:
    """A function's file that is typed in a shell is looked for from where the shell is."""
    if isinstance(value, list):
        return [_from_here(each, key) for each in value]
    if isinstance(value, dict) and not key.endswith("parameters"):
        return {n: _from_here(x, key if key in ARGUMENTS else n) for n, x in value.items()}
    if key in ARGUMENTS and isinstance(value, str) and ".py:" in value:
        return str(expanded(value).absolute())
    if key.endswith("depends") and isinstance(value, str) and Path(value).is_file():
        return str(Path(value).absolute())
    return value


def _lines(study: Json) -> Iterator[Json]:
    """Every line of cases, a tuning's included."""
    places = ["cases", "tune.train", "tune.holdout", "tune.memetic.cases", "tune.discounts.cases"]
    for place in places:
        found: Any = study
        for step in place.split("."):
            found = found.get(step) if isinstance(found, dict) else None
        yield from (line for line in as_list(found) if isinstance(line, dict))


def _entries(study: Json) -> Iterator[Json]:
    """Every entry of settings, each as a mapping."""
    study.setdefault("settings", Study.model_fields["settings"].default)
    for holder in (study, *_lines(study)):
        if holder.get("settings"):
            holder["settings"] = [_as_entry(each) for each in as_list(holder["settings"])]
            yield from holder["settings"]
    tune = study.get("tune")
    if isinstance(tune, dict) and tune.get("settings"):
        tune["settings"] = _as_entry(tune["settings"])
        yield tune["settings"]


def _as_entry(settings: Any) -> Json:
    return settings if isinstance(settings, dict) else {"base": settings}


def _set(data: Any, steps: list[str], value: Any, override: str) -> None:
    for depth, step in enumerate(steps):
        place: int | str = step
        if isinstance(data, list) and step.isdecimal() and int(step) < len(data):
            place = int(step)
        elif not isinstance(data, dict):
            holds = (
                f"a list with places 0 to {len(data) - 1}" if isinstance(data, list) else "a value"
            )
            raise InputError(f"{override!r}: {'.'.join(steps[:depth])} is {holds}")
        if depth == len(steps) - 1:
            data[place] = value
            return
        if isinstance(data, dict) and data.get(place) is None:
            data[place] = {}
        elif "settings" in steps[: depth + 1] and isinstance(data[place], str):
            data[place] = _as_entry(data[place])
        data = data[place]


def repeated(overrides: Sequence[str]) -> Iterator[Note]:
    """Warnings on the keys that are given twice. `column` adds one role each time."""
    by_key = grouped(overrides, lambda override: override.partition("=")[0])
    for key, own in by_key.items():
        if key != "column" and len(set(own)) > 1:
            text = f"{key} is given more than once, and only the last counts: {own[-1]}"
            yield Note(text, is_warning=True)
