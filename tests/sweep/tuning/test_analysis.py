"""The tuners' arithmetic, on made-up responses."""

from itertools import combinations, product

import numpy as np
import pytest

from sweep.tuning import holdout, taguchi
from sweep.tuning.objectives import fronts, tolerance
from sweep.tuning.trial import rescore
from tests.sweep.tuning.trials import trial


def test_the_array_is_orthogonal():
    for a, b in combinations(range(4), 2):
        assert sorted((row[a], row[b]) for row in taguchi.L9) == list(product(range(3), repeat=2))


def test_taguchi_recovers_the_best_levels_of_an_additive_response():
    for best in product(range(3), repeat=4):
        gaps = [[sum((1 + i / 2) * abs(row[i] - best[i]) for i in range(4))] for row in taguchi.L9]
        expected = {
            name: levels[i] for (name, levels), i in zip(taguchi.LEVELS.items(), best, strict=True)
        }
        assert taguchi.chosen_levels(taguchi.main_effects(gaps)) == expected


def test_signal_to_noise_is_in_decibels_of_the_cost_ratio():
    assert taguchi.signal_to_noise([900, 900]) == pytest.approx(-20)


def test_a_held_out_test_names_a_winner_only_on_evidence():
    gaps = np.arange(1.0, 11.0)
    every = {"optuna": gaps, "paper": 2 * gaps, "taguchi": gaps[::-1], "random": gaps}
    found = holdout.comparison_of({name: trial(own) for name, own in every.items()})
    assert found.against_leader["paper"].p == pytest.approx(6 * 2 / 2**10)  # The least of six.
    verdicts = [found.verdict(name) for name in every]
    assert verdicts == ["leader", "worse", "cannot be told", "same results"]
    assert (found.leader.gap_low, found.leader.gap_high) == pytest.approx((3.334, 7.666), abs=1e-3)


def test_a_front_keeps_only_what_nothing_beats():
    trials = [
        trial([gap], evaluations)
        for gap, evaluations in [(9, 10), (2, 20), (3, 30), (1, 99), (1, 100)]
    ]
    front = fronts.front(trials, "evaluations", "gap")
    assert [point.evaluations for point in front] == [10, 20, 99]
    assert fronts.knee(front, "evaluations", "gap").evaluations == 20


def test_a_reference_is_the_best_that_anything_found():
    default, better = trial([0, 0]), trial([-20, 10])
    rescore([default, better])
    assert [each.gap for each in default.observations + better.observations] == [25, 0, 0, 10]


def test_five_differences_are_called_too_few_and_not_unclear():
    found = holdout.comparison_of({"optuna": trial([0.5] * 5), "paper": trial([24.9] * 5)})
    assert found.verdict("paper") == "too few to tell"


def test_a_few_lucky_solves_do_not_confirm_a_tolerance():
    assert not tolerance.is_within(trial([0] * 40), 0.01)
    assert tolerance.is_within(trial([0] * 60), 0.01)
    assert not tolerance.is_within(trial([0] * 59 + [0.3]), 0.01)  # Although its mean is within.


def test_many_seeds_on_a_few_instances_count_as_few():
    one_hard = [[0.04] * 30] + [[0.0] * 30] * 7
    apart = [[gap] for own in one_hard for gap in own]
    assert tolerance.gap_bound(apart, 0.01) < 0.01 < tolerance.gap_bound(one_hard, 0.01)


def confirmed(gaps):
    """The sequential test's outcome on these gaps, and the runs that it took."""
    for runs in range(tolerance.SOLVES_PER_LOOK, len(gaps) + 1, tolerance.SOLVES_PER_LOOK):
        finalist = trial(gaps[:runs])
        if tolerance.is_within(finalist, 0.01):
            return True, runs
        if tolerance.is_futile(finalist, 0.01):
            return False, runs
    raise AssertionError("the test has not ended")


def test_settings_beyond_the_tolerance_are_seldom_confirmed():
    rng = np.random.default_rng(0)

    def share_confirmed(mean_gap):
        runs = (rng.random((200, 240)) < mean_gap / 0.1) * rng.exponential(0.1, (200, 240))
        return np.mean([confirmed(gaps.tolist())[0] for gaps in runs])

    assert share_confirmed(0.012) < 0.03
    assert share_confirmed(0.002) > 0.8


@pytest.mark.parametrize(
    ("gaps", "outcome"),
    [([0] * 240, (True, 60)), ([0.25] + [0] * 239, (True, 180)), ([0.05] * 240, (False, 60))],
)
def test_a_finalist_runs_until_it_is_confirmed_or_futile(gaps, outcome):
    assert confirmed(gaps) == outcome
