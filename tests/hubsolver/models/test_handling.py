"""Handling costs as input. The property tests of the models and bounds cover their effect."""

import json
from dataclasses import replace

import numpy as np
import pytest

from hubsolver import InputError, Instance, Problem, evaluate, read
from hubsolver.reading.jsonfile import to_json
from tests.hubsolver.strategies import with_column
from tests.processes import ROOT


@pytest.mark.parametrize("allocation", ["multiple", "single"])
def test_a_ton_pays_once_at_each_hub_and_may_avoid_an_expensive_one(allocation):
    places, flow = np.array([0, 10, 20, 30]), np.zeros((4, 4))
    flow[0, 3] = 2

    def cost(handling):
        instance = Instance(
            list("abcd"), abs(places[:, None] - places), flow, handling_cost=handling
        )
        options = {"alpha": 0.5, "chi": 1, "gamma": 1, "allocation": allocation}
        return evaluate(Problem(instance, model="median", **options), ["b", "c"]).cost

    assert cost([9, 1, 2, 9]) == 2 * (10 + 1 + 5 + 2 + 10)
    assert cost([9, 1, 7, 9]) == 2 * (10 + 1 + 20)


@pytest.mark.parametrize("heading", ["handling_cost", "Handling cost (€/t)", "handling per ton"])
def test_a_column_is_read_and_survives_json(tmp_path, heading):
    instance = with_column(tmp_path, heading, ["1,5", "", "7"])
    assert instance.handling_cost.tolist() == [1.5, 0, 7]
    assert not instance.warnings
    (path := tmp_path / "again.json").write_text(to_json(instance))
    assert read(path, first=2).handling_cost.tolist() == [1.5, 0]
    assert read(path, handling_cost=3).handling_cost.tolist() == [3, 3, 3]
    without = replace(instance, handling_cost=None)
    assert read(path, handling_cost=0).digest == without.digest != instance.digest
    assert "not applied" in Problem(instance, model="center").warnings[0]


@pytest.mark.parametrize("heading", ["handling cost per year", "handling", "handlng_cost"])
def test_a_column_that_may_be_something_else_gets_a_warning(tmp_path, heading):
    instance = with_column(tmp_path, heading, ["1", "2", "3"])
    assert instance.handling_cost is None
    assert f"{heading!r} is not used" in instance.warnings[0]


@pytest.mark.parametrize(("cell", "cause"), [("low", "not a number"), ("-1", "negative")])
def test_faulty_costs_stop_only_what_would_apply_them(tmp_path, cell, cause):
    instance = with_column(tmp_path, "handling cost", ["1", cell, "3"])
    data = json.loads(to_json(instance)) | {"handling_cost": [1, -1 if cell == "-1" else cell, 3]}
    (path := tmp_path / "faulty.json").write_text(json.dumps(data))
    for each, place in ((instance, "row 3, column 4"), (read(path), "handling_cost, row 2")):
        with pytest.raises(InputError, match=f"{place}: .*{cause}.*--handling-cost 0"):
            Problem(each, p=1)
        assert evaluate(Problem(each, model="center"), each.nodes[:1]).cost > 0
    assert Problem(read(path, handling_cost=0), model="median", p=1).p == 1


@pytest.mark.parametrize("cost", [-1, float("nan"), float("inf"), "3"])
def test_one_cost_for_all_must_be_a_number(cost):
    with pytest.raises(InputError, match="handling cost must be a number of 0 or more"):
        read(ROOT / "examples/brazil", handling_cost=cost)
