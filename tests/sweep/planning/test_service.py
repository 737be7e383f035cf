"""Delivery times, rounding, and a planner's report on paper."""

import subprocess
from dataclasses import asdict

import pytest
from playwright.sync_api import expect

from hubsolver import Problem, evaluate, generate
from hubsolver.core.delivery import Standards
from hubsolver.core.service import Places
from sweep.report.table import Table, money, roughly, rounded
from tests import plain
from tests.browser import opened
from tests.here import planned
from tests.processes import ROOT, answer, hubsweep, rows, tool

CASES = ROOT / "tests/cases"
FACTORS = "--alpha", 0.75, "--chi", 1, "--gamma", 1


@pytest.mark.parametrize(
    ("model", "allocation"),
    [(m, "multiple") for m in ("fuzzy", "crisp", "median", "center")] + [("median", "single")],
)
def test_delivery_times_equal_the_plain_ones(model, allocation):
    problem = Problem(generate(14, 3), model=model, allocation=allocation, existing=["4"])
    network = evaluate(problem, ["2", "9"])
    hours = asdict(Places(network, Standards(None, 17, 1.5)).service().hours)
    for name, expected in plain.delivery_hours(network, 17, 1.5).items():
        assert hours[name] == pytest.approx(expected)
    assert 0 < hours["share_within"]["slowest"] < hours["share_within"]["fastest"]


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([2_345_678_901.23], ["2,345,678,901"]),
        ([500, 20], ["500", "20"]),
        ([100_000.2, 100_000.4], ["100,000.2", "100,000.4"]),
        ([38.32025], ["38.32"]),
    ],
)
def test_amounts_are_rounded_to_what_matters(values, cells):
    table = rounded(Table("", ["cost"], [[money(value)] for value in values]))
    assert [cell for (cell,) in table.rows] == cells
    assert roughly(2_000_100, 2_000_200) != roughly(2_000_200, 2_000_100)


def test_a_column_that_another_case_uses_is_not_called_unused(tmp_path):
    (tmp_path / "nodes.csv").write_text("name,x,y\nA,0,0\nB,500,0\n")
    (tmp_path / "flows.csv").write_text("origin,destination,a,b,c\nA,B,1,2,3\nB,A,4,5,6\n")
    notes = [
        note for note in planned(tmp_path, "p=1", "flow_column=[a,b]").notes if "not used" in note
    ]
    assert [note.rpartition(": ")[2] for note in notes] == ["column 'c' is not used"]


@pytest.mark.system
def test_the_command_tells_the_nearest_hub_from_the_one_in_use_and_what_a_fleet_cost_holds(
    tmp_path,
):
    options = "--model", "median", *FACTORS, "--p", 2, "--cover", 150, "--hub-hours", 2
    shown = hubsweep("solve", CASES / "cover-worst-km/net", *options, "--out", tmp_path).stdout
    assert "400 km at worst (X)" in shown
    assert "has a hub within 150 km (at worst 100 km, X)" in shown
    hours = answer("solve", CASES / "cover-worst-km/net", *options)["service"]["hours"]
    used = [row for row in rows(tmp_path / "routes.csv") if float(row["flow"])]
    assert max(float(row["hours_likely"]) for row in used) == pytest.approx(
        hours["worst"]["likely"], abs=1e-3
    )
    options = "--model", "center", *FACTORS, "--hubs", "B,C", "--fleet", "fleet.yaml"
    shown = hubsweep("evaluate", "net", *options, cwd=CASES / "center-fleet").stdout
    assert "without fixed and handling costs" in shown


@pytest.mark.system
def test_a_report_prints_every_column_and_finds_places(tmp_path, page):
    keys = "p=5..7", "baseline=[São Paulo,Recife]", f"fleet={ROOT}/examples/brazil-fleet.yaml"
    hubsweep(
        "run",
        ROOT / "examples/brazil",
        *keys,
        "demand_spread=0.2",
        "demand_seed=1..10",
        cwd=tmp_path,
    )
    with opened(page, tmp_path / "runs/brazil/report.html"):
        # The chart and the map show what the advice rests on.
        expect(page.locator("#headline")).to_contain_text("Keep today's network")
        expect(page.locator("#answer figcaption")).to_contain_text("The fleet's running cost")
        expect(page.locator("#scenarios [aria-pressed=true]")).to_have_text("Today")
        for paper in ("A4", "Letter"):
            page.pdf(path=tmp_path / "report.pdf", format=paper)
            command = [tool("pdftotext"), "-raw", tmp_path / "report.pdf", "-"]
            printed = "".join(subprocess.check_output(command, text=True).split())
            wanted = page.locator("body > .scroll :is(th, td)").all_text_contents()
            assert len(wanted) > 200
            for text in [*wanted, "What was assumed", "About the fleet", "The speeds are"]:
                assert "".join(text.split()) in printed
            assert "Pointataplace" not in printed
        for typed in ("sao paulo", "SaoPaulo "):
            page.fill("#find", typed)
            page.press("#find", "Enter")
            expect(page.locator("#panel h3")).to_have_text("São Paulo")
        expect(page.locator("#panel th").nth(4)).to_have_text("hours")
        page.fill("#find", "Atlantis")
        page.press("#find", "Enter")
        expect(page.locator("#missing")).to_contain_text("No place is called")
