"""Whether settings are within a tolerance on instances that they were not chosen on."""

import math
from dataclasses import dataclass
from itertools import cycle, islice
from random import Random
from statistics import fmean

from hubsolver import Settings
from sweep.engine.jobs import Job, together
from sweep.results.paired import scipy_stats
from sweep.study.grouping import grouped
from sweep.tuning.inputs import TuningInputs
from sweep.tuning.measuring import Reference, as_solved, observe, solve_reference
from sweep.tuning.trial import Observation, Trial, rescore

# Of one look at one finalist. A tuning takes several, and should err in about one case in twenty.
LEVEL = 0.01
UNSEEN_MISS = 15  # tolerances
GRACE = 40  # The solves up to which over half of a finalist's gap is put down to bad luck.
SOLVES_A_STEP = 20
SOLVES_A_LOOK = 60
MOST_SOLVES = 240  # For one choice of settings.
LARGEST_FRESH = 500  # nodes. So many fresh instances of more would not fit into memory.
PURPOSE = "memetic finalist"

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
    return gap_bound(by_instance(trial), tolerance) <= tolerance


def is_futile(trial: Trial, tolerance: float) -> bool:
    """Whether `MOST_SOLVES` are unlikely to show it within the tolerance."""
    gaps = by_instance(trial)
    done = len(trial.observations)
    if done >= MOST_SOLVES:
        return True
    to_come = islice(cycle(gaps), (MOST_SOLVES - done) * len(gaps) // done)
    hoped = [[gap * done / (done + GRACE) for gap in own] for own in to_come]
    return gap_bound(gaps + hoped, tolerance) > tolerance


@dataclass(frozen=True)
class SequentialTest:
    """An endless series of solves like the training cases', the same for every finalist.

    Each is on a fresh instance where one can be generated or drawn, and otherwise has a fresh seed.
    """

    inputs: TuningInputs
    references: list[Reference]

    def step(self, trial: Trial, others: list[Trial]) -> Job[None]:
        """Some more solves, scored against the best that it or `others` have found."""
        done = len(trial.observations)
        numbers = range(done, done + SOLVES_A_STEP)
        trial.observations += yield from together(self._solve(trial, n) for n in numbers)
        rescore([trial, *others])

    def confirm(self, trial: Trial, others: list[Trial], tolerance: float) -> Job[bool]:
        while True:
            yield from self.step(trial, others)
            if len(trial.observations) % SOLVES_A_LOOK == 0 and is_within(trial, tolerance):
                return True
            if is_futile(trial, tolerance):
                return False

    def _solve(self, trial: Trial, number: int) -> Job[Observation]:
        turn, place = divmod(number, len(self.references))
        reference = Random(turn).sample(self.references, len(self.references))[place]
        if reference.case.n <= LARGEST_FRESH and (
            case := self.inputs.cache.fresh(reference.case, number)
        ):
            fresh = yield from solve_reference(as_solved(case), None, Settings(), "reference")
            reference = fresh if fresh.costs else reference
        (seen,) = yield from observe(trial.settings, reference, range(turn, turn + 1), PURPOSE)
        return seen
