"""How work tells its caller where it stands. Showing that is the caller's business."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Where a study stands. `fraction` runs from 0 to 1, or is None where that is not known."""

    stage: str
    detail: str
    fraction: float | None


class Monitor:
    def __init__(
        self,
        on_progress: Callable[[Progress], object] | None = None,
        on_warning: Callable[[str], object] | None = None,
    ) -> None:
        self._on_progress, self._on_warning = on_progress, on_warning
        self._stage, self._done, self._total = "", 0.0, 0.0
        self.warnings: list[str] = []

    def begin(self, stage: str, total: float = 0) -> None:
        self._stage, self._done, self._total = stage, 0.0, total
        self.advance(0)

    def advance(self, amount: float, detail: str = "") -> None:
        self._done += amount
        if self._on_progress:
            fraction = min(self._done / self._total, 1) if self._total else None
            self._on_progress(Progress(self._stage, detail, fraction))

    def warn(self, text: str) -> None:
        """Passes a warning on, once."""
        if text not in self.warnings:
            self.warnings.append(text)
            if self._on_warning:
                self._on_warning(text)
