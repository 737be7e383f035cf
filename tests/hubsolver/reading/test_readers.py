import json

import numpy as np
import pytest

from hubsolver import InputError, Problem, Settings, generate, read
from hubsolver.reading.jsonfile import to_json


@pytest.mark.parametrize("name", ["cab25-pairs.txt", "okelly.txt", "25.3.4"])
def test_all_cab_layouts_are_one_network(data, tmp_path, name):
    (tmp_path / "renamed").write_bytes((data / "cab" / name).read_bytes())
    matrices, other = read(data / "cab/CAB25.txt"), read(tmp_path / "renamed")
    assert (other.flow == matrices.flow).all()
    assert other.distance == pytest.approx(matrices.distance, abs=1e-3)


def test_an_ap_file_says_what_was_assumed(data):
    instance = read(data / "ap/10.3")
    problem = Problem(instance)
    assert (problem.model, problem.p, problem.chi, problem.alpha, problem.gamma) == (
        "median",
        3,
        3,
        0.75,
        2,
    )
    assert "× 0.001" in instance.notes[0]
    assert read(data / "ap/10.3", distance_scale=1).distance == pytest.approx(
        1000 * instance.distance
    )
    assert Problem(instance, model="fuzzy").warnings


def test_json_keeps_an_instance_whole(tmp_path):
    (tmp_path / "a.json").write_text(to_json(generate(7)))
    assert read(tmp_path / "a.json").digest == generate(7).digest
    assert (read(tmp_path / "a.json").coordinates == generate(7).coordinates).all()


GOOD = {"nodes": ["a", "b"], "distance": [[0, 1], [2, 0]], "flow": [[0, 3], [4, 0]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(GOOD)[:-9], r"line 1, column \d+"),
        (json.dumps(GOOD | {"flow": [[0, -3], [4, 0]]}), "flow, row 1, column 2: -3 is negative"),
        (
            json.dumps(GOOD | {"flow": [[0, np.nan], [4, 0]]}),
            "row 1, column 2: nan is not a finite",
        ),
        (json.dumps(GOOD | {"flow": [[0, "3"], [4, 0]]}), "row 1, column 2: '3' is not a number"),
        (json.dumps(GOOD | {"flow": [[0, 3], [4]]}), "flow, row 2: 1 values"),
        (json.dumps(GOOD | {"distance": [[5, 1], [2, 0]]}), "to itself is not 0"),
        (json.dumps(GOOD | {"nodes": ["a", "a"]}), "'a' appears 2 times"),
        (json.dumps(GOOD | {"fixed_costs": [1, 2]}), "did you mean 'fixed_cost'"),
        (json.dumps(GOOD | {"format": 2}), "format 2 is not known"),
        ("2\n0 0\n3 4\n1 2\n3", "line 5: the file ends after 7 numbers"),
        ("2\n0 0\n3 x4\n", "line 3: 'x4' is not a number"),
        ("1 1 0 0\n1 2 5 9\n2 1 5 9\n", "every pair"),
        ("99999\n1 2\n", "99,999 nodes, but an instance has 2 to 2,000"),
        ("", "not an instance"),
    ],
)
def test_a_bad_file_is_named_with_place_and_cause(tmp_path, text, message):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=f"bad: .*{message}"):
        read(tmp_path / "bad")


def test_settings_survive_their_file(tmp_path):
    tuned = Settings(method="ga", population=3, discounts={"alpha": 0.2}, origin={"study": "007"})
    (tmp_path / "s.yaml").write_text(tuned.to_yaml())
    assert Settings.from_file(tmp_path / "s.yaml") == tuned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("populaton: 5", "populaton: unknown key; did you mean 'population'"),
        ("mutation: 2", "mutation: should be less than or equal to 1"),
        ("mutation: 1\nmutation: 0", "line 2, column 1: 'mutation' is given twice"),
        ("format: 2", "format 2 is not known"),
    ],
)
def test_bad_settings_are_refused(tmp_path, text, message):
    (tmp_path / "s.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        Settings.from_file(tmp_path / "s.yaml")
