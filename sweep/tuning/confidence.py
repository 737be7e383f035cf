"""Whether settings are within a tolerance by merit, and not by luck."""

import math
from itertools import cycle, islice
from statistics import fmean, stdev

from sweep.engine.jobs import Job
from sweep.tuning.measuring import Reference, extend
from sweep.tuning.trial import Trial, rescore

ONE_SIDED_95 = 1.645
UNSEEN_MISS = 15  # tolerances
GRACE = 40  # The solves up to which over half of a finalist's gap is put down to bad luck.
MOST_SOLVES = 200  # For one choice of settings.
SOLVES_A_STEP = 20
PURPOSE = "memetic finalist"


def gap_bound(gaps: list[float], tolerance: float) -> float:
    """An upper confidence bound on the mean gap.

    Most solves have no gap at all, so a few of them show no spread to reckon from. One more miss is
    therefore assumed, as large as those seen and at least `UNSEEN_MISS` tolerances.
    """
    misses = [gap**2 for gap in gaps if gap > 0]
    padded = [*gaps, max(UNSEEN_MISS * tolerance, math.sqrt(fmean(misses or [0])))]
    return fmean(padded) + ONE_SIDED_95 * stdev(padded) / math.sqrt(len(padded))


def is_within(trial: Trial, tolerance: float) -> bool:
    return gap_bound([each.gap for each in trial.observations], tolerance) <= tolerance


def step(trial: Trial, references: list[Reference], others: list[Trial]) -> Job[None]:
    """Some more solves on fresh seeds, scored against the best that it or `others` have found."""
    done = len(trial.observations) // len(references)
    seeds = range(done, done + math.ceil(SOLVES_A_STEP / len(references)))
    yield from extend(trial, references, seeds, PURPOSE)
    rescore([trial, *others])


def confirm(
    trial: Trial, references: list[Reference], others: list[Trial], tolerance: float
) -> Job[bool]:
    """Solves until the trial is within the tolerance, or `MOST_SOLVES` are unlikely to show it."""
    while True:
        yield from step(trial, references, others)
        gaps = [each.gap for each in trial.observations]
        if is_within(trial, tolerance):
            return True
        to_come = islice(cycle(gaps), max(MOST_SOLVES - len(gaps), 0))
        hoped = gaps + [gap * len(gaps) / (len(gaps) + GRACE) for gap in to_come]
        if gap_bound(hoped, tolerance) > tolerance:
            return False
