"""What the journal holds of one MLflow run."""

import re
from dataclasses import dataclass, field
from typing import Any

KEY = "hubsweep.key"  # The tag by which an entry's run is found again.
PARENT = "mlflow.parentRunId"
DESCRIPTION = "mlflow.note.content"
LONGEST = 5000  # characters in a tag or parameter


@dataclass(frozen=True)
class Entry:
    """A run as it should stand in MLflow. Posting its key again updates it, except for `params`."""

    key: str
    name: str
    kind: str
    parent: str | None = None
    params: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    tags: dict[str, Any] = field(default_factory=dict)
    curves: dict[str, list[Any]] = field(default_factory=dict)  # of (step, value)
    files: dict[str, bytes] = field(default_factory=dict)
    failed: bool = False
    seconds: float = 0.0
    # Asks for a version in the registry: see `tracking.registry.register`.
    registration: dict[str, Any] | None = None
    dataset: dict[str, str] | None = None  # Its instance's name, digest and source.

    @property
    def is_unfinished(self) -> bool:
        """Whether it only stands for work that has begun."""
        return not (self.parent or self.metrics or self.files or self.failed)


@dataclass(frozen=True)
class Run:
    """An entry in MLflow's terms. Times are in milliseconds."""

    name: str
    status: str
    start: int
    end: int
    tags: dict[str, str]
    params: dict[str, str]
    metrics: list[tuple[str, int, float]]  # name, step, value

    @classmethod
    def of(cls, entry: Entry, posted: int, parent_run: str | None, owner: dict[str, str]) -> "Run":
        name = entry.name[:250]
        tags = {"kind": entry.kind, KEY: entry.key, "mlflow.runName": name, **owner}
        tags |= {name: _fitted(str(value)) for name, value in entry.tags.items()}
        if parent_run:
            tags[PARENT] = parent_run
        metrics = [(name, 0, value) for name, value in entry.metrics.items()]
        metrics += [
            (name, step, value) for name, curve in entry.curves.items() for step, value in curve
        ]
        params = {as_key(name): _fitted(str(value)) for name, value in entry.params.items()}
        status = "RUNNING" if entry.is_unfinished else "FAILED" if entry.failed else "FINISHED"
        start = posted - int(entry.seconds * 1000)
        return cls(name, status, start, posted, tags, params, metrics)


def as_key(name: str) -> str:
    """A parameter's name as MLflow takes it. It refuses combining marks, for example."""
    return re.sub(r"[^/\w.\- ]", lambda sign: f"_u{ord(sign[0]):04x}", name)[:250]


def _fitted(text: str) -> str:
    """A text that every MLflow takes. A list is cut between its items, and says so."""
    if len(text) <= LONGEST:
        return text
    kept, separator, _ = text[: LONGEST - 30].rpartition(";")
    if not separator:
        return text[: LONGEST - 1] + "…"
    return f"{kept};… and {text.count(';', len(kept)):,} more"


def as_code(text: str) -> str:
    """A description that stays text both as Markdown and in the runs table, which shows it raw."""
    return "    " + " ".join(text.split())


def as_markdown(text: str) -> str:
    """A user's text within a description, where it must stay text."""
    one_line = " ".join(text.split())
    # MLflow's Markdown knows only some of the escapes by backslash, but all character references.
    return re.sub(r"[\\`*_\[\]<>|&~!#:@$]", lambda found: f"&#{ord(found[0])};", one_line)
