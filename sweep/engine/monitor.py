"""How work tells its caller where it stands. Showing that is the caller's business."""

import time
from collections.abc import Callable
from dataclasses import dataclass

REPORT_EVERY = 0.1  # seconds


@dataclass(frozen=True)
class Progress:
    """Where a study stands. `run` and `tune` give it to their `progress`.

    Args:
        stage: What is being done.
        detail: Words on how far that is.
        fraction: The share of all stages that is done, or None while that is unknown.
        seconds_left: For all stages, or None.

    Example:
        >>> reports: list[sweep.Progress] = []
        >>> done = sweep.run("smoke", workers=0, progress=reports.append)
        >>> reports[-1].stage
        'Publishing to MLflow'
    """

    stage: str
    detail: str
    fraction: float | None
    seconds_left: float | None


class Monitor:
    """Passes on progress and warnings."""

    def __init__(
        self,
        on_progress: Callable[[Progress], object] | None = None,
        on_warning: Callable[[str], object] | None = None,
    ) -> None:
        self._on_progress = on_progress
        self._on_warning = on_warning
        self.warnings: list[str] = []
        self._stage = ""
        self._detail = ""
        self.aside = ""  # Said after the detail.
        self.seconds_left: Callable[[], float | None] = lambda: None
        self._started = time.monotonic()
        self._next_report = 0.0
        self._fraction = 0.0

    def begin(self, stage: str) -> None:
        self._stage = stage
        self._detail = ""
        self.aside = ""
        self._next_report = 0.0
        self.describe("")

    def describe(self, detail: str | None = None) -> None:
        """Reports now, unless it has just done so."""
        now = time.monotonic()
        self._detail = self._detail if detail is None else detail
        if not self._on_progress or now < self._next_report:
            return
        self._next_report = now + REPORT_EVERY
        left = self.seconds_left()
        fraction = None
        if left is not None:
            elapsed = now - self._started
            fraction = self._fraction = max(self._fraction, elapsed / (elapsed + left or 1))
        detail = "; ".join(filter(None, [self._detail, self.aside]))
        self._on_progress(Progress(self._stage, detail, fraction, left))

    def warn(self, text: str) -> None:
        """Passes a warning on, once."""
        if text not in self.warnings:
            self.warnings.append(text)
            if self._on_warning:
                self._on_warning(text)
