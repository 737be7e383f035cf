"""Settings and overrides that stand for several values."""

import pytest

from hubsolver import InputError, Settings
from tests.here import planned
from tests.processes import ROOT

BRAZIL = ROOT / "examples/brazil"
ANNEAL = f"{ROOT}/examples/solvers/anneal.py:anneal"


def plan(study, *overrides):
    return planned(study, *overrides).cases


def study(*settings):
    return {"cases": [{"generate": 10, "p": 2}], "settings": list(settings)}


def test_lists_are_crossed_named_and_given_the_same_seeds():
    wide = {"name": "wide", "base": "paper", "mutation": [0.2, "0.50"], "population": [10, 20]}
    cases = {case.settings_name: case for case in plan(study("paper", wide))}
    assert list(cases)[:2] == ["paper", "wide population=10 mutation=0.2"]
    assert cases["wide population=10 mutation=0.5"].inputs == {"population": 10, "mutation": 0.5}
    assert len({tuple(r.seed for r in case.replicates("ga1")) for case in cases.values()}) == 1
    same = cases["paper"], cases["wide population=20 mutation=0.2"]
    assert len({case.replicates("ga1")[0].key for case in same}) == 1


def test_an_instance_takes_the_methods_own_defaults_and_enough_replicates():
    first, _ = plan(BRAZIL, "p=6", "population=10,20", "method=ga")
    assert first.settings == Settings(method="ga", population=10)
    assert (first.settings_name, first.ga1) == ("ga population=10", 20)
    assert plan(BRAZIL, "p=6", "method=ga", "population=10")[0].settings_name == first.settings_name
    assert plan(BRAZIL, "p=6", "population=10,20", "replicates.ga1=3")[0].ga1 == 3


def test_a_bare_key_reaches_every_line_and_entry_whatever_the_order():
    cases = plan("table12", "iterations=7", "p=2", "generate=10", "settings=memetic")
    assert {(case.options.p, case.n, case.settings.iterations) for case in cases} == {(2, 10, 7)}
    assert {case.settings_name for case in cases} == {"memetic iterations=7"}
    (case,) = plan(study("paper"), "iterations=7", "settings=memetic")
    assert case.settings == Settings(iterations=7)


def test_a_key_that_some_settings_do_not_read_is_noted_and_not_crossed_there():
    own = {"solver": ANNEAL, "max_evaluations": 9}
    made = planned(study("paper", own), "population=10,30", "parameters.cooling=0.9,0.95")
    cases = made.cases
    assert [(case.inputs["population"], case.inputs["cooling"]) for case in cases] == [
        (10, None),
        (30, None),
        (None, 0.9),
        (None, 0.95),
    ]
    assert cases[2].settings_name == "anneal max_evaluations=9 cooling=0.9"
    assert sum("not applied" in note for note in made.notes) == 2


def test_a_parameter_does_not_hide_a_column_of_the_same_name():
    def mine(search, alpha=0.5): ...

    first, _ = plan(study({"solver": mine, "parameters": {"alpha": [0.8, 0.9]}}))
    assert (first.inputs, first.options.alpha) == ({"parameters.alpha": 0.8}, 0.1)


@pytest.mark.parametrize(
    ("override", "values"),
    [
        ("p=3..5", [3, 4, 5]),
        ("p=1,4..8:2,free", [1, 4, 6, 8, "free"]),
        ("cases.0.p=3..4", [3, 4]),
        ("alpha=0.1..0.5:0.1", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("alpha=[0,1]", [0, 1]),
        ("alpha=0,0.5,1", [0, 0.5, 1]),
        ("model=median,center", ["median", "center"]),
        ("max_access=500,1000", [500, 1000]),
        ("max_access=[500,1000]", [500, 1000]),
        ("transport.direct_below=0,400", [0, 400]),
    ],
)
def test_an_override_may_list_values(override, values):
    key = override.partition("=")[0].rpartition(".")[2]
    cases = plan(study("paper"), override)
    assert [(vars(case.options) | case.inputs)[key] for case in cases] == values
    assert not any("#" in case.label for case in cases)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("alpha=0,5", r"Write alpha=0.5 or alpha=\[0,5\]"),
        ("mutation=0,1,0,25", r"Write mutation=0.1,0.25 or"),
        ("detour=1,2", r"detour=1.2 or detour=\[1,2\]"),
        ("parameters.cooling=0,99", r"cooling=0.99 or"),
        ("max_evaluations=2,000", "Write max_evaluations=2000 or"),
        ("max_access=1,500", "Write max_access=1500 or"),
        ("populaton=10,20", "did you mean 'population'"),
        ("max_acess=5", "did you mean 'max_access'"),
        ("settings=[{mutaton: 1}]", "settings.0: mutaton: unknown key; did you mean 'mutation'"),
        ("population=10,", "a value is missing"),
        ("population=[]", "should list at least one"),
        ("population=1,5", "population: should be greater than or equal to 2"),
        ("p=8..3", "a range is LOW..HIGH"),
        ("alpha=0.1..0.5", "give the step"),
        ("p=1..999999999999", "limit is 20,000"),
        ("population=2..9999 iterations=1..9999 moves=1..999", "cases, but the limit is 20,000"),
        ("max_access=1..9999 direct_below=1..9999", "cases, but the limit is 20,000"),
        ("settings=[{name: a}, {name: a, moves: 9}]", "other settings are called 'a' too"),
        (f"solver={ANNEAL} parameters.coling=1", "no parameter 'coling'; did you mean 'cooling'"),
    ],
)
def test_a_slip_gets_one_message(overrides, message):
    parts = [overrides] if overrides.startswith("settings") else overrides.split()
    with pytest.raises(InputError, match=message):
        plan(study("paper"), *parts)
