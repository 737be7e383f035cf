from collections import Counter

import pytest

from sweep.study import forecast
from sweep.study.estimates import PER_RUN, Pace, Workload

GA = Workload(1, Counter(ga=0.1))
MINE = Workload(1, Counter(mine=0.001), frozenset(["mine"]))


@pytest.fixture
def now(monkeypatch):
    clock = [100.0]
    monkeypatch.setattr(forecast.time, "monotonic", lambda: clock[0])
    return clock


def advance(watch, now, run, count, seconds):
    """On two workers."""
    for _ in range(count):
        now[0] += (seconds + PER_RUN) / 2
        watch.advance(run, seconds)


def test_the_time_left_is_at_the_pace_of_each_kind_of_run(now):
    watch = forecast.Forecast(Pace(), GA * 300 + MINE * 50)
    advance(watch, now, GA, 100, 0.2)
    assert watch.seconds_left() is None  # Nothing is known yet of the user's solver.
    advance(watch, now, MINE, 1, 3)
    for _ in range(100):
        watch.advance(GA, None)
    seconds = 100 * 0.2 + 49 * 3 + 149 * PER_RUN
    assert watch.seconds_left() == pytest.approx(seconds / 2 + forecast.CLOSING)


def test_a_slow_start_gives_no_estimate(now):
    watch = forecast.Forecast(Pace(), GA * 3000)
    for _ in range(12):
        now[0] += 10
        watch.advance(GA, 0.1)
        assert watch.seconds_left() is None
    advance(watch, now, GA, 1000, 0.1)
    assert watch.seconds_left() == pytest.approx(1988 * (0.1 + PER_RUN) / 2 + forecast.CLOSING)
