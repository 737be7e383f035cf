"""Ordinary input that was once misread, refused with wrong advice, or ended in a traceback."""

import json
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import InputError, Problem, Settings, evaluate, generate, read, solve
from hubsolver.core.files.documents import parse_yaml
from sweep.engine import cluster
from sweep.engine.failures import Failure, SlowStart
from sweep.pipeline import prepare
from sweep.report.canvas import Figure, panels, short
from sweep.study.schema import Cases, Study, Tune
from sweep.study.spelling import as_keys
from tests.here import designed, planned
from tests.processes import ROOT
from tracking.entry import Entry, Run

CASES = ROOT / "tests/cases"
ANNEAL = f"solver={ROOT}/examples/solvers/anneal.py:anneal"


def tables(case, nodes="nodes.csv", **options):
    return read(nodes=CASES / case / nodes, flows=CASES / case / "flows.csv", **options)


def cost(instance, *hubs):
    return evaluate(Problem(instance, model="median", chi=1, gamma=1, alpha=0.2), hubs).cost


@pytest.mark.parametrize(
    ("reading", "message"),
    [
        (lambda: read(CASES / "cab-with-extras/four.txt"), "line 13: .* two 4 × 4 matrices"),
        (lambda: read(CASES / "cab-with-extras/tail.txt"), "line 15: .*--capacities"),
        (lambda: read(CASES / "cab-with-extras/head.txt"), "lines 2 to 8"),
        (lambda: tables("feet"), "if feet, --distance-scale 0.0003048"),
        (lambda: tables("feet", distance_unit="ft"), "--distance-scale 0.0003048"),
        (lambda: tables("geojson-areas", "zones.geojson"), "areas .* must be points"),
        (lambda: tables("idle-bad-node"), "beyond ±90.*--only-named"),
        (lambda: tables("nodes-across"), "nodes run across the columns"),
        (lambda: tables("feet", column={"x": "y_coord", "y": "Y_coord"}), "both the x and the y"),
        (lambda: tables("feet", column={"origin": "flow", "flow": "flow"}), "cannot hold both"),
    ],
)
def test_a_refusal_gives_true_advice(reading, message):
    with pytest.raises(InputError, match=message):
        reading()


def test_the_advice_and_the_ids_give_the_right_costs(tmp_path):
    feet = tables("feet", distance_scale=0.0003048)
    assert cost(feet, "Ash", "Birch") == pytest.approx(17_410.62, abs=0.01)
    expected = pytest.approx(709_035.09, abs=0.01)
    assert cost(tables("idle-bad-node", only_named=True), "Ash", "Birch") == expected
    known = tables("hub-by-unused-id")
    assert cost(known, 11, 12) == expected
    features = [
        {"type": "Feature", "id": name, "geometry": {"type": "Point", "coordinates": point}}
        for name, point in zip(known.nodes, known.coordinates.tolist(), strict=True)
    ]
    collection = {"type": "FeatureCollection", "bbox": [4, 44, 16, 53], "features": features}
    (tmp_path / "n.geojson").write_text(json.dumps(collection))
    assert cost(tables("feet", tmp_path / "n.geojson"), "Ash", "Birch") == expected


def test_vehicles_of_equal_cost_per_ton_are_mixed_within_the_tolerance():
    problem = Problem(read(ROOT / "examples/brazil"), fleet=CASES / "fleet-hang/fleet.yaml")
    network = evaluate(problem, ["Recife", "Manaus"])
    fleet_plan = network.fleet_plan
    assert fleet_plan.slack < 0.005
    assert ("more than the best mix" in network.warnings[-1]) == (fleet_plan.slack > 1e-4)
    expected_load = fleet_plan.chance * fleet_plan.load
    assert 1 <= fleet_plan.total / (0.1 * expected_load @ fleet_plan.km) < 1.001


@pytest.mark.parametrize(
    "override",
    [
        ["data=~nobody9/x", "file=a.json", "generate=null"],
        ["solver=~nobody9/x.py:f"],
        [ANNEAL, "parameters.cooling=nan"],
        ["alpha=&a [*a]"],
        ["p=!!int [1]"],
    ],
)
def test_a_bad_value_is_refused(override):
    with pytest.raises(InputError):
        planned("smoke", *override)


def test_other_spellings_of_ranges_are_taken_and_a_repeated_key_is_named():
    assert [case.options.p for case in planned("smoke", "p=[3..5]", "generate=9").cases] == [
        3,
        4,
        5,
    ]
    ranges = designed("smoke", "tune.ranges.population=2..20").searches[0].space.ranges
    assert ranges["population"].values == (2, 20)
    assert "only the last counts: p=3" in planned("smoke", "p=2", "p=3").file.notes[0]
    with pytest.raises(InputError, match="should be a number"):
        designed("annealing", "tune.ranges.cooling=[nan,1]")


VALUES = st.sampled_from(
    [
        "0",
        "1",
        "3",
        "-1",
        "0.5",
        "1e10",
        "1e400",
        "1e-320",
        "nan",
        ".inf",
        "null",
        "true",
        "x",
        "~x/y",
        "''",
        "[]",
        "{}",
        "[1,2]",
        "[[1]]",
        "[nan,1]",
        "[null]",
        "{a:",
        "1}",
        "2..4",
        "4..2",
        "!!set",
        "!!binary",
        "&a[*a]",
        "free",
        "1,2",
        "0,5",
        "99999999999999999999",
    ]
)
KEYS = st.sampled_from(
    [*Study.model_fields, *Cases.model_fields, *Settings.model_fields]
    + [f"tune.{key}" for key in [*Tune.model_fields, "ranges.mutation", "discounts.alpha"]]
    + ["limit.seconds", "limit.evaluations", "replicates.ga1", "transport.leg_curve", "cases.0"]
)


@settings(max_examples=600)
@given(st.lists(st.tuples(KEYS, VALUES), min_size=1, max_size=2), st.booleans())
def test_any_override_or_key_of_a_study_ends_in_a_plan_or_a_refusal(pairs, is_in_file):
    pairs = [(key, value.replace("\u00a0", " ")) for key, value in pairs]
    study = {"cases": [{"generate": 6, "p": 2}]}
    overrides = [f"{key}={value}" for key, value in pairs]
    for plan in (planned, designed):
        with suppress(InputError):
            if is_in_file:
                key, value = pairs[0]
                holder = study["cases"][0] if key in Cases.model_fields else study
                holder[key] = parse_yaml(value, "study")
            plan(study, *overrides[is_in_file:])


NUMBERS = st.sampled_from([0, 1, 8.5, -1, 1e-320, 1e-11, 1e14, 1e300, "x", None, float("nan")])


@settings(max_examples=200)
@given(NUMBERS, st.lists(st.tuples(NUMBERS, NUMBERS), max_size=2))
def test_any_fleet_ends_in_a_cost_or_a_refusal(dispatches, vehicles):
    listed = [{"name": f"v{i}", "capacity": c, "per_km": r} for i, (c, r) in enumerate(vehicles)]
    with suppress(InputError):
        problem = Problem(generate(4), fleet={"dispatches": dispatches, "vehicles": listed})
        assert all(evaluate(problem, [1]).fleet_plan.counts.sum(axis=1) > 0)


def test_a_name_never_spoils_an_svg_file_or_a_key_in_mlflow():
    figure = Figure("", "")
    with panels(figure, 1) as (ax,):
        ax.set_title(short("a\ufffeb"))
    assert ElementTree.fromstring(figure.saved("svg")).tag.endswith("svg")
    run = Run.of(Entry("k", "n", "case", params={"गति": 1}), 0, None, {})
    assert list(run.params) == ["गत_u093f"]


def test_a_users_own_tracking_module_is_named(tmp_path):
    (tmp_path / "tracking.py").touch()
    done = subprocess.run([sys.executable, "-c", "import sweep"], cwd=tmp_path, capture_output=True)
    assert b"tracking.py hides hubsweep's own package" in done.stderr


def test_a_slow_ray_is_started_again_and_then_explained(monkeypatch):
    class NeverUp:
        def __init__(self, *_):
            starts.append(self)

        def receive(self, backlog):
            raise SlowStart

        def close(self): ...

    starts = []
    monkeypatch.setattr(cluster, "DriverProcess", NeverUp)
    workers = cluster.Cluster("local", 1, {"a": generate(3)}, print)
    assert workers.receive(1) == workers.receive(1) == []
    with pytest.raises(Failure, match="--workers 0"):
        workers.receive(1)
    assert len(starts) == 3


MEDIAN = {"model": "median", "p": 2, "chi": 1, "gamma": 1, "alpha": 0.2}


def with_distances(case, distances="distances.csv", **options):
    return read(flows=CASES / case / "flows.csv", distances=CASES / case / distances, **options)


def test_na_among_numbers_is_an_empty_cell_and_may_still_be_a_name(tmp_path):
    instance = with_distances("missing-as-na", "flows.csv", nodes=CASES / "missing-as-na/nodes.csv")
    result = solve(Problem(instance, **MEDIAN))
    assert (result.hubs, result.cost) == (("Birch", "Dale"), pytest.approx(29_076))
    assert any("NA in the place of a number" in note for note in instance.notes)
    (tmp_path / "m.csv").write_text(",NA,Ash\nNA,NA,500\nAsh,500,NA\n")
    named = read(flows=tmp_path / "m.csv", distances=tmp_path / "m.csv")
    assert (named.nodes, named.flow.tolist()) == (("NA", "Ash"), [[0, 500], [500, 0]])


def test_a_matrix_with_names_only_on_top_may_have_a_blank_diagonal():
    result = solve(Problem(with_distances("matrix-names-on-top-only"), **MEDIAN))
    assert (result.hubs, result.cost) == (("Ash", "Cedar"), pytest.approx(29_285))


@pytest.mark.parametrize("distances", ["distances.csv", "flows.csv"])
def test_a_second_column_of_labels_is_refused_as_such(distances):
    with pytest.raises(InputError, match="row 1, column 2: 'index' has a column but no row"):
        with_distances("matrix-with-index-column", distances)


def test_row_numbers_before_the_names_of_a_matrix_are_passed_over(tmp_path):
    """As pandas writes it after reset_index()."""
    (tmp_path / "m.csv").write_text(",index,Ash,Elm,Oak\n0,Ash,0,5,7\n1,Elm,4,0,6\n2,Oak,8,9,0\n")
    instance = read(flows=tmp_path / "m.csv", distances=tmp_path / "m.csv")
    assert instance.nodes == ("Ash", "Elm", "Oak")
    assert instance.flow.tolist() == [[0, 5, 7], [4, 0, 6], [8, 9, 0]]


@pytest.mark.parametrize(
    "text",
    ["Ash,Elm,Oak\nAsh,0,5,7\nElm,4,0,6\nOak,8,9,0\n", "from,to,value\n1,Ash,Elm,5\n2,Elm,Ash,4\n"],
)
def test_row_names_without_a_heading_are_refused_with_advice_that_works(tmp_path, text):
    """As R's write.table writes them."""
    table = tmp_path / "t.csv"
    table.write_text(text)
    with pytest.raises(InputError, match=r"row 2, column 4: .* row names needs a heading"):
        read(flows=table, distances=table)
    table.write_text(f"name,{text}")
    assert read(flows=table, distances=table).flow[0, 1] == 5


def test_rows_with_coordinates_but_no_names_are_refused_as_such():
    ends = {"origin": "Start", "destination": "End"}
    axes = {"latitude": "Lat", "longitude": "Lon"}
    columns = {f"{end}_{axis}": f"{ends[end]}_{axes[axis]}" for end in ends for axis in axes}
    with pytest.raises(InputError, match="no names of their origins and destinations"):
        read(flows=CASES / "trips-without-names/flows.csv", column=columns)


def test_a_name_needs_no_accents_or_case_if_only_one_place_fits():
    brazil = read(ROOT / "examples/brazil")
    assert evaluate(Problem(brazil), ["sao paulo", "GOIANIA"]).hubs == ("São Paulo", "Goiânia")
    twins = replace(generate(3), nodes=["Pará", "Para", "Ash"])
    assert twins.indices(["Para"]) == [1]
    with pytest.raises(InputError, match="no node is named 'para'"):
        twins.indices(["para"])


@pytest.mark.parametrize(
    ("said", "in_a_study"),
    [
        ("name one with --flows", "name one with flows=TABLE"),
        ("give --distance-unit m, and if", "give distance_unit=m, and if"),
        ("so --only-named would leave it out", "so only_named=true would leave it out"),
        (
            "as in --column 'origin=Von Ort' --column x=2",
            "as in column='origin=Von Ort' column=x=2",
        ),
        ("--where year=2024, or with --sum-over year", "where=year=2024, or with sum_over=year"),
        ("Give --decimal . or --decimal , to", "Give decimal=. or decimal=, to"),
        ("the heading '--flows', or --workers 0", "the heading '--flows', or --workers 0"),
    ],
)
def test_a_study_spells_options_as_its_keys(said, in_a_study):
    assert as_keys(said) == in_a_study


def test_a_studys_advice_can_be_followed_as_it_is_spelled(tmp_path):
    def checked(*keys):
        return prepare("run", CASES / "distance-limits/city.json", ["p=2", *keys], tmp_path, None)

    with pytest.raises(InputError, match=r"give direct_below=400 max_access=1000$") as refusal:
        checked()
    notes = checked(*str(refusal.value).split()[-2:]).notes
    assert "direct_below=" in " ".join(notes)
    assert "--" not in " ".join([*notes, *planned(ROOT / "examples/brazil", "p=2").notes])
