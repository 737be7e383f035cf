"""The report and MLflow's UI in a real browser, with names that try to be more than text."""

import math
import re
import signal
import subprocess

import pytest
import yaml
from playwright.sync_api import expect

from sweep.report.latex import latex_table
from sweep.report.table import Table
from tests.browser import opened, place
from tests.processes import ROOT, answer, hubsweep, rows, running, tool, until
from tests.stores import client_of, runs
from tracking.registry import description_of

pytestmark = pytest.mark.system

NAMES = ["</script><b>", "=1+1", "../x", r"$\bad{$", "[red]a[/b], c"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    (folder / "net").mkdir()
    nodes = [f'"{name}",{500 * i},{700 * (i % 2)},5' for i, name in enumerate(NAMES)]
    flows = [f'"{a}","{b}",10' for a in NAMES for b in NAMES]
    (folder / "net/nodes.csv").write_text("\n".join(["name,x,y,fixed cost", *nodes, ""]))
    (folder / "net/flows.csv").write_text("\n".join(["from,to,flow", *flows, ""]))
    (folder / "s.yaml").write_text(
        "{cases: [{file: net, p: [4, 5], baseline: [../x]}], replicates: {ga1: 2, ga2: 1}}"
    )
    hubsweep("run", "s.yaml", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    keys = "p=6", "method=ga", "population=10,20,40", "mutation=0.1,0.3,0.5"
    done = hubsweep("run", ROOT / "examples/brazil", *keys, cwd=folder)
    assert "gets 20 replicates" in done.stderr
    assert done.stdout.splitlines()[2].startswith("Of 9 settings")
    return folder


@pytest.mark.parametrize("size", [(1366, 700), (390, 760)])
def test_the_report_answers_on_its_first_screen_with_names_as_text(folder, page, size):
    page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
    with opened(page, folder / "runs/s/report.html"):
        expect(page.locator("#headline")).to_contain_text("Of 4 and 5 hubs")
        expect(page.get_by_text("than today").first).to_be_in_viewport(ratio=1)
        expect(page.locator("#answer img")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") == size[0]
        assert all(name in page.inner_text("body") for name in NAMES)
        assert page.eval_on_selector_all("img", "all => all.every(image => image.naturalWidth)")
        expect(page.get_by_text("GA1 cost", exact=True)).to_be_visible()


def test_the_reports_map_switches_between_scenarios(folder, page):
    with opened(page, folder / "runs/s/report.html"):
        for row in rows(folder / "runs/s/networks.csv"):
            page.get_by_role("button", name=row["network"]).click()
            title = page.locator("#panel h3")
            expect(title).to_contain_text(row["network"])
            shown = title.inner_text().partition("cost ")[2].replace(",", "")
            assert float(shown) == pytest.approx(float(row["cost"]), abs=0.5)
            expect(page.locator(".label.hub")).to_have_count(len(row["hubs"].split(";")))


def test_the_map_pans_zooms_and_shows_a_places_figures_and_routes(folder, page):
    name, hub, out = NAMES[0], NAMES[1], folder / "map"
    options = "--hubs", f"{hub},{NAMES[3]}", "--model", "median", "--out", out
    hubsweep("evaluate", "net", *options, cwd=folder)
    with opened(page, out / "map.html"):
        page.mouse.move(*place(page, name))
        tooltip, own = page.locator(".leaflet-tooltip"), rows(out / "nodes.csv")[0]
        expect(tooltip).to_contain_text(f"{name}Its hub: {hub}, at 860 km")
        expect(tooltip).to_contain_text(f"Sends 50 for {float(own['cost']):,.0f}")
        page.mouse.click(*place(page, name))
        expect(page.locator("#panel h3")).to_have_text(name)
        far = page.locator("#panel tr").filter(has_text=NAMES[4])
        expect(far).to_contain_text(f"{hub} → {NAMES[3]}")
        apart = math.dist(place(page, hub), place(page, name))
        page.get_by_role("button", name="Zoom out").click()
        until(lambda: abs(2 * math.dist(place(page, hub), place(page, name)) - apart) < 3, 10)
        expect(page.locator(".leaflet-zoom-anim")).to_have_count(0)
        x, _ = place(page, hub)
        page.mouse.move(200, 200)
        page.mouse.down()
        page.mouse.move(300, 200, steps=5)
        assert place(page, hub)[0] == pytest.approx(x + 100, abs=2)
        page.mouse.up()
        page.get_by_label("Find a place").fill(NAMES[4])
        page.keyboard.press("Enter")
        expect(page.locator("#panel h3")).to_have_text(NAMES[4])


def test_names_are_neither_formulas_nor_paths(folder):
    solved = answer("evaluate", "net", "--hubs", ",".join(NAMES), "--out", "out", cwd=folder)
    assert solved["hubs"] == NAMES
    assert all(name in hubsweep("solve", "net", "--p", 5, cwd=folder).stdout for name in NAMES)
    tables = [*(folder / "out").glob("*.csv"), *(folder / "runs/s").glob("*.csv")]
    assert len(tables) == 7
    for table in tables:
        cells = [part for row in rows(table) for cell in row.values() for part in cell.split(";")]
        assert "'=1+1" in cells
        assert "=1+1" not in cells
    assert not list(folder.parent.glob("x*")) + list(folder.rglob("x"))
    assert ";".join(NAMES) in {
        run.data.tags["hubs"] for run in runs(client_of(folder / "runs"), "s", "case")
    }


def test_a_grid_is_compared_on_the_first_screen_and_by_its_keys_in_mlflow(grid, page):
    page.set_viewport_size({"width": 1366, "height": 700})
    with opened(page, grid / "runs/brazil/report.html"):
        expect(page.locator("#headline")).to_contain_text("Of 9 settings, 'ga population=40")
        expect(page.get_by_text("Their budgets were unequal").first).to_be_in_viewport(ratio=1)
        expect(page.get_by_alt_text("The mean gap by population and mutation")).to_be_visible()
    page.set_viewport_size({"width": 2400, "height": 900})
    with running(grid, "ui") as ui:
        page.goto(until(lambda: re.search(r"brazil, cases: (http\S+)\n", ui.output))[1])
        column = page.locator('[role=gridcell][col-id*="population"]')
        expect(column).to_have_count(9, timeout=60_000)
        assert sorted(map(int, column.all_inner_texts())) == [10] * 3 + [20] * 3 + [40] * 3
        expect(page.locator('[role=gridcell][col-id*="mean_gap"]')).to_have_count(9)
    cases = [run.data for run in runs(client_of(grid / "runs"), "brazil", "case")]
    compared = rows(grid / "runs/brazil/comparison.csv")
    assert {case.params["settings"]: case.metrics["mean_gap"] for case in cases} == pytest.approx(
        {row["settings"]: float(row["mean_gap"]) for row in compared}
    )


def test_the_printed_link_shows_the_cases_with_their_costs(folder, page):
    with running(folder, "ui") as ui:
        page.goto(until(lambda: re.search(r"s, cases: (http\S+)\n", ui.output))[1])
        for row in rows(folder / "runs/s/summary.csv"):
            expect(page.get_by_text(f"{row['case']} paper")).to_be_visible(timeout=60_000)
            expect(page.get_by_text(row["cost"][:4]).first).to_be_visible()
        expect(page.get_by_text(NAMES[0]).first).to_be_visible()
        page.get_by_text(f"{row['case']} paper").click()
        expect(page.locator("pre code")).to_contain_text(NAMES[0], timeout=60_000)
        ui.process.send_signal(signal.SIGINT)
        ui.wait()
        until(lambda: not ui.family(), 20)


def test_the_export_has_every_figure_and_tables_that_compile(folder, grid, tmp_path):
    hubsweep("report", "brazil", "--export", tmp_path / "grid", cwd=grid)
    hubsweep("report", "s", "--export", tmp_path / "names", cwd=folder)
    figures = (grid / "runs/brazil/report.html").read_text().count("<figure>")
    for kind, start in (("pdf", b"%PDF"), ("svg", b"<?xml")):
        files = [path.read_bytes() for path in tmp_path.glob(f"grid/*.{kind}")]
        assert len(files) == figures > 4
        assert all(file.startswith(start) for file in files)
    assert len(rows(tmp_path / "grid/table-which-settings-are-better.csv")) == 9
    odd = "".join(map(chr, [*range(1, 0x250), 0x416, 0x5317, 0x1F600])) + "\\input{x}%"
    long = Table("[a]_#", ["*", "]"], [[odd[i : i + 9], "-1"] for i in range(0, len(odd), 5)])
    (tmp_path / "names/odd.tex").write_text(latex_table(long))
    inputs = "".join(rf"\input{{{path}}}\clearpage" for path in tmp_path.glob("*/*.tex"))
    document = rf"\documentclass[a4paper]{{article}}\begin{{document}}{inputs}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    command = [tool("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    assert "Overfull" not in done.stdout


def test_a_versions_description_shows_names_as_text(folder, page):
    client = client_of(folder / "runs")
    settings = {"origin": {"names": dict(enumerate(NAMES))}}
    client.create_registered_model("m", description=description_of("m", yaml.safe_dump(settings)))
    with running(folder, "ui") as ui:
        base = until(lambda: re.search(r"s, cases: (http\S+?)#", ui.output))[1]
        page.goto(f"{base}#/models/m")
        for number, name in enumerate(NAMES):
            row = page.get_by_role("row").filter(has_text=f"names: {number}")
            expect(row).to_contain_text(name, timeout=60_000)
