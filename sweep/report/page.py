"""A study's report.html, built from its journal alone."""

from base64 import b64encode
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from jinja2 import Template

from sweep.report.canvas import Picture
from sweep.report.maps import map_of
from sweep.report.sweep_figures import detail_of, sweep_figures
from sweep.report.sweep_tables import VIEWS, grouped
from sweep.report.table import Table, money, names, percent
from sweep.report.tuning_figures import tuning_figures
from sweep.report.tuning_tables import TITLES, title_outcome, tuning_tables, verdict
from sweep.results.entries import code_version
from sweep.results.files import write
from sweep.results.outcome import Outcome, Row
from sweep.results.status import planned_cases
from tracking.entry import Entry
from tracking.journal import Journal

ANSWERS = 8


def write_report(folder: Path, journal: Journal) -> Path:
    """Writes the report, and attaches it to the study's run of kind `report`."""
    cases, tuning = planned_cases(journal), journal.load("tuning")
    details = [detail_of(Outcome.read(case, journal)) for case in cases]
    sections: dict[str, tuple[list[Table], list[Picture]]] = {}
    answer = list(_sweep_answer(details))
    if missing := sum(
        c.total - d.get("ga1_done", 0) - d.get("ga2_done", 0)
        for c, d in zip(cases, details, strict=True)
    ):
        answer.insert(
            0, f"Incomplete: {missing:,} replicates have failed or are still to be computed."
        )
    if cases:
        sections["Results"] = VIEWS[journal.load("plan")["table"]](details), []
        sections["Analysis"] = [], list(sweep_figures(details))
        sections["Best networks"] = [], [map_of(drawing) for drawing in journal.load("maps")]
    if tuning:
        answer += _tuning_answer(tuning)
        tables = tuning_tables(tuning)
        first = [tables.pop(name) for name in ("contest", "tests", "title")]
        sections["Tuning"] = [*first, *tables.values()], list(tuning_figures(tuning))
    page = Template(Path(__file__).with_suffix(".html").read_text("utf-8"), autoescape=True).render(
        name=folder.name,
        answer=answer or ["Nothing has been computed yet."],
        sections={title: parts for title, parts in sections.items() if any(parts)},
        encode=lambda png: b64encode(png).decode(),
        version=code_version(),
    )
    write(folder / "report.html", page)
    files = {
        path.name: path.read_bytes()
        for path in (folder / "report.html", folder / "summary.csv")
        if path.exists()
    }
    journal.post(Entry("report", "report", "report", files=files))
    return folder / "report.html"


def _sweep_answer(details: list[Row]) -> Iterator[str]:
    solved = [row for row in details if "ga1_best" in row]
    series = grouped(solved, "series")
    for (name,), rows in list(series.items())[:ANSWERS]:
        best = min(rows, key=lambda row: row["ga1_best"])
        line = f"{name}: the cheapest network has hubs {names(best['ga1_hubs'])}"
        line += f" and costs {money(best['ga1_best'])}"
        if "new_hubs" in best:
            time = " and fuzzy instead of crisp time" * (best["model"] == "fuzzy")
            added = names(best["new_hubs"]) if best["new_hubs"] else "no hub"
            line += f". With them paid for{time}, GA2 adds {added}: {money(best['ga2_best'])}"
        yield line + "."
    if len(series) > ANSWERS:
        yield f"The tables below have {len(series) - ANSWERS} more problems."
    for (name,), rows in grouped(
        [row for row in solved if "gap_percent" in row], "settings"
    ).items():
        gaps = [row["gap_percent"] for row in rows]
        yield (
            f"Settings {name!r} are {percent(fmean(gaps))} above the best-known costs on average, "
            f"{percent(max(gaps))} at worst."
        )


def _tuning_answer(found: Row) -> list[str]:
    gaps = ", ".join(
        f"{TITLES[e['entrant']]} {percent(e['gap'])}" for e in found["contest"]["entrants"]
    )
    lines = [f"Mean gap of the paper's GA on held-out cases: {gaps}."]
    for test in found["contest"]["tests"][:2]:
        lines.append(
            f"{TITLES[test['first']]} against {TITLES[test['second']]}: {verdict(test)} (p = "
            f"{test['p']:.2g})."
        )
    return [*lines, title_outcome(found["title"])]
