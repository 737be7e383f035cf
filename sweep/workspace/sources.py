"""Keeps the source of users' functions with a study, and says when it has changed."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from hubsolver.core.functions.source import UserFunction
from sweep.workspace.folder import OpenStudy
from sweep.workspace.outputs import Outputs
from tracking.entry import Entry
from tracking.journal import Json


def _kind(function: UserFunction) -> str:
    return function.role if function.role in ("solver", "model") else "operator"


def kept_in(function: UserFunction) -> Path:
    """From the study's folder."""
    name = re.sub(r"\W+", "-", f"{function.name} {function.digest[:8]}")
    return Path(f"{_kind(function)}s", name)


def write_source(outputs: Outputs, function: UserFunction) -> None:
    folder = kept_in(function)
    files = function.files | function.cell
    outputs.write_all({(folder / name).as_posix(): text for name, text in files.items()})
    for name in function.executables:
        (outputs.folder / folder / name).chmod(0o755)


def keep_sources(opened: OpenStudy, functions: Iterable[UserFunction]) -> None:
    """In the folder `solvers`, `models` or `operators`, and as a run of that kind."""
    distinct = {each.digest: each for each in functions}
    if not distinct:
        return
    before = opened.journal.load("solvers") or {}
    now: Json = {}
    for digest, function in distinct.items():
        name = function.name
        files = function.files | function.cell
        hashes = {file: hashlib.sha256(text).hexdigest()[:16] for file, text in files.items()}
        now.setdefault(name, {})[digest] = hashes
        if name in before and digest not in before[name]:
            earlier = list(before[name].values())[-1]
            changed = [file for file in hashes if hashes[file] != earlier.get(file)]
            opened.monitor.warn(
                f"{name}: {', '.join(changed) or 'what it refers to'} has changed since the "
                "last run, so the results of its earlier source are not reused"
            )
        write_source(opened.outputs, function)
        if files:
            kind = _kind(function)
            params = {function.role: name, f"{function.role}_digest": digest}
            opened.journal.post(Entry(f"{kind}-{digest}", name, kind, params=params, files=files))
    opened.journal.save("solvers", before | now)
