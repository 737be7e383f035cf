"""Stored results are reused only for the code and the arguments that gave them."""

import shutil
from pathlib import Path

import pytest

import sweep

pytestmark = pytest.mark.system


def answer(*overrides):
    (row,) = sweep.run("study.yaml", *overrides, workers=0).results.itertuples()
    return row.hubs, round(row.cost, 2)


def test_a_file_that_is_not_declared_cannot_change_a_result(case):
    case("stale-undeclared-file")
    with pytest.raises(RuntimeError, match=r"hubs\.txt.*name each file that it needs in depends"):
        answer()
    declared = "settings=[{solver: 'mine.py:take', depends: [hubs.txt]}]"
    assert answer(declared) == ("1;2", 76_623.24)
    Path("hubs.txt").write_text("4 5")
    assert answer(declared) == ("5;6", 86_204.48)


def test_results_of_a_parameter_that_was_passed_as_text_are_computed_again(case):
    case("old-enum-results")
    shutil.unpack_archive("workspace.tar.xz")  # Written by commit efbb26e.
    assert sweep.load("enum").results.hubs.tolist() == ["5;6"]
    assert answer() == ("1;2", 76_623.24)
