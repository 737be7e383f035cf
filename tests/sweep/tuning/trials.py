"""Made-up trials for the tests."""

from hubsolver import Settings
from sweep.tuning.trial import Observation, Trial


def trial(gaps, evaluations=100, first=0, **more):
    seen = [
        Observation(
            "", "ga1", 1, 0, 100 + gap, (), evaluations, 0.1, 100, instance=str(i), key=str(i)
        )
        for i, gap in enumerate(gaps, first)
    ]
    return Trial(0, {}, Settings(), observations=seen, **more)
