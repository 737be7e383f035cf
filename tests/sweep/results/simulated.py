"""Comparisons of settings on simulated results."""

import math

import numpy as np

from sweep.results import paired


def share_called_worse(studies, observations, settings=20):
    """Of studies of settings that are truly equal, with skewed gaps and cases of varied ease."""
    rng = np.random.default_rng(observations)
    alarms = 0
    for _ in range(studies):
        gaps = rng.exponential(1, (settings, observations)) * rng.uniform(0.5, 2, observations)
        leader = gaps[gaps.mean(axis=1).argmin()]
        tests = paired.corrected(list(gaps - leader), math.comb(settings, 2))
        alarms += any(test.p < paired.LEVEL and test.is_positive for test in tests)
    return alarms / studies
