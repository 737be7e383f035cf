"""The comparison of settings, on made-up costs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from hubsolver import Problem, Settings, generate
from hubsolver.core.problem_options import ProblemOptions
from sweep.engine.record import Failed, Record
from sweep.planning.stored import Answers
from sweep.report.page import report_page
from sweep.report.results.comparison import caveats, comparison_headline, verdicts
from sweep.results import paired
from sweep.results.summary import Summary
from sweep.results.sweep import SweepResults
from sweep.study.case import Case
from sweep.study.outcome import Outcome
from tests.sweep.results.simulated import share_called_worse

OPTIONS = ProblemOptions.of(Problem(generate(9), p=2))


def summary(name, label, costs, evaluations=100, **more):
    case = Case(label, label, "digest", 9, OPTIONS, "fuzzy", None, 1, settings=Settings())
    case = replace(case, settings_name=name, ga1=len(costs), **more)
    answers = [
        Record(
            cost=cost,
            hubs=("1",),
            curve=((1, cost),),
            evaluations=evaluations,
            seconds=0.1,
            stop_reason="x",
        )
        if cost
        else Failed("")
        for cost in costs
    ]
    return Summary.of(Outcome(case, {"ga1": [(None, answer) for answer in answers]}))


@pytest.mark.parametrize("size", [5, 9, 12, 14, 30, 80])
@pytest.mark.parametrize("digits", [0, 6])
def test_the_statistics_are_scipys(size, digits):
    values = np.random.default_rng(size).normal(1, 3, size).round(digits)
    if digits or not 13 < size <= paired.EXACT:  # Otherwise SciPy only approximates, for the ties.
        expected = stats.wilcoxon(values[values != 0]).pvalue
        assert paired.signed_ranks(values).p == pytest.approx(expected)
    high = stats.ttest_1samp(values, 0).confidence_interval().high
    assert values.mean() + paired.margin(values) == pytest.approx(high)


def test_holms_correction_steps_down_and_never_falls():
    assert paired.holm([0.04, 0.01, 0.03, 0.5], 4) == pytest.approx([0.09, 0.04, 0.09, 0.5])


def test_equal_settings_are_seldom_called_worse():
    assert share_called_worse(150, observations=30) <= 0.05


def test_clear_and_unclear_differences_are_told_apart():
    rng = np.random.default_rng(0)
    shifts = {"bad": 3, "good": 0, "as good": 0.01}
    results = SweepResults(
        [
            summary(name, str(case), 100 + shift + rng.random(4), 100 + 50 * int(shift))
            for case in range(10)
            for name, shift in shifts.items()
        ]
    )
    found = results.comparison
    assert [found.verdict(name) for name in found.named] == ["leader", "cannot be told", "worse"]
    assert found.named["bad"].mean_rank == 3
    assert found.against_leader["bad"].p == pytest.approx(3 * 2 / 2**10)
    assert (found.by_case, found.observations) == (True, 10)
    assert "budgets were unequal: 100 to 250 evaluations" in next(caveats(results, found))


def test_too_few_are_called_so_and_the_best_known_cost_is_the_reference():
    costs = {"x": 110, "y": 150}
    results = SweepResults([summary(n, "a", [costs[n]] * 3, best_known=100) for n in costs])
    found = results.comparison
    assert [row.mean_gap for row in found.rows] == [10, 50]
    assert comparison_headline(found) == "Of 2 settings, 'x' leads, at a mean gap of 10.00%."
    assert next(verdicts(found)).startswith("There are too few cases and seeds (3)")
    assert results.reference_name == "the best known"


def test_a_mean_has_all_replicates_and_a_test_the_seeds_that_its_sides_share():
    costs = {"many": [101] * 2 + [104] * 8, "two": [100] * 2, "others": [103] * 2 + [105] * 8}
    results = SweepResults([summary(name, "a", own) for name, own in costs.items()])
    found = results.comparison
    assert [row.mean_gap for row in found.rows] == pytest.approx([0, 3.4, 4.6])
    assert [(pair.counts, pair.difference) for pair in found.pairs] == [
        ((2, 0, 0), 1),
        ((2, 0, 0), 3),
        ((10, 0, 0), pytest.approx(1.2)),
    ]
    assert results.reference_name == "the best found"


def test_failures_flatter_nobody():
    results = SweepResults(
        [
            summary("steady", "a", [100, 101, 120] * 9),
            summary("flaky", "a", [99, 100, None] * 9),
            summary("broken", "a", [None, 100, None]),
            summary("elsewhere", "b", [5]),
        ]
    )
    assert [(row["settings"], row["verdict"]) for row in results.comparison_table()[1]] == [
        ("flaky", "leader"),
        ("steady", "undecided"),
        ("broken", "not compared: too few results"),
        ("elsewhere", "not compared: other cases"),
    ]
    assert "The figures leave out 9 failed runs." in caveats(results, results.comparison)
    assert SweepResults([summary("x", "a", [1]), summary("y", "b", [1])]).comparison is None


@pytest.mark.system
def test_200_settings_make_a_short_page():
    rng = np.random.default_rng(0)
    summaries = [
        summary(
            f"s {a} {b}", "x", 100 + a + rng.random(20), swept=("a", "b"), inputs={"a": a, "b": b}
        )
        for a in range(20)
        for b in range(10)
    ]
    page = report_page("many", SweepResults(summaries), Answers(), None)
    sentences = [block for block in page.blocks if isinstance(block, str)]
    assert len(page.blocks) - len(sentences) < 12
    assumptions = page.sections[-1].blocks
    assert sum(len(each) for each in sentences if each not in assumptions) < 600
    assert len(assumptions) < 8
