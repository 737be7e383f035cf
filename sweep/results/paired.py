"""Statistics of rivals that have met the same cases and seeds: for sweeps and tunings alike."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from sweep.engine.quiet import quietly

LEVEL = 0.05
ENOUGH_CASES = 8
EQUAL_WITHIN = 1e-9
ENUMERATED = 13  # Up to so many differences SciPy permutes tied ones, which takes it seconds.


@cache
def scipy_stats() -> Any:
    with quietly():
        from scipy import stats  # Slow to import, which a study that compares nothing is spared.
    return stats


def fewest_to_tell(tests: int = 1) -> int:
    """With fewer differences, none of so many tests can reach the level."""
    return math.floor(math.log2(2 * tests / LEVEL)) + 1


def by_case(cases: int, tests: int = 1) -> bool:
    """Whether an observation is a case's mean. Otherwise it is one seed on one case.

    Seeds on a case are no independent evidence about other cases, so those speak of these alone.
    """
    return cases >= max(ENOUGH_CASES, fewest_to_tell(tests))


def margin(values: np.ndarray) -> float | None:
    """Half the width of the mean's 95% interval, by Student's t."""
    if len(values) < 2:
        return None
    error = values.std(ddof=1) / math.sqrt(len(values))
    return float(scipy_stats().t.ppf(1 - LEVEL / 2, len(values) - 1) * error)


def interval(mean_gap: float, half_width: float) -> tuple[float, float]:
    return max(mean_gap - half_width, 0.0), mean_gap + half_width


@dataclass(frozen=True)
class SignedRanks:
    """Wilcoxon's two-sided test."""

    p: float
    differing: int  # The differences that are not 0.
    is_positive: bool  # Whether their ranks lean that way.


def signed_ranks(differences: np.ndarray) -> SignedRanks:
    differing = differences[np.abs(differences) > EQUAL_WITHIN]
    ranks = scipy_stats().rankdata(np.abs(differing))
    positive = ranks[differing > 0].sum()
    if len(ranks) > ENUMERATED:
        p = scipy_stats().wilcoxon(differing).pvalue
    else:
        sums = _signed_sums(ranks)
        p = min(1, 2 * (sums <= positive).mean(), 2 * (sums >= positive).mean())
    return SignedRanks(float(p), len(ranks), bool(positive > ranks.sum() / 2))


def _signed_sums(ranks: np.ndarray) -> np.ndarray:
    """The sum of the positive ones, for every choice of signs."""
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums, sums + rank])
    return sums


def holm(p_values: list[float], tests: int) -> list[float]:
    """Corrected for being among so many `tests`. Those not given count as p = 1."""
    adjusted = [1.0] * len(p_values)
    highest = 0.0
    for place, index in enumerate(np.argsort(p_values, kind="stable").tolist()):
        highest = max(highest, (tests - place) * p_values[index])
        adjusted[index] = min(highest, 1.0)
    return adjusted


def corrected(differences: list[np.ndarray], among: int | None = None) -> list[SignedRanks]:
    """A test of each, with its p corrected for being `among` so many tests."""
    tests = [signed_ranks(each) for each in differences]
    p_values = holm([test.p for test in tests], len(tests) if among is None else among)
    return [
        SignedRanks(p if test.differing else 1.0, test.differing, test.is_positive)
        for p, test in zip(p_values, tests, strict=True)
    ]


def against_leader(gaps: np.ndarray, leader: int) -> list[SignedRanks]:
    """Each row's test against the leader's, with its p corrected.

    The leader is chosen from the same data, so any pair might have been tested: the correction is
    for all pairs, and not only for those with the leader.
    """
    return corrected([row - gaps[leader] for row in gaps], math.comb(len(gaps), 2))
