"""How work tells its caller where it stands. Showing that is the caller's business."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

REPORT_EVERY = 0.1  # seconds
SETTLED = 5  # The seconds of work that show how fast this machine is.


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
    """Turns estimates of work into a time left, at the pace that the work so far has shown."""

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
        self._later: dict[str, float] = {}  # The estimates of the stages not yet begun.
        self._expected = 0.0  # This stage's work.
        self._done = 0.0  # Of that.
        self._closing = 0.0
        self._computed = 0.0
        self._first_result = 0.0
        self._started = time.monotonic()
        self._next_report = 0.0
        self._fraction = 0.0

    def expect(self, stages: Mapping[str, float], closing: float = 0) -> None:
        """Gives stages' work in any one unit, and the seconds of what comes after them."""
        self._later |= stages
        self._closing = closing or self._closing

    def begin(self, stage: str) -> None:
        self._stage = stage
        self._detail = ""
        self.aside = ""
        self._next_report = 0.0
        self._expected = self._later.pop(stage, 0.0)
        self._done = 0.0
        self.describe("")

    def advance(self, work: float, computed: bool = True) -> None:
        """Counts work as done. What was not `computed` says nothing of the pace."""
        self._done += work
        if computed and self._first_result:
            self._computed += work
        elif computed:  # Starting up is over.
            self._first_result = time.monotonic()

    def describe(self, detail: str | None = None) -> None:
        """Reports now, unless it has just done so."""
        now = time.monotonic()
        self._detail = self._detail if detail is None else detail
        if not self._on_progress or now < self._next_report:
            return
        self._next_report = now + REPORT_EVERY
        left = self._seconds_left(now)
        if left is not None:
            self._fraction = max(
                self._fraction, (now - self._started) / (now - self._started + left)
            )
        detail = "; ".join(filter(None, [self._detail, self.aside]))
        self._on_progress(Progress(self._stage, detail, self._fraction or None, left))

    def _seconds_left(self, now: float) -> float | None:
        if not self._expected or not self._computed or now - self._first_result < SETTLED:
            return None
        # A stage that outlasts its estimate is not about to end for that reason.
        work = max(self._expected - self._done, 0.1 * self._done) + sum(self._later.values())
        return work * (now - self._first_result) / self._computed + self._closing

    def warn(self, text: str) -> None:
        """Passes a warning on, once."""
        if text not in self.warnings:
            self.warnings.append(text)
            if self._on_warning:
                self._on_warning(text)
