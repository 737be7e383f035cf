"""The tuners' arithmetic, on made-up responses."""

from itertools import combinations, product

import numpy as np
import pytest

from hubsolver import Settings
from sweep.report.tuning_tables import verdict
from sweep.tuning import confidence, contest, fronts
from sweep.tuning.trial import Observation, Trial, ranked, rescore
from sweep.tuning.tuners import taguchi
from sweep.tuning.tuners.final_race import trend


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


def trial(gaps, evaluations=100, **more):
    seen = [
        Observation(str(i), "ga1", 1, 0, 100 + gap, (), evaluations, 0.1, 100)
        for i, gap in enumerate(gaps)
    ]
    return Trial(0, {}, Settings(), observations=seen, **more)


def test_a_contest_names_a_winner_only_on_evidence():
    gaps = np.arange(1.0, 11.0)
    entrants = {
        "optuna": trial(gaps),
        "paper": trial(2 * gaps),
        "taguchi": trial(gaps[::-1]),
        "random": trial(gaps),
    }
    judged = contest.judge(entrants)
    tests = {test.second: test for test in judged.tests if test.first == "optuna"}
    assert (tests["paper"].better, tests["paper"].p) == ("optuna", pytest.approx(2 / 2**10))
    assert tests["taguchi"].better is tests["random"].better is None
    assert (judged.entrants[0].low, judged.entrants[0].high) == pytest.approx(
        (3.334, 7.666), abs=1e-3
    )


def test_gap_comes_before_evaluations_and_a_stopped_trial_never_wins():
    trials = [trial([0], 1, stopped_early=True), trial([2], 5), trial([1], 90), trial([1], 80)]
    assert ranked(trials) == [trials[3], trials[2], trials[1]]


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
    (test,) = contest.judge({"optuna": trial([0.5] * 5), "paper": trial([24.9] * 5)}).tests
    assert verdict(test) == "too few to tell: they differ in 5"


def test_the_trend_points_to_the_corner_where_gaps_fall():
    rng, space = np.random.default_rng(0), {"mutation": [0.1, 0.3], "crossover": [0.7, 0.9]}
    trials = []
    for mutation, crossover in rng.uniform([0.1, 0.7], [0.3, 0.9], (30, 2)):
        trials.append(trial([5 - 8 * mutation + 3 * crossover + rng.normal(0, 0.2)]))
        trials[-1].params = {"mutation": mutation, "crossover": crossover}
    corner = trend(trials, space)
    assert (corner.mutation, corner.crossover) == (0.3, 0.7)
    assert trend(trials[:9], space) is None


def test_a_few_lucky_solves_do_not_confirm_a_tolerance():
    assert not confidence.is_within(trial([0] * 20), 0.01)
    assert confidence.is_within(trial([0] * 40), 0.01)
    assert not confidence.is_within(trial([0] * 39 + [0.3]), 0.01)  # Although its mean is within.


def test_settings_beyond_the_tolerance_are_seldom_confirmed():
    rng = np.random.default_rng(0)

    def share_confirmed(mean_gap):
        runs = (rng.random((300, 200)) < mean_gap / 0.1) * rng.exponential(0.1, (300, 200))
        looks = range(20, 201, 20)
        return np.mean(
            [
                any(confidence.gap_bound(list(gaps[:n]), 0.01) <= 0.01 for n in looks)
                for gaps in runs
            ]
        )

    assert share_confirmed(0.012) < 0.12
    assert share_confirmed(0.002) > 0.8


@pytest.mark.parametrize(
    ("gaps", "confirmed", "solves"),
    [
        ([0.25] + [0] * 199, True, 120),
        ([0] * 19 + [0.1] + [0] * 79 + [0.2] + [0] * 100, True, 60),
        ([0, 0, 0, 0.02] * 50, True, 100),
        ([0.05] * 200, False, 20),
        ([0.009, 0.01] * 100, False, 100),
    ],
)
def test_a_finalist_runs_until_it_is_confirmed_or_hopeless(monkeypatch, gaps, confirmed, solves):
    finalist = trial([])

    def step(*_):
        finalist.observations = trial(gaps[: len(finalist.observations) + 20]).observations
        yield from ()

    monkeypatch.setattr(confidence, "step", step)
    with pytest.raises(StopIteration) as end:
        next(confidence.confirm(finalist, [], [], 0.01))
    assert (end.value.value, len(finalist.observations)) == (confirmed, solves)
