"""Ranges and starts, as far as Optuna's proposals."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from hubsolver import InputError
from sweep.tuning.samplers.study import AskAndTell
from tests.here import designed


def mine(search, rate=0.5, steps=10, move="any", alpha=1.0): ...


def design(*overrides, **tune):
    return designed({"cases": [{"generate": 8, "p": 2}], "tune": tune}, *overrides)


def proposals(plan, count):
    """Of the main search, in batches of ten. Each is told a worse value than the last."""
    search = plan.searches[0]
    objectives = len(search.objective.names)
    study = AskAndTell(search.sampler, search.space, search.starts, objectives, True, 10, 1)
    numbers = range(min(count, search.trials))
    for first in numbers[::10]:
        batch = [search.trial(number, study.ask()) for number in numbers[first : first + 10]]
        for trial in batch:
            study.tell([trial.number] * objectives, block=0)
        yield from batch


def test_every_kind_of_range_is_drawn_from_after_the_starts():
    ranges = {
        "rate": {"log": ["1e-5", 1]},
        "steps": [1, 9],
        "move": {"choices": ["any", "near"]},
        "alpha": [0, 1],
    }
    made = design(settings={"solver": mine}, ranges=ranges, starts=[{"rate": 0.123456789}])
    first, *rest = (each.settings for each in proposals(made, 30))
    assert first.parameters == {"rate": 0.123456789, "steps": 9, "move": "any", "alpha": 1}
    assert first.max_evaluations == 330
    drawn = {name: [each.parameters[name] for each in rest] for name in ranges}
    assert sum(rate < 0.01 for rate in drawn["rate"][:9]) > 2
    assert {type(steps) for steps in drawn["steps"]} == {int}
    assert set(drawn["move"]) == {"any", "near"}
    assert any(0 < alpha < 1 for alpha in drawn["alpha"])


def test_a_small_space_is_tried_once_through():
    ranges = {"steps": [1, 3], "move": ["any", "near"], "rate": 0.1}
    plan = design(settings={"solver": mine}, ranges=ranges, trials=30)
    assert len({str(each.params) for each in proposals(plan, 30)}) == plan.lead.trials == 6


@pytest.mark.parametrize("sampler", ["gp", "tpe", "random"])
def test_no_trial_is_forbidden_or_has_a_parameter_that_is_not_active(sampler):
    ranges = {
        "rate": {"log": [0.001, 1], "when": {"move": ["near", "far"]}},
        "move": ["any", "near", "far"],
        "steps": [1, 9],
        "alpha": [1.0, 9.0],
    }
    keys = {"ranges": ranges, "forbid": ["steps > alpha"], "sampler": sampler}
    trials = list(proposals(design(settings={"solver": mine}, **keys), 40))
    assert len(trials) == 40
    for trial in trials:
        chosen = trial.settings.parameters
        assert chosen["steps"] <= chosen["alpha"]
        assert ("rate" in trial.params) == (chosen["move"] != "any")
    assert {
        trial.settings.parameters["rate"] for trial in trials if "rate" not in trial.params
    } == {0.5}


def test_a_range_from_0_to_1_that_is_taken_as_whole_gets_a_note():
    plan = design(settings={"solver": mine}, ranges={"steps": [0, 1]})
    assert any("only 0 and 1 are tried" in note for note in plan.notes)


def test_a_key_without_effect_gets_a_note():
    notes = " ".join(design(trials=5, budget=100).notes)
    assert "tune.budget is not used" in notes


def test_taguchi_joins_where_its_array_holds_the_ranges():
    def names(**ranges):
        made = design(settings={"solver": mine}, ranges=ranges, method="both")
        return [search.name for search in made.searches]

    assert names(rate=[0, 1], steps=[1, 9]) == ["optuna", "taguchi", "random"]
    assert names(move=list("abcd")) == ["optuna", "random"]


def test_the_memetic_search_is_tuned_for_work_unless_it_has_a_cap():
    assert [each.name for each in design(settings="memetic").searches] == ["memetic"]
    assert design(settings="memetic", max_evaluations=900).lead.name == "optuna"
    timed = design(settings={"solver": mine, "time_limit": 1}, ranges={"rate": [0, 1]})
    assert timed.default.max_evaluations is None
    assert any("not reproducible" in note for note in timed.notes)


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
        ({"ranges": {"rate": {"choices": [[1, 2], [3]]}}}, "a choice cannot be a list"),
        ({"ranges": {"rate": {"range": [0, 1], "when": {"move": "any"}}}}, "move"),
        ({"forbid": ["__import__('os').getcwd()"]}, "tune.forbid"),
        ({"forbid": ["rate >= 0"]}, "rules out all"),
        ({"forbid": ["rate > 0.5"], "starts": [{"rate": 0.9}]}, "is ruled out"),
        ({"settings": {"solver": lambda search, rate: None}}, "a value to compare with"),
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
    for each in proposals(design(discounts=ranges), 11):
        factors = {name: low for name, (low, _) in ends.items()} | each.discounts
        assert all(ends[name][0] <= factor <= ends[name][1] for name, factor in factors.items())
        assert factors["alpha"] + 0.0099 < min(factors["chi"], factors["gamma"])
