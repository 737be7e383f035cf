"""Writes study.yaml: the study as it was run, which needs nothing but its folder and instances."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hubsolver import Instance, Settings
from hubsolver.core.files.documents import as_list, yaml_text
from hubsolver.core.functions.source import UserFunction, is_function
from hubsolver.reading.jsonfile import to_json
from hubsolver.search.settings import ROLES, settings_text
from sweep.study.catalog import shipped
from sweep.study.file import StudyFile
from sweep.study.settings import SettingsReader, depending, stem
from sweep.workspace.folder import OpenStudy
from sweep.workspace.sources import kept_in, write_source
from tracking.journal import Json

FILE = "study.yaml"
HEADER = (
    "# Written by hubsweep: this study as it was last run. To repeat it: hubsweep run THIS_FILE\n"
)
_HOLD_SETTINGS = ("cases", "tune", "train", "holdout", "memetic", "discounts")


def is_snapshot_of(folder: Path, file: StudyFile) -> bool:
    return bool(file.path and (folder / FILE).exists() and file.path.samefile(folder / FILE))


def write_snapshot(
    opened: OpenStudy, file: StudyFile, reader: SettingsReader, ga1: int | None
) -> None:
    folder = opened.folder
    data_folder = file.data_folder if _reads_files(file.data) else None
    study = _Copier(opened, reader, data_folder or folder).plain(file.data)
    if file.of_instance and ga1:  # An instance has defaults of its own.
        study["replicates"] = study.get("replicates", {}) | {"ga1": ga1}
    if data_folder and "$" not in (file.study.data or ""):
        study["data"] = os.path.relpath(data_folder.resolve(), folder.resolve())
    opened.outputs.write(FILE, HEADER + yaml_text(study, default_flow_style=None))


def _reads_files(value: Any) -> bool:
    if isinstance(value, dict):
        keys = {"file", "flows", "fleet", "best_known"}
        return bool(value.keys() & keys) or any(map(_reads_files, value.values()))
    return isinstance(value, list) and any(map(_reads_files, value))


class _Copier:
    """Copies functions and settings files into the folder, and makes the study refer to those."""

    def __init__(self, opened: OpenStudy, reader: SettingsReader, data_folder: Path) -> None:
        self._opened = opened
        self._data_folder = data_folder
        self._reader = reader
        self._written: dict[str, str] = {}  # The texts of the settings files.

    def plain(self, value: Any, has_settings: bool = True) -> Any:
        if isinstance(value, Mapping):
            return {
                key: self._entries(each)
                if key == "settings" and each and has_settings
                else self.plain(each, has_settings and key in _HOLD_SETTINGS)
                for key, each in value.items()
            }
        if isinstance(value, UserFunction):
            # One that no file defines, such as a notebook's function, can only be named.
            file = self._copied(value)
            return f"{file}:{value.function}" if file else value.name
        if isinstance(value, list | tuple):
            return [self.plain(each, has_settings) for each in value]
        if isinstance(value, Instance):
            name = f"instances/{value.digest[:8]}/{Path(value.source).name or 'instance'}"
            self._opened.outputs.write(name, to_json(value))
            return os.path.relpath(
                (self._opened.folder / name).resolve(), self._data_folder.resolve()
            )
        return value if value is None or type(value) in (bool, int, float) else str(value)

    def _entries(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._entries(each) for each in value]
        if not isinstance(value, dict):
            return self._base(value)
        entry: Json = self.plain(value, has_settings=False)
        if given := value.get("base"):
            depends = value.get("depends")
            copies = [self._base(each, depends) for each in as_list(given)]
            entry["base"] = copies if isinstance(given, list) else copies[0]
            if depends and not any(is_function(value.get(role)) for role in ROLES):
                del entry["depends"]  # The copies have them.
        return entry

    def _copied(self, function: UserFunction) -> str | None:
        if not function.file:
            return None
        write_source(self._opened.outputs, function)
        return (kept_in(function) / function.file).as_posix()

    def _base(self, reference: Any, depends: Any = None) -> str:
        if not isinstance(reference, Settings) and reference in shipped("settings"):
            return reference
        settings = self._reader.base(reference)
        assert settings
        if depends:
            settings = depending(settings, depends, self._reader.folder)
        text = settings_text(settings, lambda each: each.file and f"../../{self._copied(each)}")
        name = settings.name if isinstance(reference, Settings) else stem(str(reference))
        number = self._written.setdefault(text, str(len(self._written) + 1))
        path = f"settings/{number}/{name.rpartition(':')[2].replace('/', '-')}.yaml"
        self._opened.write_settings(path, text)
        return path
