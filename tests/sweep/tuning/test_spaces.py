"""Ranges and starts, as far as Optuna's proposals."""

from dataclasses import replace
from pathlib import Path

import optuna
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from sweep.tuning.tuners.optuna_study import OptunaStudy

from hubsolver import InputError
from sweep import pipeline
from tests.sweep.tuning.trials import trial


def mine(search, rate=0.5, steps=10, move="any", alpha=1.0): ...


def design(*overrides, **tune):
    study = {"cases": [{"generate": 8, "p": 2}], "tune": tune}
    return pipeline.prepare("tune", study, overrides, Path("unused"), None).design


def proposals(tuner, count):
    question = tuner.question
    study = OptunaStudy(question, "", optuna.storages.InMemoryStorage())
    for number in range(min(count, question.length)):
        asked = study.ask()
        study.tell(
            replace(asked, observations=trial([1]).observations),
            [number] * len(question.objectives),
        )
        yield asked


def test_every_kind_of_range_is_drawn_from_after_the_starts():
    ranges = {
        "rate": {"log": ["1e-5", 1]},
        "steps": [1, 9],
        "move": {"choices": ["any", "near"]},
        "alpha": [0, 1],
    }
    made = design(settings={"solver": mine}, ranges=ranges, starts=[{"rate": 0.123456789}])
    first, *rest = (each.settings for each in proposals(made.contested, 30))
    assert first.parameters == {"rate": 0.123456789, "steps": 9, "move": "any", "alpha": 1}
    assert first.max_evaluations == 330
    drawn = {name: [each.parameters[name] for each in rest] for name in ranges}
    assert sum(rate < 0.01 for rate in drawn["rate"][:9]) > 2
    assert {type(steps) for steps in drawn["steps"]} == {int}
    assert set(drawn["move"]) == {"any", "near"}
    assert any(0 < alpha < 1 for alpha in drawn["alpha"])


def test_a_small_space_is_tried_once_through():
    ranges = {"steps": [1, 3], "move": ["any", "near"], "rate": 0.1}
    tuner = design(settings={"solver": mine}, ranges=ranges, trials=30).contested
    assert len({str(each.params) for each in proposals(tuner, 30)}) == tuner.question.length == 6


def test_taguchi_joins_where_its_array_holds_the_ranges():
    def names(**ranges):
        made = design(settings={"solver": mine}, ranges=ranges, method="both")
        return [tuner.name for tuner in made.tuners]

    assert names(rate=[0, 1], steps=[1, 9]) == ["taguchi", "optuna", "random"]
    assert names(move=list("abcd")) == ["optuna", "random"]


def test_the_memetic_search_is_tuned_for_work_unless_it_has_a_cap():
    assert [tuner.name for tuner in design(settings="memetic").tuners] == ["memetic"]
    assert design(settings="memetic", max_evaluations=900).lead.name == "optuna"
    timed = design(settings={"solver": mine, "time_limit": 1}, ranges={"rate": [0, 1]})
    assert timed.setup.capped.max_evaluations is None
    assert any("not reproducible" in note for note in timed.setup.inputs.notes)


@pytest.mark.parametrize(
    ("tune", "message"),
    [
        ({"ranges": {}}, "name the parameters of .*; it has rate, steps"),
        ({"ranges": {"rat": [0, 1]}}, "no parameter 'rat'; did you mean 'rate'"),
        ({"ranges": {"rate": {"log": [0, 1]}}}, "must lie above 0"),
        ({"ranges": {"rate": {"uniform": [0, 1]}}}, r"should be \[low, high\]"),
        ({"ranges": {"steps": [1, 2, 3]}}, "choices go in"),
        ({"starts": [{"rate": 2}]}, r"starts.0: rate: 2.0 is not within \[0.0, 1.0\]"),
        ({"starts": [{"steps": 2}]}, "steps: has no range"),
        ({"settings": {"population": [4, 8]}}, "takes no lists"),
    ],
)
def test_a_bad_space_is_refused(tune, message):
    with pytest.raises(InputError, match=message):
        design(**{"settings": {"solver": mine}, "ranges": {"rate": [0, 1]}} | tune)


FACTOR = st.integers(0, 100).map(lambda i: i / 100) | st.integers(0, 1100).map(lambda i: i / 1000)
RANGES = st.dictionaries(
    st.sampled_from(["alpha", "chi", "gamma"]),
    st.lists(FACTOR, min_size=2, max_size=2).map(sorted),
    min_size=1,
)


@settings(max_examples=150)
@given(RANGES)
@example({"alpha": [0.2, 0.35], "chi": [0.2, 0.35]})
def test_discount_ranges_are_tuned_or_refused_with_reason(ranges):
    ends = {"alpha": [0.1, 0.1], "chi": [0.4, 0.4], "gamma": [0.4, 0.4]} | ranges
    has_room = round(ends["alpha"][0] + 0.01, 10) <= min(ends["chi"][1], ends["gamma"][1])
    if not has_room or max(high for _, high in ends.values()) > 1:
        with pytest.raises(InputError, match=r"tune\.discounts: .*(not below|within 0 to 1)"):
            design(discounts=ranges)
        return
    for each in proposals(design(discounts=ranges).contested, 11):
        factors = {name: low for name, (low, _) in ends.items()} | each.discounts
        assert all(ends[name][0] <= factor <= ends[name][1] for name, factor in factors.items())
        assert factors["alpha"] + 0.0099 < min(factors["chi"], factors["gamma"])
