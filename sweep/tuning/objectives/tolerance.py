"""A sequential test of whether settings are within a tolerance on instances they have not seen."""

import math
from itertools import cycle, islice
from statistics import fmean

from sweep.results.paired import scipy_stats
from sweep.study.grouping import grouped
from sweep.tuning.trial import Trial

# Of one look at one finalist. A tuning takes several, and should err in about one case in twenty.
LEVEL = 0.01
UNSEEN_MISS = 15  # tolerances
GRACE = 40  # The solves up to which over half of a finalist's gap is put down to bad luck.
SOLVES_PER_LOOK = 60
MOST_SOLVES = 240  # For one choice of settings.
LOOKS = range(SOLVES_PER_LOOK, MOST_SOLVES + 1, SOLVES_PER_LOOK)

Gaps = list[list[float]]  # By instance.


def gap_bound(gaps: Gaps, tolerance: float) -> float:
    """An upper confidence bound on the mean gap.

    Misses gather on instances, so the evidence is counted in those. Most solves have no gap at all,
    and a few of them show no spread to reckon from. One more miss is therefore assumed, as large as
    those seen and at least `UNSEEN_MISS` tolerances.
    """
    if len(gaps) == 1:  # The bound then speaks of this instance alone.
        gaps = [[gap] for gap in gaps[0]]
    misses = [gap**2 for own in gaps for gap in own if gap > 0]
    padded = [*gaps, [max(UNSEEN_MISS * tolerance, math.sqrt(fmean(misses or [0])))]]
    solves = sum(map(len, padded))
    mean = sum(map(sum, padded)) / solves
    squares = sum((sum(own) - len(own) * mean) ** 2 for own in padded)
    error = math.sqrt(squares * len(padded) / len(gaps)) / solves
    return mean + float(scipy_stats().t.ppf(1 - LEVEL, len(gaps))) * error


def by_instance(trial: Trial) -> Gaps:
    groups = grouped(trial.observations, lambda each: each.instance)
    return [[each.gap for each in own] for own in groups.values()]


def is_within(trial: Trial, tolerance: float) -> bool:
    return tolerance > 0 and gap_bound(by_instance(trial), tolerance) <= tolerance


def is_futile(trial: Trial, tolerance: float) -> bool:
    """Whether `MOST_SOLVES` are unlikely to show it within the tolerance."""
    gaps = by_instance(trial)
    done = len(trial.observations)
    if done >= MOST_SOLVES or not tolerance:
        return True
    to_come = islice(cycle(gaps), (MOST_SOLVES - done) * len(gaps) // done)
    hoped = [[gap * done / (done + GRACE) for gap in own] for own in to_come]
    return gap_bound(gaps + hoped, tolerance) > tolerance
