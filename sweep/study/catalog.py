"""Finds studies and settings by name, by file, or in the registry."""

import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from hubsolver import InputError, Settings
from hubsolver.core.errors import suggest
from hubsolver.core.files.documents import parse_yaml
from hubsolver.search.settings import settings_from
from tracking import lookup
from tracking.address import Store

# By place, not by import: the user's folder may hold a `conf` of its own.
CONF = Path(__file__).parents[2] / "conf"
# A wheel has the examples' solvers in `conf`.
SOLVERS = CONF / "solvers" if (CONF / "solvers").is_dir() else CONF.parent / "examples" / "solvers"
PUBLISHED = CONF / "published"
WORKSPACE = Path("runs")


def folder_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .+-]{0,78}[\w+-])?", name) or name.startswith("mlflow.db"):
        raise InputError(f"{name!r} cannot name a folder: use letters, digits, spaces and . + - _")
    return name


def shipped(kind: str) -> dict[str, Path]:
    return {file.stem: file for file in sorted((CONF / kind).glob("*.yaml"))}


def locate(kind: str, reference: str, folder: Path = Path()) -> Path:
    """The shipped file of that name among `kind` (studies or settings), or else the user's file."""
    known = shipped(kind)
    path = known.get(reference, folder / reference)
    if not path.is_file():
        hint = suggest(reference, known) or f" ({', '.join(known)})"
        raise InputError(f"{folder / reference}: no such file, nor one of the shipped {kind}{hint}")
    return path


def in_registry(reference: str) -> bool:
    return reference.startswith("models:")


def load_settings(
    reference: str | PathLike[str],
    *,
    workspace: str | PathLike[str] = WORKSPACE,
    tracking_uri: str | None = None,
) -> Settings:
    """Settings by name, from a file, or from MLflow's registry.

    Args:
        reference: A shipped name, a path, models:/NAME@ALIAS or models:/NAME/VERSION.
        workspace: The folder whose store has the registry.
        tracking_uri: Another store. Default: MLFLOW_TRACKING_URI.

    Raises:
        InputError: If there are no such settings.

    Example:
        >>> sweep.load_settings("paper").population
        20
    """
    return find_settings(str(reference), Path(workspace), tracking_uri)[0]


def find_settings(
    reference: str, workspace: Path, tracking_uri: str | None
) -> tuple[Settings, str | None]:
    """With their address as models:/NAME/VERSION, if they are from the registry."""
    if not in_registry(reference):
        return Settings.from_file(locate("settings", reference)), None
    store = Store.chosen(workspace, tracking_uri)
    text, version = lookup.fetch_version(store, reference)
    if text is None:
        where = store.address if store.given else store.database
        raise InputError(
            f"{reference}: not in the registry at {where}; see --workspace, --tracking-uri"
        )
    if not text:
        raise InputError(f"{reference}: that version holds no settings of hubsweep's")
    return settings_from(parse_yaml(text, reference), reference), version


def other_source(base: Settings | None, settings: Settings) -> Iterator[str]:
    """Warnings if settings that were made for a function's source are used with another."""
    if not base:
        return
    named = {each.role: each.digest for each in base.functions if not each.files}
    for each in settings.functions:
        digest = named.get(each.role, base.origin.get(f"{each.role}_digest"))
        if digest not in (None, each.digest):
            yield f"{each} has changed: these settings were made for another source"
