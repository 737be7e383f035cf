"""The statistics of a contest on held-out cases."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from sweep.engine.quiet import quietly
from sweep.results.grouping import grouped
from sweep.tuning.findings import Comparison, Contest, Entrant
from sweep.tuning.trial import Trial

LEVEL = 0.05
ENOUGH_CASES = 8

# Which differences to test: the first of each pair against the second.
COMPARISONS = (
    ("optuna", "paper"),
    ("optuna", "taguchi"),
    ("taguchi", "paper"),
    ("confined", "taguchi"),
    ("optuna", "confined"),
    ("optuna", "random"),
)


def _observations(trial: Trial, by_case: bool) -> np.ndarray:
    groups = grouped(trial.observations, lambda o: (o.case, None if by_case else o.replicate))
    return np.array([fmean(each.gap for each in group) for group in groups.values()])


def entrant(name: str, trial: Trial) -> Entrant:
    worst = max(each.gap for each in trial.observations)
    seconds = fmean(each.seconds for each in trial.observations)
    return Entrant(
        name, trial.gap, trial.evaluations, worst=worst, work=trial.work, seconds=seconds
    )


def judge(entrants: dict[str, Trial]) -> Contest:
    """Each entrant's mean gap with its 95% interval, and paired Wilcoxon tests between entrants.

    Seeds on one case are not independent evidence about other cases, so an observation is a case's
    mean. With too few cases for any test it is a case and seed, and speaks of those cases only.
    """
    with quietly():
        from scipy import stats  # Slow to import, which a study without tuning is spared.

    by_case = (
        len({each.case for each in next(iter(entrants.values())).observations}) >= ENOUGH_CASES
    )
    gaps = {name: _observations(trial, by_case) for name, trial in entrants.items()}
    rows = []
    for name, values in gaps.items():
        half = float(stats.t.ppf(1 - LEVEL / 2, len(values) - 1) * stats.sem(values))
        mean = entrants[name].gap
        rows.append(replace(entrant(name, entrants[name]), low=mean - half, high=mean + half))
    tests = [_test(a, b, gaps[a] - gaps[b]) for a, b in COMPARISONS if a in gaps and b in gaps]
    count = len(next(iter(gaps.values())))
    return Contest(rows, tests, count, by_case)


def _test(first: str, second: str, differences: np.ndarray) -> Comparison:
    from scipy import stats

    differing = differences[np.abs(differences) > 1e-9]
    p = float(stats.wilcoxon(differing).pvalue) if len(differing) else 1.0
    ranks = stats.rankdata(np.abs(differing)) @ np.sign(differing)
    better = None if p >= LEVEL else first if ranks < 0 else second
    return Comparison(first, second, float(differences.mean()), p, better, len(differing))
