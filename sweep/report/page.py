"""A study's report.html, and the tables and figures that a tuning's run carries."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hubsolver.core.notes import Note
from sweep.planning.network_map import NetworkMap
from sweep.planning.question import Question
from sweep.planning.stored import Answers
from sweep.report.canvas import COLOURS, Figure
from sweep.report.glance import at_a_glance
from sweep.report.planning.covers import cover_figure, cover_table
from sweep.report.planning.figures import hub_counts
from sweep.report.planning.maps import map_figure
from sweep.report.planning.sentences import headline, overview_answer, question_answer
from sweep.report.planning.tables import TOPICS, overview
from sweep.report.results.answer import search_answer
from sweep.report.results.best_known import best_known_headline, best_known_table, with_best_known
from sweep.report.results.comparison import comparison_answer, comparison_headline, comparison_table
from sweep.report.results.figures import comparison_figures_of, sweep_figures
from sweep.report.results.paper import paper_parts
from sweep.report.results.side_by_side import phase_tables
from sweep.report.results.tables import sweep_tables
from sweep.report.table import Table
from sweep.report.tuning.answer import tuning_headline
from sweep.report.tuning.figures import tuning_figures
from sweep.report.tuning.tables import regression_warning, tuning_tables
from sweep.report.web import render
from sweep.results.stored import SweepResults
from sweep.tuning.result import TuningResult
from sweep.workspace.files import csv_bytes
from sweep.workspace.version import code_version

GLANCE = 8  # The most rows of a table on the first screen.
UNFOLDED = 12  # Further down, a longer table is folded.
CASES = 40  # Unless it has a row for each case.


class TuningReport:
    """Draws a tuning's figures once, for MLflow and for the page."""

    def __init__(self, findings: TuningResult) -> None:
        self.findings = findings
        self.tables = tuning_tables(findings)

    @cached_property
    def figures(self) -> list[Figure]:
        return tuning_figures(self.findings)

    def files(self) -> dict[str, bytes]:
        files = {f"{figure.name}.png": figure.png for figure in self.figures}
        for name, table in self.tables.items():
            rows = [dict(zip(table.headings, row, strict=True)) for row in table.rows]
            files[f"{name}.csv"] = csv_bytes(rows)
        return files


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[str | Table | Figure]
    folded: bool = False
    unfolded_rows: int = UNFOLDED
    is_printed: bool = False  # Even while it is folded.
    leads: bool = False  # Whether it stands before the map.


@dataclass(frozen=True)
class Answer:
    """What a first screen holds."""

    headline: str
    lines: list[str]
    table: Table | None = None
    figure: Figure | None = None
    first: Sequence[str] = ()  # Lines that stand above the table.
    blocks: Sequence[str | Table] = ()  # A tuning's answer, in the place of all the above.
    is_wide: bool = False  # Whether the table needs the whole width, with the figure below it.

    @property
    def parts(self) -> list[str | Table | Figure]:
        """For a section further down, where another answer leads."""
        parts = self.headline, *self.first, *self.lines, self.table, self.figure
        return [part for part in parts if part]


@dataclass(frozen=True)
class Page:
    name: str
    answer: Answer
    sections: list[Section]
    maps: list[NetworkMap]
    warnings: list[str]

    @property
    def parts(self) -> list[Table | Figure]:
        """Each table and figure, once."""
        first = *self.answer.blocks, self.answer.table, self.answer.figure
        later = (part for section in self.sections for part in section.parts)
        parts = {id(part): part for part in (*first, *later)}
        return [part for part in parts.values() if isinstance(part, Table | Figure)]

    def html(self) -> str:
        return render(
            "report.html",
            self.maps,
            name=self.name,
            answer=self.answer,
            warnings=self.warnings,
            sections=[section for section in self.sections if section.parts],
            glance=GLANCE,
            version=code_version(),
        )


def report_page(
    name: str,
    results: SweepResults | None,
    answers: Answers,
    tuning: TuningReport | None,
    notes: Sequence[Note] = (),
    environment: Mapping[str, object] | None = None,
) -> Page:
    """Each kind of study leads with its own answer: a tuning, a comparison, gaps or networks."""
    answer = Answer("Nothing has been computed yet.", [])
    sections: list[Section] = []
    comparison = results.comparison if results else None
    is_planning = answers.is_planning
    known = [] if is_planning else with_best_known(results)
    if known:
        answer = Answer(best_known_headline(known), [], best_known_table(known), is_wide=True)
        if tuning:
            sections.append(Section("The best-known costs", answer.parts))
    elif answers.questions and (is_planning or not comparison):
        answer = _networks_answer(answers)
        tables = [cover_table(curve) for curve in answers.covers]
        sections.append(Section("What does service cost?", tables))
        sections += _question_sections(answers.questions)
        if comparison or tuning:
            sections.insert(0, Section("The networks", answer.parts))
    if results and comparison:
        ranking, *figures = comparison_figures_of(comparison)
        lines = list(comparison_answer(comparison))
        table = comparison_table(comparison)
        answer = Answer(comparison_headline(comparison), [], table, ranking, lines)
        compared = [*answer.parts, *figures] if tuning else [*figures]
        sections.insert(0, Section("The settings compared", compared))
        by_case = Section(
            "Case by case", list(phase_tables(results)), unfolded_rows=CASES, leads=bool(tuning)
        )
        sections.insert(1, by_case)
    if tuning:
        blocks = at_a_glance(tuning.findings, results)
        answer = Answer(tuning_headline(tuning.findings), [], blocks=blocks)
        parts: list[Table | Figure] = [*tuning.tables.values(), *tuning.figures]
        sections.append(Section("Tuning", parts, folded=bool(results)))
    if results:
        sections.append(
            Section("Tables and figures for a paper", paper_parts(results), bool(tuning))
        )
        answer.lines.extend(search_answer(results.summaries))
        sections.append(Section("Every case", sweep_tables(results), folded=True))
    if results and (comparison or not is_planning):
        sections.append(_searches(results))
    assumed = [note for note in notes if not note.is_warning]
    sections.append(Section("What was assumed", assumed))
    if environment:
        rows = [[name, str(value)] for name, value in environment.items()]
        table = Table("The latest command and its environment", ["item", "value"], rows)
        sections.append(Section("How it was run", [table], folded=True, unfolded_rows=CASES))
    warnings: list[str] = [note for note in notes if note.is_warning]
    if tuning and (warning := regression_warning(tuning.findings)):
        warnings.insert(0, warning)
    return Page(name, answer, sections, answers.maps, warnings)


def _networks_answer(answers: Answers) -> Answer:
    questions = answers.questions
    figure = cover_figure(answers.covers) or hub_counts(questions)
    if not figure and answers.maps:
        figure = map_figure(max(answers.maps, key=lambda network_map: network_map.role == "best"))
    if len(questions) > 1:
        return Answer(
            headline(questions),
            list(overview_answer(questions)),
            overview(questions),
            figure,
            is_wide=True,
        )
    return Answer(headline(questions), list(question_answer(questions[0])), None, figure)


def _searches(results: SweepResults) -> Section:
    """With as many settings as there are colours: the best of them, if they are compared."""
    ranked = [each.name for each in results.comparison.standings] if results.comparison else []
    names = list(dict.fromkeys([*ranked, *(s.case.settings_name for s in results.summaries)]))
    parts: list[str | Figure] = [*sweep_figures(results.summaries, names[: len(COLOURS)])]
    if parts and len(names) > len(COLOURS):
        parts.insert(0, f"These show the first {len(COLOURS)} of {len(names):,} settings.")
    return Section("How the searches fared", parts, folded=True)


def _question_sections(questions: list[Question]) -> Iterator[Section]:
    """A section for each topic of a lone question, or else a folded one for each question."""
    if len(questions) == 1:
        yield from (Section(title, list(topic(questions[0]))) for title, topic in TOPICS.items())
        return
    for question in questions:
        if len(question.scenarios) > 1 or question.baseline or question.seeds:
            words = " ".join([headline([question]), *question_answer(question)])
            tables = [table for topic in TOPICS.values() for table in topic(question)]
            yield Section(question.title, [words, *tables], folded=True, is_printed=True)
