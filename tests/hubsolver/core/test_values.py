"""Notes, errors and stop reasons have fields, and still behave as the strings that they were."""

import json
import pickle
from dataclasses import replace

import pytest
import yaml

from hubsolver import InputError, Problem, Settings, generate, solve
from hubsolver.core.notes import Note, StopReason, Subject


@pytest.mark.parametrize(
    ("value", "text"),
    [(StopReason.TOO_LARGE, "too large"), (Note("said", Subject.FLOWS, is_warning=True), "said")],
)
def test_it_prints_compares_and_serialises_as_its_text(value, text):
    assert value == text
    assert {value: 1}[text] == 1
    for shown in (str, repr, "{}".format, json.dumps, yaml.safe_dump, yaml.dump):
        assert shown(value) == shown(text)


def test_fields_survive_the_way_to_a_worker():
    note = pickle.loads(pickle.dumps(Note("said", Subject.FLOWS, is_warning=True)))
    assert (note, note.subject, note.is_warning) == ("said", Subject.FLOWS, True)
    error = pickle.loads(pickle.dumps(InputError("is empty", "a.csv", "row 3")))
    assert str(error) == "a.csv: row 3: is empty"
    assert (error.source, error.place, error.cause) == ("a.csv", "row 3", "is empty")


def test_a_stop_reason_is_a_member():
    result = solve(Problem(generate(9), p=2), Settings(max_evaluations=3))
    assert result.stop_reason is StopReason.EVALUATIONS


def test_bad_settings_raise_input_error_with_their_place():
    with pytest.raises(InputError) as caught:
        Settings(population=1)
    assert caught.value.place == "population"


def test_a_problem_can_be_replaced_in_part():
    problem = Problem(generate(9), p=2, alpha=0.2, existing=["1"])
    other = replace(problem, p=3)
    assert other.options == problem.options | {"p": 3}
    with pytest.raises(InputError, match="p is 99"):
        replace(problem, p=99)
