"""Statistics of rivals that have met the same cases and seeds: for sweeps and tunings alike."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from sweep.engine.quiet import quietly

LEVEL = 0.05
ENOUGH_CASES = 8
EQUAL_WITHIN = 1e-9
EXACT = 60  # The most differences whose test is exact. With ties, SciPy's is so only up to 13.


@cache
def scipy_stats() -> Any:
    with quietly():
        from scipy import stats  # Slow to import, which a study that compares nothing is spared.
    return stats


def fewest_to_tell(tests: int = 1) -> int:
    """With fewer differences, none of so many tests can reach the level."""
    return math.floor(math.log2(2 * max(tests, 1) / LEVEL)) + 1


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


def interval(mean_gap: float, gaps: np.ndarray) -> tuple[float | None, float | None]:
    half = margin(gaps)
    return (None, None) if half is None else (max(mean_gap - half, 0.0), mean_gap + half)


@dataclass(frozen=True)
class SignedRanks:
    """Wilcoxon's two-sided test."""

    p: float
    differing: int  # The differences that are not 0.
    is_positive: bool  # Whether their ranks lean that way.


def signed_ranks(differences: np.ndarray) -> SignedRanks:
    differing = differences[np.abs(differences) > EQUAL_WITHIN]
    ranks = scipy_stats().rankdata(np.abs(differing).round(9))
    positive = ranks[differing > 0].sum()
    if len(ranks) > EXACT:
        p = scipy_stats().wilcoxon(differing).pvalue
    else:
        chances = _chances_of_sums(ranks)
        observed = round(2 * positive)
        p = min(1, 2 * chances[: observed + 1].sum(), 2 * chances[observed:].sum())
    return SignedRanks(float(p), len(ranks), bool(positive > ranks.sum() / 2))


def _chances_of_sums(ranks: np.ndarray) -> np.ndarray:
    """Under random signs, by twice the sum of the positive ranks. Tied ranks may be halves."""
    chances = np.ones(1)
    for rank in ranks:
        gap = np.zeros(round(2 * rank))
        chances = (np.concatenate([chances, gap]) + np.concatenate([gap, chances])) / 2
    return chances


def friedman(gaps: np.ndarray) -> float | None:
    """The p of `gaps` [rival, case]. There is none for under three rivals, or if all are tied."""
    if len(gaps) < 3 or not np.ptp(gaps, axis=0).any():
        return None
    return float(scipy_stats().friedmanchisquare(*gaps).pvalue)


def critical_difference(rivals: int, cases: int) -> float:
    """The difference in mean ranks that Nemenyi's test calls significant."""
    quantile = scipy_stats().studentized_range.ppf(1 - LEVEL, rivals, np.inf)
    return float(quantile * math.sqrt(rivals * (rivals + 1) / (12 * cases)))


def holm(p_values: list[float], tests: int) -> list[float]:
    """Corrected for being among so many `tests`. Those not given count as p = 1."""
    adjusted = [1.0] * len(p_values)
    highest = 0.0
    for place, index in enumerate(np.argsort(p_values, kind="stable").tolist()):
        highest = max(highest, (tests - place) * p_values[index])
        adjusted[index] = min(highest, 1.0)
    return adjusted


def corrected(differences: list[np.ndarray], among: int) -> list[SignedRanks]:
    """A test of each, with its p corrected for being `among` so many tests.

    A leader is chosen from the data that are tested, so any pair might have been compared. Its
    tests are therefore corrected for all pairs.
    """
    tests = [signed_ranks(each) for each in differences]
    p_values = holm([test.p for test in tests], among)
    return [replace(test, p=p) for p, test in zip(p_values, tests, strict=True)]
