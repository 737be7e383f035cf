"""Keeps the source of users' solvers with a study, and says when it has changed."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from hubsolver import Settings
from hubsolver.core.functions.source import UserFunction
from sweep.workspace.folder import OpenStudy
from sweep.workspace.outputs import Outputs
from tracking.entry import Entry
from tracking.journal import Json


def kept_in(solver: UserFunction) -> Path:
    """From the study's folder."""
    return Path("solvers", re.sub(r"\W+", "-", f"{solver.name} {solver.digest[:8]}"))


def write_source(outputs: Outputs, folder: Path, solver: UserFunction) -> None:
    files = solver.files | solver.cell
    outputs.write_all({(folder / name).as_posix(): text for name, text in files.items()})
    for name in solver.executables:
        (outputs.folder / folder / name).chmod(0o755)


def keep_sources(opened: OpenStudy, settings: Iterable[Settings]) -> None:
    """In the folder `solvers`, and as a run of the kind `solver`."""
    solvers: dict[str, UserFunction] = {e.solver.digest: e.solver for e in settings if e.solver}
    if not solvers:
        return
    before = opened.journal.load("solvers") or {}
    now: Json = {}
    for digest, solver in solvers.items():
        files = solver.files | solver.cell
        hashes = {name: hashlib.sha256(text).hexdigest()[:16] for name, text in files.items()}
        now.setdefault(solver.name, {})[digest] = hashes
        if solver.name in before and digest not in before[solver.name]:
            earlier = list(before[solver.name].values())[-1]
            changed = [name for name in hashes if hashes[name] != earlier.get(name)]
            opened.monitor.warn(
                f"{solver.name}: {', '.join(changed) or 'what it refers to'} has changed since the "
                "last run, so the results of its earlier source are not reused"
            )
        write_source(opened.outputs, kept_in(solver), solver)
        params = {"solver": solver.name, "solver_digest": digest}
        if files:
            entry = Entry(f"solver-{digest}", solver.name, "solver", params=params, files=files)
            opened.journal.post(entry)
    opened.journal.save("solvers", before | now)
