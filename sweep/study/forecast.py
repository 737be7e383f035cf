"""How long the rest of a running study will take, by the pace that its runs have shown."""

import time
from collections import deque

from sweep.study.estimates import PER_RUN, Pace, Workload

CLOSING = 8  # The seconds for the report, and for the last of the publishing.
FEWEST_RUNS = 10
SETTLED = 5  # The seconds of work that show how fast this machine is.
WINDOW = 20  # The seconds after which a run no longer counts towards that.


class Forecast:
    def __init__(self, pace: Pace, expected: Workload) -> None:
        self.pace = pace
        self.expect(expected)
        self._computed = 0.0  # The CPU seconds of all runs so far.
        self._latest: deque[tuple[float, float]] = deque()  # The time and that sum, at each run.

    def expect(self, workload: Workload) -> None:
        """Begins a stage, which with all later ones has this workload."""
        self._expected = workload
        self._done = Workload()

    def advance(self, run: Workload, seconds: float | None) -> None:
        """Counts a run as done. `seconds` are None if it was not computed, or has failed."""
        self._done += run
        if seconds is None:
            return
        self.pace.learn(run, seconds)
        self._computed += seconds + PER_RUN
        now = time.monotonic()
        self._latest.append((now, self._computed))
        while len(self._latest) > 5 * FEWEST_RUNS and now - self._latest[1][0] > WINDOW:
            self._latest.popleft()

    @property
    def parallelism(self) -> float | None:
        """The CPU seconds of runs that have lately been done in a second, once that is known."""
        if len(self._latest) < FEWEST_RUNS or self._latest[-1][0] - self._latest[0][0] < SETTLED:
            return None
        since, before = self._latest[0]
        measured = (self._computed - before) / (self._latest[-1][0] - since)
        return measured if measured > 0.2 else None  # Otherwise the workers are still starting.

    def seconds_left(self) -> float | None:
        left = self._expected - self._done
        if not self.parallelism or not self._expected.runs or self.pace.unknown(left):
            return None
        # A stage that outlasts its estimate is not about to end for that reason.
        seconds = max(self.pace.seconds(left), 0.05 * self.pace.seconds(self._done))
        return seconds / self.parallelism + CLOSING
