"""A study's `settings`: each entry's lists are crossed, and each combination is named."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from hubsolver import InputError, Settings
from hubsolver.core.errors import suggest
from hubsolver.core.files.documents import check_format
from hubsolver.core.notes import Note
from hubsolver.search.settings import (
    changed,
    not_applied,
    with_checked_parameters,
    with_dependencies,
)
from sweep.engine.replicate import digest
from sweep.study.catalog import in_registry, load_settings, locate, other_source
from tracking.address import Store
from tracking.journal import Json

# A name, a file or an address; or a mapping of keys, with `name` and `base`.
SettingsEntry = str | Json

LONGEST_NAME = 60
_PARAMETER = "parameters."
_OWN_KEYS = ("name", "base", "format")


@dataclass(frozen=True)
class NamedSettings:
    name: str
    settings: Settings
    swept: tuple[str, ...] = ()  # The keys of which its entry lists several values.
    given: tuple[str, ...] = ()  # The keys that its entry has.


def stem(reference: str) -> str:
    return reference.removeprefix("models:/") if in_registry(reference) else Path(reference).stem


def flattened(values: Json) -> Json:
    """With each of a solver's parameters as a key of its own: parameters.cooling."""
    parameters = values.get("parameters")
    if not isinstance(parameters, dict):
        return values
    others = {key: value for key, value in values.items() if key != "parameters"}
    return others | {f"{_PARAMETER}{name}": value for name, value in parameters.items()}


def nested(values: Json) -> Json:
    """The reverse of `flattened`."""
    own = {key: value for key, value in values.items() if not key.startswith(_PARAMETER)}
    parameters = {key.removeprefix(_PARAMETER): values[key] for key in values if key not in own}
    return own | ({"parameters": parameters} if parameters else {})


def _axes(entry: SettingsEntry) -> dict[str, list[Any]]:
    keys = {} if isinstance(entry, str) else flattened(entry)
    return {
        str(key): value if isinstance(value, list) and key != "depends" else [value]
        for key, value in keys.items()
        if key not in ("name", "format")
    }


def combinations_in(entry: SettingsEntry) -> int:
    return math.prod(map(len, _axes(entry).values()))


class SettingsReader:
    """Reads settings, each file once. Paths start from `folder`.

    `notes` gathers what was given and is not applied.
    """

    def __init__(self, folder: Path, store: Store) -> None:
        self.folder = folder
        self.store = store
        self.notes: dict[Note, None] = {}
        self._bases: dict[str, Settings] = {}

    def choices(self, entry: SettingsEntry) -> list[NamedSettings]:
        """Those that differ. Raises InputError, with a key of the entry as its place."""
        if isinstance(entry, str):
            entry = {"base": entry}
        check_format(entry, 1, None)
        known = [*_OWN_KEYS, *Settings.model_fields]
        for key, value in entry.items():
            if key not in known:
                hint = suggest(key, known) or "; a solver's own go under parameters"
                raise InputError(f"unknown key{hint}", place=key)
            if key == "name" and not (isinstance(value, str | int | float) and str(value).strip()):
                raise InputError(f"should be a text, not {value!r}", place=key)
        axes = _axes(entry)
        if empty := [key for key, values in axes.items() if not values]:
            raise InputError("should list at least one value", place=empty[0])
        found: dict[str, NamedSettings] = {}
        for values in product(*axes.values()):
            choice = self._choice(entry, dict(zip(axes, values, strict=True)))
            found.setdefault(digest(choice.settings.search), choice)
        return list(found.values())

    def _note(self, text: str, is_warning: bool) -> None:
        self.notes[Note(text, is_warning=is_warning)] = None

    def _choice(self, entry: Json, values: Json) -> NamedSettings:
        reference = values.pop("base", None)
        base = self.base(reference)
        if base and values.get("depends"):
            base = depending(base, values["depends"], self.folder)
            values["depends"] = base.depends or values["depends"]
        settings = changed(base, nested(values), None)
        for key in [key for key in values if key.partition(".")[0] in settings.unread]:
            self._note(not_applied(key.partition(".")[0], settings), True)
            del values[key]
        settings = with_checked_parameters(changed(base, nested(values), None))
        if "discounts" in values:
            self._note("the discounts of settings are not applied; the cases' own are", False)
        for warning in other_source(base, settings):
            self._note(warning, True)
        given = flattened(entry)
        values = {key: values[key] for key in values if key in given and key != "depends"}
        listed = [key for key in values if isinstance(given[key], list)]
        if "name" in entry:
            words = [str(entry["name"]), *_words(settings, listed)]
            if isinstance(entry.get("base"), list):
                words.insert(1, stem(str(reference)))
        elif isinstance(reference, str) and "solver" not in values:
            words = [stem(reference), *_words(settings, list(values))]
        else:
            others = [key for key in values if key not in ("method", "solver")]
            words = [settings.name.rpartition(":")[2], *_words(settings, others)]
        name = " ".join(words)
        if len(name) > LONGEST_NAME and words[1:]:
            name = f"{name[: LONGEST_NAME - 8].rpartition(' ')[0] or words[0]} #{digest(name)[:6]}"
        swept = tuple(key for key in listed if len(given[key]) > 1)
        return NamedSettings(name, settings, swept, tuple(values))

    def base(self, reference: Any) -> Settings | None:
        if reference is None or isinstance(reference, Settings):
            return reference
        reference = str(reference)
        if reference not in self._bases:
            where: str | Path = reference
            if not in_registry(reference):
                where = locate("settings", reference, self.folder)
            store = self.store
            settings = load_settings(where, workspace=store.workspace, tracking_uri=store.given)
            if settings.discounts:
                text = f"{reference}: its tuned discounts are not applied; the cases' own are"
                self._note(text, False)
            for warning in settings.warnings:
                self._note(f"{reference}: {warning}", True)
            self._bases[reference] = settings
        return self._bases[reference]


def _words(settings: Settings, keys: list[str]) -> Iterator[str]:
    """In the settings' own order and spelling, so that a name does not depend on the user's."""
    for key, value in flattened(settings.values).items():
        if key in keys:
            yield f"{key.removeprefix(_PARAMETER)}={value}"


def depending(base: Settings, depends: Any, folder: Path) -> Settings:
    """Settings whose functions have these further files, which are looked for from `folder`."""
    if not base.functions:
        return base
    return base.model_copy(update=with_dependencies(dict(base) | {"depends": depends}, folder))
