"""Which study file a workspace's folder belongs to, and what its instances are called there."""

import os
from pathlib import Path

from hubsolver import InputError
from sweep.study.file import StudyFile
from sweep.study.instances import InstanceCache
from sweep.workspace.folder import OpenStudy, reading
from sweep.workspace.snapshot import is_snapshot_of
from tracking.journal import FILE
from tracking.migrate import Identities


def check_owner(folder: Path, file: StudyFile) -> None:
    """Refuses a study whose folder holds the results of another file, which is still there."""
    if not file.path or not (folder / FILE).exists() or is_snapshot_of(folder, file):
        return
    with reading(folder) as journal:
        owner = journal.load("owner")
    if not owner or not owner["path"]:
        return
    # The workspace may have been moved alone, or together with the file.
    others = [path for path in (folder / owner["relative"], Path(owner["path"])) if path.exists()]
    if others and not any(_same(path, file.path) for path in others):
        raise InputError(
            f"{file.source}: {folder} holds the study of {others[0].resolve()}, whose tables this "
            "one would overwrite. Give it another name=, or another --workspace"
        )


def _same(one: Path, other: Path) -> bool:
    if one.samefile(other):
        return True
    files = one.is_file() and other.is_file() and one.stat().st_size == other.stat().st_size
    return files and one.read_bytes() == other.read_bytes()


def identities(folder: Path) -> Identities | None:
    if not (folder / FILE).exists():
        return None
    with reading(folder) as journal:
        stored = journal.load("identities")
    return stored and Identities(**stored)


def claim(opened: OpenStudy, cache: InstanceCache) -> None:
    path = cache.file.path
    owner = {
        "path": path and str(path.resolve()),
        "relative": path and os.path.relpath(path.resolve(), opened.folder.resolve()),
    }
    with opened.journal.atomic():
        if not (opened.journal.load("owner") and is_snapshot_of(opened.folder, cache.file)):
            opened.journal.save("owner", owner)
        if cache.identities:
            opened.journal.save("identities", vars(cache.identities))
