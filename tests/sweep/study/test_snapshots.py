"""A study's snapshot reads back as the same study."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hubsolver import generate
from sweep.engine.monitor import Monitor
from sweep.study.plan import plan_study
from sweep.workspace.folder import OpenStudy
from sweep.workspace.outputs import Outputs
from sweep.workspace.snapshot import FILE, write_snapshot
from tests.here import inputs, planned
from tests.processes import ROOT

CASES = ROOT / "tests/cases"
TRICKY = ["Regional depot #4", "a: b", "007", "1.10", "NO", "null", "~", "<<", "e\u0301", "a\xa0b"]
TEXTS = st.sampled_from(TRICKY) | st.text(st.characters(codec="utf-8"), min_size=1, max_size=60)
SCALARS = TEXTS | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.booleans()
KEYS = st.sampled_from(["settings", "cases", "file", "base", "solver", "depends", "tune", "x"])


def keys_of(plan):
    return [(case.key, case.baseline, case.settings.parameters) for case in plan.cases]


def read_back(study, folder):
    cache, reader = inputs(study, ())
    plan = plan_study(cache, reader)
    write_snapshot(
        OpenStudy("s", folder, Outputs(folder), None, None, Monitor()), cache.file, reader, None
    )
    return plan, planned(folder / FILE)


@settings(max_examples=60)
@given(
    st.lists(TEXTS.filter(str.strip), min_size=4, max_size=4, unique=True),
    st.dictionaries(KEYS, SCALARS | st.dictionaries(KEYS | TEXTS, SCALARS, max_size=2), max_size=3),
)
def test_any_names_and_parameters_read_back(tmp_path_factory, names, parameters):
    folder = tmp_path_factory.mktemp("snapshot")
    (folder / "any.py").write_text("def take(search, **all): ...")
    instance = replace(generate(4), nodes=names)
    study = {
        "cases": [{"file": instance, "model": "median", "p": 2, "baseline": names[:3]}],
        "settings": [{"solver": f"{folder}/any.py:take", "parameters": parameters}],
    }
    written, read = read_back(study, folder / "study")
    assert keys_of(read) == keys_of(written)


@pytest.mark.parametrize(
    "study", ["snapshot-hash-in-name/hash.yaml", "snapshot-parameter-named-settings/ps.yaml"]
)
def test_a_snapshot_that_once_failed(study, tmp_path):
    written, read = read_back(CASES / study, tmp_path / "study")
    assert keys_of(read) == keys_of(written)
