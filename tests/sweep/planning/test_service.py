"""Delivery times, rounding, and a planner's report on paper."""

import subprocess
from dataclasses import asdict, replace

import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from hubsolver import Problem, evaluate, generate, read, solve
from hubsolver.core.delivery import Standards
from hubsolver.core.service import Places
from sweep.report.solution import write_solution
from sweep.report.table import Table, money, roughly, rounded
from sweep.workspace.outputs import Outputs
from tests import plain
from tests.browser import opened, place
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
    keys = "p=1..20", "baseline=[sao paulo,Recife]", f"fleet={ROOT}/examples/brazil-fleet.yaml"
    hubsweep("run", ROOT / "examples/brazil", *keys, "--workers", 0, cwd=tmp_path)
    with opened(page, tmp_path / "runs/brazil/report.html"):
        # The chart and the map show what the advice rests on.
        networks = rows(tmp_path / "runs/brazil/networks.csv")
        advised = min(networks, key=lambda row: float(row["cost"]))
        expect(page.locator("#headline")).to_contain_text(advised["hubs"].split(";")[0])
        expect(page.locator("#answer figcaption")).to_contain_text("The running cost")
        expect(page.locator("#scenarios [aria-pressed=true]")).to_have_text(advised["network"])
        for paper in ("A4", "Letter"):
            page.pdf(path=tmp_path / "report.pdf", format=paper)
            command = [tool("pdftotext"), "-raw", tmp_path / "report.pdf", "-"]
            pages = subprocess.check_output(command, text=True).split("\f")
            words = " ".join(pages).split()
            wanted = page.locator("body > .scroll :is(th, td)").all_text_contents()
            assert len(wanted) > 200
            assumed = "α = 0.1", "250 dispatches", "will not match your accounts", "km/h are 60"
            for text in [*wanted, *assumed, "About the fleet", "at most 1,000 km"]:
                assert "".join(text.split()) in "".join(words)
            assert {word for text in wanted for word in text.split()} <= {*words}
            assert "Point at a place" not in " ".join(words)
        number = next(at for at, text in enumerate(pages, 1) if "Large dots are hubs" in text)
        options = "-f", str(number), "-singlefile", "-r", "60", "-png"
        subprocess.run([tool("pdftoppm"), *options, "report.pdf", "map"], cwd=tmp_path, check=True)
        pixels = 255 * imread(tmp_path / "map.png")[:, :, :3]
        for land_or_sea in ((0xFB, 0xFA, 0xF6), (0xE9, 0xF0, 0xF5)):
            assert (abs(pixels - land_or_sea) < 1.5).all(axis=2).mean() > 0.03
        for typed in ("sao paulo", "SaoPaulo ", "sao p"):
            page.fill("#find", typed)
            page.press("#find", "Enter")
            expect(page.locator("#panel h3")).to_have_text("São Paulo")
        page.get_by_role("button", name="Whole network").click()
        page.press("#find", "Enter")
        expect(page.locator("#panel th").nth(3)).to_have_text("hours")
        page.fill("#find", "Atlantis")
        page.press("#find", "Enter")
        expect(page.locator("#missing")).to_contain_text("No place is called")
        page.locator("#map").scroll_into_view_if_needed()
        page.mouse.click(*place(page, page.locator(".label.hub").first.inner_text()))
        expect(page.locator("#missing")).to_be_empty()


@pytest.mark.system
def test_the_map_names_a_code_and_gives_the_hours_of_the_way_that_most_flow_takes(tmp_path, page):
    brazil = read(ROOT / "examples/brazil")
    codes = [f"N{number}" for number in range(brazil.n)]
    coded = replace(brazil, nodes=codes, aliases=dict(zip(brazil.nodes, codes, strict=True)))
    network = solve(Problem(coded, p=3)).network
    write_solution(Outputs(tmp_path), network, Places(network), {})
    routes = [row for row in rows(tmp_path / "routes.csv") if row["origin"] == "N0"]
    with opened(page, tmp_path / "map.html"):
        page.fill("#find", "são p")
        page.press("#find", "Enter")
        expect(page.locator("#panel h3")).to_have_text("São Paulo (N0)")
        shares = [float(row["share"]) for row in routes if row["first_hub"]]
        assert min(shares) < 0.5 < max(shares)
        for row in routes:
            hours = row["hours_likely" if float(row["share"]) >= 0.5 else "direct_hours_likely"]
            shown = page.locator("#panel tr").filter(has_text=f"({row['destination']})")
            expect(shown.locator("td").last).to_have_text(f"{float(hours):.1f}")
