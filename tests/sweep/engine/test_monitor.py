import pytest

from sweep.engine import monitor


def test_the_time_left_covers_all_stages_at_the_pace_of_what_was_computed(monkeypatch):
    now, seen = [100.0], []
    monkeypatch.setattr(monitor.time, "monotonic", lambda: now[0])
    watch = monitor.Monitor(seen.append)
    watch.expect({"first": 41, "second": 60}, closing=3)
    watch.begin("first")
    watch.advance(1)
    assert (seen[-1].fraction, seen[-1].seconds_left) == (None, None)
    now[0] += 10
    watch.advance(5)
    watch.advance(15, computed=False)
    watch.describe("some detail")
    assert seen[-1].seconds_left == pytest.approx((20 + 60) * 10 / 5 + 3)
    now[0] += 1
    watch.begin("second")
    watch.advance(1000, computed=False)
    now[0] += 1
    watch.describe()
    assert seen[-1].seconds_left > 3  # It has outlasted its estimate, and still goes on.
    assert seen[-1].fraction >= seen[-2].fraction > 0
