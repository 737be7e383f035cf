"""A study's report.html, and the tables and pictures that a tuning's run carries."""

from base64 import b64encode
from functools import cached_property
from pathlib import Path

from jinja2 import Template

from sweep.report.answer import sweep_answer, tuning_answer
from sweep.report.canvas import Picture
from sweep.report.figures import sweep_pictures, tuning_pictures
from sweep.report.maps import map_of
from sweep.report.sweep_tables import sweep_tables
from sweep.report.table import Table
from sweep.report.tuning_tables import tuning_tables
from sweep.results.files import csv_bytes
from sweep.results.stored import SweepResults
from sweep.results.version import code_version
from sweep.tuning.findings import Findings


class TuningReport:
    """Draws a tuning's pictures once, for MLflow and for the page."""

    def __init__(self, findings: Findings) -> None:
        self.findings, self.tables = findings, tuning_tables(findings)

    @cached_property
    def pictures(self) -> list[Picture]:
        return tuning_pictures(self.findings)

    def files(self) -> dict[str, bytes]:
        files = {f"{picture.name}.png": picture.png for picture in self.pictures}
        for name, table in self.tables.items():
            rows = [dict(zip(table.headings, row, strict=True)) for row in table.rows]
            files[f"{name}.csv"] = csv_bytes(rows)
        return files


def report_page(name: str, results: SweepResults | None, tuning: TuningReport | None) -> str:
    answer: list[str] = []
    sections: dict[str, tuple[list[Table], list[Picture]]] = {}
    if results:
        answer += sweep_answer(results.summaries)
        sections["Results"] = sweep_tables(results), []
        sections["Analysis"] = [], sweep_pictures(results.summaries)
        sections["Best networks"] = [], [map_of(drawing) for drawing in results.drawings]
    if tuning:
        answer += tuning_answer(tuning.findings)
        sections["Tuning"] = list(tuning.tables.values()), tuning.pictures
    return Template(Path(__file__).with_suffix(".html").read_text("utf-8"), autoescape=True).render(
        name=name,
        answer=answer or ["Nothing has been computed yet."],
        sections={title: parts for title, parts in sections.items() if any(parts)},
        encode=lambda png: b64encode(png).decode(),
        version=code_version(),
    )
