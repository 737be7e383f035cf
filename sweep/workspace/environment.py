"""Writes environment.json: the command, the machine, the versions and the instances of a run."""

import json
import os
import platform
import re
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from hubsolver.core.notes import Note
from sweep.study.case import Case
from sweep.study.instances import InstanceCache
from sweep.workspace import snapshot
from sweep.workspace.folder import OpenStudy
from sweep.workspace.version import code_version
from tracking.journal import Journal, Json

FILE = "environment.json"
FORMAT = 1
LIBRARIES = ("numpy", "scipy", "numba", "highspy", "pandas", "optuna", "ray", "mlflow")


def save_environment(
    opened: OpenStudy, cache: InstanceCache, cases: list[Case], command: str
) -> None:
    """It describes the latest command, on the machine where that was given."""
    described = {
        "command": command,
        "processor": _processor(),
        "cpus": os.cpu_count(),
        "system": platform.platform(),
        "hubsweep": code_version(),
        "python": platform.python_version(),
    }
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            described[name] = metadata.version(name)
    opened.journal.save("environment", described)
    instances = {case.label: case.instance for case in cases}
    text = json.dumps({"format": FORMAT, **described, "instances": instances}, indent=1)
    if not snapshot.is_snapshot_of(opened.folder, cache.file):
        opened.outputs.write(FILE, text + "\n")


def stored_environment(journal: Journal) -> Json:
    return journal.load("environment") or {}


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def changed_instances(cache: InstanceCache, cases: list[Case]) -> Iterator[Note]:
    """For a study's snapshot: warnings on the instances that are not those that it was run on."""
    path = cache.file.path
    recorded = {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        if path and path.name == snapshot.FILE:
            recorded = dict(json.loads(path.with_name(FILE).read_text())["instances"])
    changed = (case for case in cases if recorded.get(case.label, case.instance) != case.instance)
    for source in dict.fromkeys(cache.networks[case.instance].source for case in changed):
        text = f"{source}: this instance differs from the one that the study was run on"
        yield Note(text, is_warning=True)
