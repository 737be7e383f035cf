"""Reads a study file and applies `key=value` overrides to it."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hubsolver import InputError, Instance
from hubsolver.backend import check_format, parse_yaml, read_text, read_yaml, validated
from sweep.study.catalog import CONF, locate, shipped
from sweep.study.schema import FORMAT, Cases, Study
from tracking.journal import Json


@dataclass(frozen=True)
class StudyFile:
    study: Study
    source: str  # How messages name it.
    folder: Path  # Where its paths start from.
    path: Path | None  # Of the file or folder that it was read from.
    of_instance: bool = False  # Whether an instance was given in the place of a study.

    @property
    def data_folder(self) -> Path:
        data = os.path.expandvars(self.study.data or "")
        folder = self.folder / Path(data).expanduser()
        if not folder.is_dir():
            cause = f"{data} is not set" if data.startswith("$") else f"{folder} is not a folder"
            raise InputError(
                f"{cause}; name the data's folder with data=FOLDER", self.source, "data"
            )
        return folder


StudySource = str | os.PathLike[str] | Mapping[str, Any] | Instance


def read_study(study: StudySource, overrides: Sequence[str] = ()) -> StudyFile:
    """A shipped study, a file, or a dict, whose paths start from the present folder."""
    if isinstance(study, Instance) or (
        isinstance(study, str | os.PathLike) and _is_instance(study)
    ):
        return _study_of(study, overrides)
    path = None
    if isinstance(study, Mapping):
        data = _plain(study)
        name = "study"
        source = "study"
        folder = Path()
    elif isinstance(study, str | os.PathLike):
        path = locate("studies", os.fspath(study))
        data = read_yaml(path)
        name = path.stem
        source = str(path)
        folder = path.parent
        if folder == CONF / "studies":
            source = os.fspath(study)
            folder = Path()
    else:
        raise InputError(f"a study is a name, a path or a dict, not {study!r:.60}")
    check_format(data, FORMAT, source)
    data.setdefault("name", name)
    for override in overrides:
        _apply(data, override)
    check_format(data, FORMAT, source)
    named = f"{source} with {' '.join(overrides)}" if overrides else source
    return StudyFile(validated(Study, data, named), source, folder, path)


def _is_instance(reference: str | os.PathLike[str]) -> bool:
    path = Path(reference)
    if reference in shipped("studies") or path.suffix.lower() in (".yaml", ".yml"):
        return False
    if not path.is_file():
        return path.is_dir()
    with suppress(InputError):  # A study file of any name has the key `cases`.
        return not re.search(r"""\bcases["']?\s*:""", read_text(path, "latin-1", most=2**22))
    return True


def _study_of(instance: str | os.PathLike[str] | Instance, overrides: Sequence[str]) -> StudyFile:
    """One search with `solve`'s settings. An override may be a key of the one line of cases."""
    file = instance if isinstance(instance, Instance) else os.fspath(instance)
    source = file.source if isinstance(file, Instance) else file
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", Path(source).resolve().name)
    name = re.sub(r"[^\w .+-]+", "-", stem)[:80].strip(" .+-") or "study"
    line: Json = {"file": file}
    data = {"name": name, "procedure": "single", "settings": "memetic", "replicates": {"ga1": 1}}
    for override in overrides:
        key = re.split(r"[.=]", str(override))[0]
        of_study = key in Study.model_fields and key != "best_known"
        _apply(data if of_study else line, override)
    named = f"{source} with {' '.join(overrides)}" if overrides else source
    validated(Cases, line, named)
    return StudyFile(
        validated(Study, {"cases": [line]} | data, named),
        source,
        Path(),
        None if isinstance(file, Instance) else Path(file),
        True,
    )


def _plain(value: Any) -> Any:
    """A copy of a caller's data, made of what YAML would give."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _apply(data: Any, override: str) -> None:
    path, equals, text = str(override).partition("=")
    if not equals or not path:
        raise InputError(f"{override!r}: an override is key=value, such as replicates.ga1=5")
    value = parse_yaml(text, override)
    if path == "data" and text:  # Typed in a shell, so it starts from where the shell is.
        value = str(Path(text).expanduser().absolute())
    steps = path.split(".")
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
        else:
            if isinstance(data, dict) and data.get(place) is None:
                data[place] = {}
            data = data[place]
