"""A study's report.html, and the tables and pictures that a tuning's run carries."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from sweep.report.answer import headline, question_answer, search_answer, tuning_answer
from sweep.report.canvas import Picture
from sweep.report.figures import sweep_pictures, tuning_pictures
from sweep.report.figures.questions import hub_counts
from sweep.report.maps import map_of
from sweep.report.question_tables import TOPICS, overview
from sweep.report.sweep_tables import sweep_tables
from sweep.report.table import Table
from sweep.report.tuning_tables import tuning_tables
from sweep.report.web import render
from sweep.results.files import csv_bytes
from sweep.results.question import Question
from sweep.results.stored import SweepResults
from sweep.results.version import code_version
from sweep.tuning.findings import Findings

GLANCE = 8  # The most rows of a table on the first screen.
UNFOLDED = 12  # Further down, a longer table is folded.


class TuningReport:
    """Draws a tuning's pictures once, for MLflow and for the page."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.tables = tuning_tables(findings)

    @cached_property
    def pictures(self) -> list[Picture]:
        return tuning_pictures(self.findings)

    def files(self) -> dict[str, bytes]:
        files = {f"{picture.name}.png": picture.png for picture in self.pictures}
        for name, table in self.tables.items():
            rows = [dict(zip(table.headings, row, strict=True)) for row in table.rows]
            files[f"{name}.csv"] = csv_bytes(rows)
        return files


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[str | Table | Picture]
    folded: bool = False


def report_page(name: str, results: SweepResults | None, tuning: TuningReport | None) -> str:
    questions = results.questions if results else []
    drawings = results.drawings if results else []
    lines = list(question_answer(questions[0])) if len(questions) == 1 else []
    sections = list(_question_sections(questions))
    pictures = []
    if results:
        lines += search_answer(results.summaries)
        pictures = sweep_pictures(results.summaries)
        sections.append(Section("Every case", sweep_tables(results), folded=True))
        sections.append(Section("How the searches fared", pictures, folded=True))
    if tuning:
        lines += tuning_answer(tuning.findings)
        parts: list[Table | Picture] = [*tuning.tables.values(), *tuning.pictures]
        sections.append(Section("Tuning", parts, folded=bool(questions)))
        pictures = tuning.pictures
    picture = hub_counts(questions)
    if not picture and drawings:
        picture = map_of(max(drawings, key=lambda drawing: drawing.role == "best"))
    opening = "The tuned settings" if tuning else "Nothing has been computed yet."
    return render(
        "report.html",
        drawings,
        name=name,
        headline=headline(questions) if questions else opening,
        overview=overview(questions) if len(questions) > 1 else None,
        lines=lines,
        picture=picture or next(iter(pictures), None),
        sections=[section for section in sections if section.parts],
        glance=GLANCE,
        unfolded=UNFOLDED,
        version=code_version(),
    )


def _question_sections(questions: list[Question]) -> Iterator[Section]:
    """A section for each topic of a lone question, or else a folded one for each question."""
    if len(questions) == 1:
        yield from (Section(title, list(topic(questions[0]))) for title, topic in TOPICS.items())
        return
    for question in questions:
        if len(question.scenarios) > 1 or question.baseline or question.seeds:
            words = " ".join([headline([question]), *question_answer(question)])
            tables = [table for topic in TOPICS.values() for table in topic(question)]
            yield Section(question.title, [words, *tables], folded=True)
