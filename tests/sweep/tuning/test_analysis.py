"""The tuners' arithmetic, on made-up responses."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats
from sweep.tuning.tuners import taguchi
from sweep.tuning.tuners.final_race import trend

from hubsolver import Settings
from sweep.report.tuning.tables import verdict
from sweep.results import paired
from sweep.tuning import confidence, contest, fronts
from sweep.tuning.space import Range
from sweep.tuning.trial import ranked, rescore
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
    rng = np.random.default_rng(0)
    space = {"mutation": Range((0.1, 0.3)), "crossover": Range((0.7, 0.9))}
    trials = []
    for mutation, crossover in rng.uniform([0.1, 0.7], [0.3, 0.9], (30, 2)):
        trials.append(trial([5 - 8 * mutation + 3 * crossover + rng.normal(0, 0.2)]))
        trials[-1].params = {"mutation": mutation, "crossover": crossover}
    corner = trend(trials, space)
    assert (corner.mutation, corner.crossover) == (0.3, 0.7)
    assert trend(trials[:9], space) is None


def test_a_few_lucky_solves_do_not_confirm_a_tolerance():
    assert not confidence.is_within(trial([0] * 40), 0.01)
    assert confidence.is_within(trial([0] * 60), 0.01)
    assert not confidence.is_within(trial([0] * 59 + [0.3]), 0.01)  # Although its mean is within.


def test_many_seeds_on_a_few_instances_count_as_few():
    one_hard = [[0.04] * 30] + [[0.0] * 30] * 7
    apart = [[gap] for own in one_hard for gap in own]
    assert confidence.gap_bound(apart, 0.01) < 0.01 < confidence.gap_bound(one_hard, 0.01)


class Scripted(confidence.SequentialTest):
    """Its references are the gaps that the solves are to have."""

    def step(self, finalist, _others):
        done = len(finalist.observations)
        finalist.observations += trial(self.references[done : done + 20], first=done).observations
        yield from ()


def confirmed(gaps):
    finalist = trial([])
    with pytest.raises(StopIteration) as end:
        next(Scripted(None, gaps).confirm(finalist, [], 0.01))
    return end.value.value, len(finalist.observations)


def test_settings_beyond_the_tolerance_are_seldom_confirmed():
    rng = np.random.default_rng(0)

    def share_confirmed(mean_gap):
        runs = (rng.random((200, 240)) < mean_gap / 0.1) * rng.exponential(0.1, (200, 240))
        return np.mean([confirmed(gaps.tolist())[0] for gaps in runs])

    assert share_confirmed(0.012) < 0.03
    assert share_confirmed(0.002) > 0.8


@pytest.mark.parametrize(
    ("gaps", "outcome"),
    [([0] * 240, (True, 60)), ([0.25] + [0] * 239, (True, 180)), ([0.05] * 240, (False, 20))],
)
def test_a_finalist_runs_until_it_is_confirmed_or_hopeless(gaps, outcome):
    assert confirmed(gaps) == outcome


def test_importance_needs_trials_that_differ_beyond_noise():
    rng = np.random.default_rng(0)

    def trials(effect, noise, count=20):
        found = [trial(effect * i + noise * rng.random(8)) for i in range(count)]
        return [replace(each, settings=Settings(moves=i + 1)) for i, each in enumerate(found)]

    assert contest.differ_beyond_noise(trials(0.2, 1))
    assert not contest.differ_beyond_noise(trials(0, 0, count=40))
    assert not contest.differ_beyond_noise(trials(1, 0, count=1))
    assert np.mean([contest.differ_beyond_noise(trials(0, 1)) for _ in range(60)]) < 0.15


@pytest.mark.parametrize("size", [4, 8, 20])
def test_the_race_has_scipys_test(size):
    differences = np.random.default_rng(size).integers(-1, 3, size)
    expected = stats.wilcoxon(differences, alternative="greater", zero_method="zsplit").pvalue
    assert paired.p_of_greater(differences) == pytest.approx(expected)
