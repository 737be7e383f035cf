"""Tables as people hold them: the right cost, or a message that leads to it."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from hubsolver import InputError, read
from sweep.cli import app

CASES = Path(__file__).with_name("cases")
CIRCLES = 369_512.35  # The cost with great circles,
ROADS = 445_000.0  # and with the roads' distances.
NODES = "--nodes nodes.csv --flows"
INLINE = " ".join(
    f"--column {end}{role}={letter}_{word}"
    for end, letter in (("origin", "a"), ("destination", "b"))
    for role, word in (("", "town"), ("_latitude", "north"), ("_longitude", "east"))
)


def both(file):
    return f"--flows {file} --distances {file}"


def evaluated(options):
    usual = "evaluate --json --hubs Ash,Birch --model median --chi 1 --alpha 0.5 --gamma 1"
    arguments = shlex.split(f"{usual} {options}")
    return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)


# A case's folder, its options, the cost, and what the warnings must say if there are to be any.
READ = [
    ("affixed-labels", f"{NODES} fromto.csv", CIRCLES, ""),
    ("affixed-labels", f"{NODES} suffix.csv", CIRCLES, ""),
    ("affixed-labels", f"{NODES} turned.csv --chi 3 --gamma 2", 870_309.40, ""),
    ("band-as-distance", f"{NODES} market.csv", CIRCLES, ""),
    ("band-as-distance", f"{both('gravity.csv')} --column distance=sep", ROADS, ""),
    ("band-as-distance", "--flows fares.csv --column distance=fare", 59_550, ""),
    ("blocks-in-one-sheet", "stacked.xlsx", ROADS, ""),
    ("blocks-in-one-sheet", f"stacked.xlsx {both('Data')}", ROADS, ""),
    ("blocks-in-one-sheet", f"beside.xlsx {both('Data')}", ROADS, ""),
    ("blocks-in-one-sheet", both("stacked.csv"), ROADS, ""),
    ("both-ways-in-a-row", f"{NODES} pairs.csv --flow-column flow_out", 141_272.15, "return_flow=flow_back"),
    ("end-headings", f"{NODES} vonnach.csv --column origin=Von --column destination=Nach --column flow=Menge", CIRCLES, ""),
    ("hubs-by-code", f"{NODES} flows.csv --hubs AAX,BBX", CIRCLES, ""),
    ("hubs-by-code", f"{NODES} flows.csv --existing AAX --hubs Birch", CIRCLES, ""),
    ("hubs-by-code", "--nodes zones.csv --flows zone-flows.csv", CIRCLES, ""),
    ("inline-coordinates", "--flows plain.csv", CIRCLES, ""),
    ("inline-coordinates", "--flows plain.csv --nodes plain.csv", CIRCLES, ""),
    ("inline-coordinates", f"--flows own.csv {INLINE}", CIRCLES, ""),
    ("json-tables", "--nodes nodes.json --flows flows.json", CIRCLES, ""),
    ("json-tables", f"{NODES} flows.csv --distances table.json --distance-unit m", ROADS, ""),
    ("keyed-capacities", f"{NODES} flows.csv --fixed-costs costs.csv", CIRCLES + 3000, ""),
    ("keyed-capacities", f"{NODES} flows.csv --fixed-costs costs-by-name.csv", CIRCLES + 3000, ""),
    ("keyed-capacities", f"{NODES} flows.csv --capacities capacities.csv --allocation single", 557_903.10, ""),
    ("labels-without-count", "bare.txt --hubs 1,2", 359_050, "name them in a line above"),
    ("labels-without-count", "labelled.txt --hubs 1,2", ROADS, ""),
    ("node-called-all", f"{NODES} flows.csv --hubs AAX,BBX", CIRCLES, ""),
    ("node-called-all", f"{both('both.csv')} --hubs AAX,BBX", ROADS, "'ALL' is taken as a place"),
    ("node-called-all", "--flows flows-matrix.csv --distances km-matrix.csv", ROADS, "as a place"),
    ("node-headings", "--nodes orte.csv --flows flows.csv --column name=Ort --column latitude=Breite --column longitude=Länge", CIRCLES, ""),
    ("node-headings", "--nodes stops.csv --flows flows.csv", CIRCLES, ""),
    ("node-headings", "--nodes rent.csv --flows flows.csv --column fixed_cost=Miete", CIRCLES + 3000, ""),
    ("period-hides-flow", f"{NODES} weekly.csv", CIRCLES, ""),
    ("period-hides-flow", f"{NODES} daily.csv", CIRCLES, ""),
    ("period-hides-flow", f"{NODES} daily.csv --column flow=crates_day", CIRCLES, ""),
    ("placeless-nodes", "--nodes empty.csv --flows flows.csv --where origin!=Other", CIRCLES, ""),
    ("placeless-nodes", "--nodes nan.csv --flows flows.csv --unknown-nodes drop", CIRCLES, "1 row, with 4 of the flow of 394 (1.0%)"),
    ("serial-as-flow", f"{NODES} rides.csv --flow-column rows", 23_496.13, ""),
    ("serial-as-flow", f"{NODES} waybills.csv --column flow=rows", 23_496.13, ""),
    ("unit-against-coordinates", f"{NODES} flows.csv --distances a.csv --distance-unit km", 229_705, "--distance-unit mi"),
    ("unit-against-coordinates", f"{NODES} flows.csv --distances a.csv --distance-unit mi", 369_674.36, ""),
    ("unit-against-coordinates", f"{NODES} flows.csv --distances b.csv", ROADS, "--distance-unit m"),
    ("unit-against-coordinates", f"{NODES} flows.csv --distances c.csv", ROADS, ""),
    ("unknown-nodes", f"{NODES} flows.csv --unknown-nodes drop", CIRCLES, "('Fir', 'Gum', 'Hazel'): 3 rows"),
    ("xy-degrees", f"{NODES} flows.csv --distance-unit km", 4013.69, ""),
    ("xy-degrees", f"{NODES} flows.csv --column longitude=X --column latitude=Y", CIRCLES, ""),
    ("zero-for-idle-distance", f"--nodes nodes.csv {both('idle.csv')}", 308_685.90, ""),
    ("zero-for-idle-distance", both("repeat.csv"), ROADS, ""),
]  # fmt: skip

# Likewise with what the refusal must say, and the cost that the options in it lead to.
REFUSED = [
    ("band-as-distance", both("market.csv"), "no column holds distances.*DISTANCE_GROUP", None),
    ("band-as-distance", both("fares.csv"), "a class or a price is none", None),
    ("band-as-distance", both("gravity.csv"), "'mass', 'sep'", ROADS),
    ("both-ways-in-a-row", f"{NODES} pairs.csv", "may be the way back", CIRCLES),
    ("end-headings", f"{NODES} vonnach.csv", "'Von' and 'Nach'", CIRCLES),
    ("end-headings", "--nodes ids.csv --flows se.csv", "'s_town_id' and 'e_town_id'", CIRCLES),
    ("inline-coordinates", "--flows moved.csv", "row 13.*'Elm' has two places", None),
    ("node-headings", "--nodes orte.csv --flows flows.csv", "^orte.csv.*'Ort', 'Breite'", CIRCLES),
    ("node-headings", "--nodes orte.csv --flows flows.csv --column latitude=Breit", "did you mean 'Breite'", None),
    ("placeless-nodes", "--nodes nan.csv --flows flows.csv", "no coordinates .* 'Other'", CIRCLES),
    ("serial-as-flow", f"{NODES} rides.csv", "'Duration', 'Scooter #'.*--flow-column rows", None),
    ("serial-as-flow", f"{NODES} waybills.csv", "'Waybill No'.*--flow-column rows", None),
    ("unit-against-coordinates", f"{NODES} flows.csv --distances a.csv", "give --distance-unit mi", None),
    ("xy-degrees", f"{NODES} flows.csv", "look like degrees", CIRCLES),
    ("unknown-nodes", f"{NODES} flows.csv", "row 14.*3 rows, with 6 of the flow of 396", CIRCLES),
    ("wrong-blame", "--nodes headless.csv --flows flows.csv", "^headless.csv.*no header row", CIRCLES),
    ("wrong-blame", f"{NODES} vonnach.csv --flow-column Menge", "not known as origin", CIRCLES),
    ("wrong-blame", "--nodes flows.csv --flows nodes.csv", "^flows.csv.*like a table of flows", None),
]  # fmt: skip


@pytest.mark.parametrize(("case", "options", "cost", "warning"), READ)
def test_it_gives_the_right_cost(monkeypatch, case, options, cost, warning):
    monkeypatch.chdir(CASES / case)
    found = evaluated(options)
    assert found["cost"] == pytest.approx(cost, abs=0.006)
    assert warning in " ".join(found["warnings"])
    assert bool(warning) == bool(found["warnings"]), found["warnings"]


@pytest.mark.parametrize(("case", "options", "message", "cost"), REFUSED)
def test_it_is_refused_with_advice_that_works(monkeypatch, case, options, message, cost):
    monkeypatch.chdir(CASES / case)
    with pytest.raises(InputError, match=message) as refusal:
        evaluated(options)
    if cost:
        advice = re.findall(r"--column [^\s;]+|--unknown-nodes drop", str(refusal.value))
        assert evaluated(" ".join([options, *advice]))["cost"] == pytest.approx(cost, abs=0.006)


@pytest.mark.parametrize(
    "values",
    [range(880_001, 880_013), [4100 + 37 * i for i in range(12)], [f"€{7 * i}" for i in range(12)]],
)
def test_values_alone_can_show_that_a_column_is_no_flow(values):
    flows = (
        pd.read_csv(CASES / "hubs-by-code/flows.csv").drop(columns="flow").assign(zork=list(values))
    )
    with pytest.raises(InputError, match="none of 'zork' is clearly one"):
        read(nodes=CASES / "hubs-by-code/nodes.csv", flows=flows)


NONSENSE = st.text("bcdfgqzщжλ北", min_size=4, max_size=8)


@settings(max_examples=150)
@given(
    st.lists(NONSENSE, min_size=8, max_size=8, unique=True),
    st.integers(0, 9999),
    st.booleans(),
    st.booleans(),
)
def test_any_headings_in_any_order_are_read_by_name_and_never_misread(
    words, seed, as_matrix, with_roads
):
    rng = np.random.default_rng(seed)
    names = list("PQRST")
    nodes = pd.DataFrame(
        {"name": names, "latitude": rng.uniform(40, 55, 5), "longitude": rng.uniform(0, 20, 5)}
    )
    nodes["fixed_cost"] = rng.integers(100, 900, 5)
    pairs = pd.DataFrame(
        [(a, b) for a in names for b in names if a != b], columns=["origin", "destination"]
    )
    pairs["flow"] = rng.integers(1, 99, 20)
    pairs["distance"] = rng.integers(1500, 2500, 20)

    def instance(headings, **options):
        def table(frame):
            return frame[rng.permutation(frame.columns)].rename(columns=headings)

        def matrix(column):
            return pairs.pivot(index="origin", columns="destination", values=column).fillna(0)

        flows, roads = (matrix("flow"), matrix("distance")) if as_matrix else (table(pairs),) * 2
        return read(
            nodes=table(nodes), flows=flows, distances=roads if with_roads else None, **options
        )

    right = instance({})
    headings = dict(zip([*nodes, *pairs], words, strict=True))
    roles = [*nodes, *([] if as_matrix else pairs.columns[: 4 if with_roads else 3])]
    assert (
        instance(headings, column={role: headings[role] for role in roles}).digest == right.digest
    )
    try:
        guessed = instance(headings)
    except InputError as refusal:
        assert "--column" in str(refusal)
    else:
        assert guessed.digest == right.digest or "--column" in " ".join(guessed.warnings)
