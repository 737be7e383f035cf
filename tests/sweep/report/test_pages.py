"""The report and MLflow's UI in a real browser, with names that try to be more than text."""

import re
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.processes import answer, hubsweep, rows, running, tool, until
from tests.stores import client_of, runs

NAMES = ["<script>alert(1)</script>", "=1+1", "../x", r"$\bad{$", "[red]a[/b], c"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    (folder / "net").mkdir()
    nodes = [f'"{name}",{500 * i},{700 * (i % 2)},5' for i, name in enumerate(NAMES)]
    flows = [f'"{a}","{b}",10' for a in NAMES for b in NAMES]
    (folder / "net/nodes.csv").write_text("\n".join(["name,x,y,fixed cost", *nodes, ""]))
    (folder / "net/flows.csv").write_text("\n".join(["from,to,flow", *flows, ""]))
    (folder / "s.yaml").write_text(
        "{cases: [{file: net, p: [4, 5]}], replicates: {ga1: 2, ga2: 1}}"
    )
    hubsweep("run", "s.yaml", cwd=folder)
    return folder


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET)
        yield browser.new_page(viewport={"width": 1900, "height": 900})
        browser.close()


def test_the_report_is_rebuilt_opens_offline_and_shows_names_as_text(folder, page):
    report = folder / "runs/s/report.html"
    report.unlink()
    hubsweep("report", "s", cwd=folder)
    trouble, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda event: trouble.append(event))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    assert all(name in page.inner_text("body") for name in NAMES)
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) >= 6
    assert all(widths)
    assert (trouble, page.locator("script").count()) == ([], 0)
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]


def test_names_are_neither_formulas_nor_paths(folder):
    solved = answer("evaluate", "net", "--hubs", ",".join(NAMES), "--out", "out", cwd=folder)
    assert solved["hubs"] == NAMES
    assert all(name in hubsweep("solve", "net", "--p", 5, cwd=folder).stdout for name in NAMES)
    tables = [*(folder / "out").glob("*.csv"), *(folder / "runs/s").glob("*.csv")]
    assert len(tables) == 4
    for table in tables:
        cells = [part for row in rows(table) for cell in row.values() for part in cell.split(";")]
        assert "'=1+1" in cells
        assert "=1+1" not in cells
    assert not list(folder.parent.glob("x*")) + list(folder.rglob("x"))
    assert ";".join(NAMES) in {
        run.data.tags["hubs"] for run in runs(client_of(folder / "runs"), "s", "case")
    }


def test_the_printed_link_shows_the_cases_with_their_costs(folder, page):
    with running(folder, "ui") as ui:
        page.goto(until(lambda: re.search(r"s, cases: (http\S+)\n", ui.output))[1])
        for row in rows(folder / "runs/s/summary.csv"):
            expect(page.get_by_text(f"{row['case']} paper")).to_be_visible(timeout=60_000)
            expect(page.get_by_text(row["cost"][:4]).first).to_be_visible()
        expect(page.get_by_text(NAMES[0]).first).to_be_visible()
        assert len(ui.family()) > 1
        ui.process.send_signal(signal.SIGINT)
        ui.wait()
        until(lambda: not ui.family(), 20)
