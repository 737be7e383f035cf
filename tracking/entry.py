"""What the journal holds of one MLflow run."""

from dataclasses import dataclass, field
from typing import Any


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
