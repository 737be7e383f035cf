"""No option is silently ignored."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from hubsolver import InputError
from hubsolver.core.model import MODELS
from hubsolver.request import OPTIONS
from sweep.cli import app
from sweep.cli.options import flag
from tests.processes import ROOT, answer, hubsweep

IGNORED = ROOT / "tests/cases/ignored-options"

# For each option, a value that is not the default. An option without one fails its test.
VALUES = {
    "allocation": "single",
    "model_parameters": "price=3",
    "model_depends": "values.txt",
    "existing": "A",
    "alpha": 0.9,
    "chi": 0.2,
    "gamma": 0.2,
    "transport": "curve.yaml",
    "fleet": ROOT / "examples/brazil-fleet.yaml",
    "cover": 200,
    "p": 3,
    "nodes": "moved.csv",
    "flows": "doubled.csv",
    "distances": "roads.csv",
    "flow_column": "rows",
    "fixed_costs": "values.txt",
    "capacities": "values.txt",
    "handling_cost": 2,
    "first": 4,
    "distance_scale": 0.8,
    "detour": 1.3,
    "normalize_flows": None,
    "decimal": ",",
    "encoding": "cp1251",
    "where": "origin=A",
    "sum_over": "year",
    "distance_unit": "mi",
    "only_named": None,
    "column": "fixed_cost=size",
    "unknown_nodes": "drop",
    "direct_below": 900,
    "max_access": 300,
}

# The options that a model refuses, with words from the message.
REFUSED = {("allocation", model): f"not apply under {model}" for model in ("fuzzy", "crisp")}
REFUSED |= {("capacities", model): "need --allocation single" for model in MODELS}
REFUSED |= {("sum_over", model): "no column is headed 'year'" for model in MODELS}
REFUSED |= {
    (name, model): "for a model of your own"
    for name in ("model_parameters", "model_depends")
    for model in MODELS
}
REFUSED |= {("cover", model): "a cover of 200 km cannot be met" for model in MODELS}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Tables of seven places, of which the last has no flow, and other files for the options."""
    rng = np.random.default_rng(1)
    names = list("ABCDEFG")
    x = np.array([0, 200, 500, 1000, 1300, 1500, 700])
    y = rng.integers(0, 400, 7)
    nodes = pd.DataFrame({"name": names, "x": x, "y": y, "size": 5000 + x})
    ends = [(a, b) for a in names for b in names if a != b]
    pairs = pd.DataFrame(ends, columns=["origin", "destination"])
    flows = pairs[(pairs != "G").all(axis=1)].assign(flow=rng.integers(100, 999, 30) / 10)
    (tmp_path / "net").mkdir()
    tables = {
        "net/nodes.csv": nodes,
        "net/flows.csv": flows,
        "moved.csv": nodes.assign(x=x // 2),
        "doubled.csv": flows.assign(flow=2 * flows.flow),
        "roads.csv": pairs.assign(distance=rng.integers(400, 900, 42)),
    }
    for name, table in tables.items():
        table.to_csv(tmp_path / name, index=False)
    (tmp_path / "values.txt").write_text("1000 " * 7)
    shutil.copy(IGNORED / "curve.yaml", tmp_path)
    monkeypatch.chdir(tmp_path)


def solved(*options):
    arguments = ["solve", "net", "--p", "2", "--json", *map(str, options)]
    return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)


@pytest.mark.parametrize("model", list(MODELS))
@pytest.mark.parametrize("name", [name for name in OPTIONS if name != "model"])
def test_an_option_changes_the_result_or_gets_a_note_or_is_refused(folder, model, name):
    without = solved("--model", model)
    value = [] if VALUES[name] is None else [VALUES[name]]
    if refusal := REFUSED.get((name, model)):
        with pytest.raises(InputError, match=refusal):
            solved("--model", model, flag(name), *value)
        return
    given = solved("--model", model, flag(name), *value)
    if any(
        given.get(key) != without.get(key)
        for key in ("cost", "hubs", "n", "allocation", "fleet_cost")
    ):
        return
    said = {*given["notes"], *given["warnings"]} - {*without["notes"], *without["warnings"]}
    assert any(" not " in remark or flag(name) in remark for remark in said), said


@pytest.mark.system
@pytest.mark.parametrize("model", ["median", "center"])
def test_the_classic_models_warn_of_transport_options(model):
    options = "--direct-below", 900, "--max-access", 300, "--transport", "curve.yaml"
    found = answer(
        "evaluate", "five.json", "--hubs", "Birch,Elm", "--model", model, *options, cwd=IGNORED
    )
    (warning,) = found["warnings"]
    assert warning.startswith("the curves, speeds and distance limits are not applied")
    assert all(option in warning for option in options[::2])


@pytest.mark.system
def test_center_warns_of_fixed_costs_and_does_not_say_where_they_are_from():
    options = "--model", "center", "--fixed-costs", "costs.txt"
    found = answer("evaluate", "five.json", "--hubs", "Birch,Elm", *options, cwd=IGNORED)
    assert found["warnings"] == [
        "the fixed costs are not applied: center counts none (--fixed-costs)"
    ]
    assert not [note for note in found["notes"] if "costs.txt" in note]


@pytest.mark.system
def test_a_study_warns_of_its_transport_key():
    case = "p=2", "model=median", "transport.max_access=300"
    done = hubsweep("run", "five.json", *case, "--dry-run", cwd=IGNORED)
    assert "distance limits are not applied: median has none" in done.stderr


@pytest.mark.system
def test_an_experiment_without_tracking_gets_a_warning():
    done = hubsweep("solve", "five.json", "--p", 2, "--experiment", "mine", cwd=IGNORED)
    assert "--experiment is not used without --track" in done.stderr


@pytest.mark.system
def test_a_name_that_the_locale_cannot_spell_gets_one_message(tmp_path):
    (tmp_path / "s.yaml").write_bytes("name: Größe\ncases: [{generate: 8, p: 2}]".encode())
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = hubsweep("run", "s.yaml", "--dry-run", cwd=tmp_path, env=ascii_only, status=2)
    assert done.stderr.endswith("cannot spell this name. Set PYTHONUTF8=1\n")
