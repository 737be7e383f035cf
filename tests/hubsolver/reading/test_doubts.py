"""Doubtful input is refused in the same words everywhere, until an option settles it."""

import json
import re
import shlex

import pandas as pd
import pytest

from hubsolver import InputError, Problem, Settings, read
from tests.processes import invoked
from tracking.champion import Champion

MEDIAN = {"model": "median"}
# A case, its options, what the refusal names, the options that settle it, and the answer then.
DOUBTS = [
    (
        "capacities-ignored",
        MEDIAN | {"p": 2},
        "--allocation single.*--capacities none",
        "--allocation single",
        {"hubs": ["Belem", "Brasilia"]},
    ),
    (
        "capacities-ignored",
        MEDIAN | {"p": 2},
        "--capacities none",
        "--capacities none",
        {"hubs": ["Salvador", "Santos"]},
    ),
    (
        "degrees-as-km",
        {"p": 2},
        "--column longitude=x --column latitude=y.*--distance-unit km",
        "--column longitude=x --column latitude=y",
        {"cost": 6011.6},
    ),
    (
        "miles-as-km",
        {"p": 2},
        "--distance-unit mi",
        "--distance-unit mi --max-access 1000",
        {"cost": 6514.7},
    ),
    (
        "small-region",
        {"p": 2},
        "--direct-below",
        "--direct-below 0",
        {"hubs": ["Eindhoven", "Utrecht"]},
    ),
    (
        "years-added",
        MEDIAN | {"p": 1},
        "--where year=2024.*--sum-over year",
        "--where year=2024",
        {"hubs": ["Santos"], "cost": 61_552},
    ),
    (
        "years-added",
        MEDIAN | {"p": 1},
        "--sum-over",
        "--sum-over year",
        {"hubs": ["Recife"], "cost": 335_221},
    ),
]


def solved(*words):
    printed = invoked("solve", *words, "--json")
    return json.loads(next(line for line in printed.splitlines() if line.startswith("{")))


@pytest.mark.parametrize(("name", "options", "named", "settled", "expected"), DOUBTS)
def test_it_is_refused_until_it_is_settled(case, name, options, named, settled, expected):
    folder = case(name)
    flags = [word for key, value in options.items() for word in (f"--{key}", value)]
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    for way in (
        lambda: solved(".", *flags),
        lambda: Problem(read(folder), **options),
        lambda: Champion(Settings()).predict(tables, options),
    ):
        with pytest.raises(InputError, match=re.compile(named, re.IGNORECASE)):
            way()
    answer = solved(".", *flags, *shlex.split(settled))
    assert sorted(answer["hubs"]) == expected.get("hubs", sorted(answer["hubs"]))
    assert answer["cost"] == pytest.approx(expected.get("cost", answer["cost"]), rel=2e-5)


def test_the_papers_limits_are_kept_where_they_are_given(case):
    case("small-region")
    answer = solved(".", "--p", 2, "--direct-below", 400, "--max-access", 1000)
    assert "distance limits" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("heading", "values", "is_refused"),
    [
        ("Fiscal Year", ("FY23", "FY24"), True),
        ("period", (2023, 2024), True),
        ("Scenario", ("low", "high"), True),
        ("month", (1, 2), False),
        ("date", ("2024-01-01", "2024-01-02"), False),
        ("carrier", ("AA", "UA"), False),
    ],
)
def test_only_parts_of_a_whole_are_added_up_unasked(heading, values, is_refused):
    flows = pd.DataFrame({heading: values, "origin": "a", "destination": "b", "flow": [2, 3]})
    tables = {"flows": flows, "nodes": pd.DataFrame({"name": ["a", "b"], "x": [0, 900], "y": 0})}
    if is_refused:
        with pytest.raises(InputError, match="--sum-over"):
            read(**tables)
    assert read(**tables, sum_over=heading if is_refused else None).flow.sum() == 5


def test_a_code_page_is_never_guessed(case):
    case("code-page-misread")
    words = "--flows flows.csv --distances flows.csv --p 2 --model median --chi 1 --gamma 1"
    with pytest.raises(InputError, match=r"UTF-8.*--encoding.*cp1252"):
        solved(*words.split())
    answer = solved(*words.split(), "--alpha", 0.2, "--encoding", "cp1250")
    assert (answer["hubs"], answer["cost"]) == (["Děbrany", "Tůňka"], pytest.approx(87_727.40))
