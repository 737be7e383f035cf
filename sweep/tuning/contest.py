"""The statistics of a contest on held-out cases."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from sweep.results import paired
from sweep.study.grouping import grouped
from sweep.tuning.findings import Contest, Entrant, PairedTest
from sweep.tuning.trial import Trial, distinct

FEWEST_TRIALS = 10  # For a word on what mattered.

# Which differences to test: the first of each pair against the second.
COMPARISONS = (
    ("optuna", "paper"),
    ("optuna", "default"),
    ("memetic", "default"),
    ("optuna", "taguchi"),
    ("taguchi", "default"),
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
    failed = sum(bool(each.failure) for each in trial.observations)
    figures = {"worst": worst, "work": trial.work, "seconds": seconds}
    return Entrant(name, trial.gap, trial.evaluations, **figures, failed=failed)


def judge(entrants: dict[str, Trial]) -> Contest:
    """Each entrant's mean gap with its 95% interval, and paired Wilcoxon tests between entrants."""
    cases = {each.case for each in next(iter(entrants.values())).observations}
    by_case = paired.by_case(len(cases))
    gaps = {name: _observations(trial, by_case) for name, trial in entrants.items()}
    rows = []
    for name, values in gaps.items():
        half = paired.margin(values) or 0.0
        mean = entrants[name].gap
        rows.append(replace(entrant(name, entrants[name]), low=mean - half, high=mean + half))
    tests = [_test(a, b, gaps[a] - gaps[b]) for a, b in COMPARISONS if a in gaps and b in gaps]
    count = len(next(iter(gaps.values())))
    return Contest(rows, tests, count, by_case)


def _test(first: str, second: str, differences: np.ndarray) -> PairedTest:
    test = paired.signed_ranks(differences)
    better = None
    if test.p < paired.LEVEL:
        better = second if test.is_positive else first
    return PairedTest(first, second, float(differences.mean()), test.p, better, test.differing)


def differ_beyond_noise(trials: list[Trial]) -> bool:
    """Whether trials rank more steadily from solve to solve than chance would have it."""
    stats = paired.scipy_stats()
    trials = distinct(trials)
    seen = [(index, each) for index, trial in enumerate(trials) for each in trial.observations]
    places: list[list[float]] = [[] for _ in trials]
    for rivals in grouped(seen, lambda pair: (pair[1].case, pair[1].phase, pair[1].seed)).values():
        ranks = stats.rankdata([each.gap for _, each in rivals])
        for (index, _), rank in zip(rivals, ranks, strict=True):
            places[index].append(rank / (len(rivals) + 1))
    if len(trials) < FEWEST_TRIALS or len({place for own in places for place in own}) < 2:
        return False
    return bool(stats.kruskal(*places).pvalue < paired.LEVEL)
