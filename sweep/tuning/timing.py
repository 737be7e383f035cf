"""Runs a tuning's searches for as long as `tune.max_time` allows."""

import math
import time
from dataclasses import replace
from functools import partial

from hubsolver import InputError
from sweep.engine.jobs import Job
from sweep.engine.pool import Pool
from sweep.study.estimates import Workload, total
from sweep.study.forecast import CLOSING, Forecast
from sweep.tuning.plan import TuningPlan
from sweep.tuning.progress import Recorder
from sweep.tuning.search import SearchPlan, run_trials
from sweep.tuning.trial import Trial

MARGIN = 1.25  # On the estimate of what follows the searches.
SPARE = 0.02  # Of the whole time.
PER_TRIAL = 0.003  # The seconds that it takes to select, store and publish a trial at the end.
IN_A_ROW = 3  # The runs that must follow one another after the searches, however many workers.


class TimedSearches:
    """`later` is the workload that the command has besides the tuning's own."""

    def __init__(
        self, plan: TuningPlan, later: Workload, forecast: Forecast, started: float
    ) -> None:
        assert plan.tune.max_time
        self._plan = plan
        self._seconds = plan.tune.max_time
        self._closing = plan.closing_workload + later
        self._forecast = forecast
        self._started = started
        self._searches = [each for each in plan.searches if each.can_stop]
        self._trials: dict[str, list[Trial]] = {each.name: [] for each in self._searches}
        self._each = {each.name: _trial_workload(each) for each in self._searches}
        self._next_look = 0.0

    def seconds_left(self) -> float:
        return max(self._started + self._seconds - time.monotonic(), 0)

    def run(self, pool: Pool, recorder: Recorder, workers: int | None) -> dict[str, list[Trial]]:
        """Each search's finished trials. Raises InputError as soon as the time is clearly short."""

        def search(plan: SearchPlan) -> Job[None]:
            references = yield from plan.objective.references(plan.cases)
            on_batch = partial(recorder.on_batch, plan)
            yield from run_trials(plan, references, self._trials[plan.name], on_batch)

        jobs = list(map(search, self._searches))
        pool.run_until(jobs, lambda: self._is_over(workers or pool.workers))
        return {each.name: self._trials[each.name][: self._done(each)] for each in self._searches}

    def _done(self, search: SearchPlan) -> int:
        """The trials before the first that is still running."""
        trials = self._trials[search.name]
        return next(
            (t.number for t in trials[-search.batch_size :] if not t.observations), len(trials)
        )

    def _is_over(self, workers: int) -> bool:
        if time.monotonic() < self._next_look:
            return False
        self._next_look = time.monotonic() + 0.2
        done = {each.name: self._done(each) for each in self._searches}
        lacking = {s.name: min(s.batch_size, s.trials) - done[s.name] for s in self._searches}
        first_batches = total(self._each[name] * n for name, n in lacking.items() if n > 0)
        main = self._plan.searches[0].name
        controls = len(self._plan.searches) - len(self._searches)
        rest = self._closing + self._each[main] * (controls * done[main])
        pace = self._forecast.pace
        # Only measured runs may show that the time is too short.
        least = pace.seconds(rest + first_batches, otherwise=0) / (workers or math.inf)
        if first_batches.runs and least + CLOSING / 2 > self.seconds_left():
            raise self._too_short(least + CLOSING / 2)
        needed = CLOSING + SPARE * self._seconds + PER_TRIAL * sum(done.values())
        if all(done.values()):
            parallelism = self._forecast.parallelism or workers or 1
            needed += pace.seconds(rest) * (MARGIN / parallelism + IN_A_ROW / (rest.runs or 1))
        if needed > self.seconds_left() and not all(done.values()):
            raise self._too_short(needed)
        return needed > self.seconds_left()

    def _too_short(self, needed: float) -> InputError:
        least = time.monotonic() - self._started + needed
        return InputError(
            f"{self._seconds:g} s are too short for one batch of trials and the winner's test, "
            f"which need over {least:,.0f} s. Allow more time or more workers, or lower "
            "tune.parallel",
            self._plan.cache.file.source,
            "tune.max_time",
        )


def _trial_workload(search: SearchPlan) -> Workload:
    one, none = (search.objective.workload(replace(search, trials=count)) for count in (1, 0))
    return one - none
