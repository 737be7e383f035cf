"""Reads a study file and applies `key=value` overrides to it."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hubsolver import InputError, Instance
from hubsolver.core.files.documents import check_format, read_yaml, validated
from hubsolver.core.files.text import decoded, expanded, read_bytes
from hubsolver.core.notes import Note
from sweep.study import limits
from sweep.study.catalog import CONF, SOLVERS, locate, shipped
from sweep.study.datasets import cache_folder
from sweep.study.functions import with_functions
from sweep.study.overrides import apply_overrides, repeated
from sweep.study.schema import FORMAT, Cases, Study
from tracking.journal import Json
from tracking.migrate import upgrade_study


@dataclass(frozen=True)
class StudyFile:
    study: Study
    source: str  # How messages name it.
    folder: Path  # Where its paths start from.
    path: Path | None  # Of the file or folder that it was read from.
    of_instance: bool = False  # Whether an instance was given in the place of a study.
    data: Json = field(default_factory=dict)  # As it was written, with the overrides applied.
    notes: tuple[Note, ...] = ()

    @property
    def data_folder(self) -> Path:
        if self.study.data == "$HUBSWEEP_DATA" and not os.environ.get("HUBSWEEP_DATA"):
            return cache_folder()
        data = os.path.expandvars(self.study.data or "")
        folder = self.folder / expanded(data)
        if not folder.is_dir():
            cause = f"{data} is not set" if data.startswith("$") else f"{folder} is not a folder"
            raise InputError(
                f"{cause}; name the data's folder with data=FOLDER", self.source, "data"
            )
        return folder

    def refuse_above(self, what: str, count: int, most: int) -> None:
        limits.refuse_above(what, count, most, self.source)

    @contextmanager
    def locating_errors(self, place: str) -> Iterator[None]:
        """Names this file and a place in it in any InputError that is raised."""
        try:
            yield
        except InputError as error:
            if self.of_instance:  # The user wrote no line of cases.
                raise
            raise InputError(error, self.source, place) from None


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
            _find_shipped_solvers(data)
    else:
        raise InputError(f"a study is a name, a path or a dict, not {study!r:.60}")
    check_format(data, FORMAT, source)
    data.setdefault("name", name)
    notes = upgrade_study(data)
    apply_overrides(data, overrides, folder)
    check_format(data, FORMAT, source)
    named = f"{source} with {' '.join(overrides)}" if overrides else source
    data = _with_functions(data, folder, source)
    return StudyFile(
        validated(Study, data, named),
        source,
        folder,
        path,
        data=data,
        notes=(*notes, *repeated(overrides)),
    )


def _with_functions(data: Json, folder: Path, source: str | None) -> Json:
    try:
        return dict(with_functions(data, folder))
    except InputError as error:
        raise InputError(error, source) from None


def _find_shipped_solvers(study: Json) -> None:
    """A shipped study's other paths start from the present folder."""
    for entry in [*study.get("settings", ()), study.get("tune", {}).get("settings")]:
        if isinstance(entry, dict) and "solver" in entry:
            entry["solver"] = str(SOLVERS / entry["solver"])  # Once absolute, it stays so.


def _is_instance(reference: str | os.PathLike[str]) -> bool:
    path = Path(reference)
    if reference in shipped("studies") or path.suffix.lower() in (".yaml", ".yml"):
        return False
    if not path.is_file():
        return path.is_dir()
    with suppress(InputError):  # A study file of any name has the key `cases`.
        return not re.search(
            r"""\bcases["']?\s*:""", decoded(read_bytes(path, 2**22), path, "latin-1")
        )
    return True


def _study_of(instance: str | os.PathLike[str] | Instance, overrides: Sequence[str]) -> StudyFile:
    """One search with `solve`'s settings. Overrides may change both."""
    file = instance if isinstance(instance, Instance) else os.fspath(instance)
    source = file.source if isinstance(file, Instance) else file
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", Path(source).resolve().name)
    name = re.sub(r"[^\w .+-]+", "-", stem)[:80].strip(" .+-") or "study"
    line: Json = {"file": file}
    data: Json = {"name": name, "cases": [line], "procedure": "single", "settings": {"format": 1}}
    apply_overrides(data, overrides, Path(), of_instance=True)
    named = f"{source} with {' '.join(overrides)}" if overrides else source
    data = _with_functions(data, Path(), None)
    validated(Cases, data["cases"][0], named)
    return StudyFile(
        validated(Study, data, named),
        source,
        Path(),
        None if isinstance(file, Instance) else Path(file),
        True,
        data,
        tuple(repeated(overrides)),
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
