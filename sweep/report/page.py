"""A study's answer and its details, as one list of sections for the terminal and for the page."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from hubsolver.core.notes import Note
from sweep.planning.network_map import NetworkMap
from sweep.planning.stored import Answers
from sweep.report.blocks import Block, Headline, Section
from sweep.report.canvas import Palette, palette
from sweep.report.planning.assumptions import assumed
from sweep.report.planning.sections import networks_section, question_sections
from sweep.report.results.best_known import best_known_answer
from sweep.report.results.metrics import metrics_section
from sweep.report.results.paper import table_12, tables_10_and_11
from sweep.report.results.sections import article_section, comparison_section, ranked
from sweep.report.results.tables import final_networks, sweep_tables
from sweep.report.table import Table
from sweep.report.tuning.sections import TuningReport
from sweep.report.tuning.settings import regression_warning
from sweep.report.web import render
from sweep.results.sweep import SweepResults
from sweep.workspace.version import code_version

SCREEN = 30  # The most cases that are listed in the terminal unasked.
NO_OPTIMUM = (
    "Lower discount factors always cost less, or the same. The cheapest row is therefore only the "
    "lowest corner of the grid, and no factor has an optimum within it."
)


@dataclass(frozen=True)
class Page:
    """The first section is the answer. The map follows the `leading` ones."""

    name: str
    sections: list[Section]
    leading: int
    maps: list[NetworkMap]
    warnings: list[str]

    @property
    def blocks(self) -> list[Block]:
        return [block for section in self.sections for block in section.blocks]

    def html(self) -> str:
        return render("report.html", self.maps, page=self, name=self.name, version=code_version())


def report_page(
    name: str,
    results: SweepResults | None,
    answers: Answers,
    tuning: TuningReport | None,
    notes: Sequence[Note] = (),
    environment: Mapping[str, object] | None = None,
    unfinished: Section | None = None,
) -> Page:
    """Each kind of study leads with its own answer: a tuning, a comparison, gaps or networks."""
    sections = tuning.answers(is_alone=not results) if tuning else []
    sections = [unfinished, *sections] if unfinished else sections
    leading = max(len(sections), 1)
    of_sweep: list[Section] = []
    of_paper = tuning.paper_blocks() if tuning else []
    if results:
        colours = palette([*(tuning.colours if tuning else ()), *ranked(results)])
        of_sweep += _sweep_sections(results, answers, colours, beside_tuning=bool(tuning))
        of_paper += [*tables_10_and_11(results), *table_12(results)[1:]]
    if tuning:
        of_sweep.insert(1, tuning.production())
        of_sweep.append(tuning.details())
    sections += [*of_sweep, Section("The paper's tables", details=of_paper, is_folded=True)]
    if not any(section.blocks for section in sections):
        sections = [Section("", details=[Headline("Nothing has been computed yet.")])]
    problems = [each.case.options for each in results.summaries] if results else []
    assumptions = [*assumed(problems), *(note for note in notes if not note.is_warning)]
    sections.append(Section("What was assumed", details=assumptions))
    if environment:
        rows = [[name, str(value)] for name, value in environment.items()]
        table = Table("The latest command and its environment", ["item", "value"], rows)
        sections.append(Section("How it was run", details=[table], is_folded=True))
    warnings: list[str] = [note for note in notes if note.is_warning]
    if tuning and (warning := regression_warning(tuning.result)):
        warnings.insert(0, warning)
    if missing := results and sum(each.case.total - each.done for each in results.summaries):
        warnings.insert(0, f"Incomplete: {missing:,} replicates have failed or are still to come.")
    return Page(name, _without_repeats(sections), leading, answers.maps, warnings)


def _sweep_sections(
    results: SweepResults, answers: Answers, colours: Palette, beside_tuning: bool
) -> Iterator[Section]:
    found = results.comparison
    is_asked = answers.is_planning or results.of_instance
    known = [] if answers.is_planning else best_known_answer(results)
    networks = networks_section(answers)
    tables = sweep_tables(results)
    is_short = len(results.summaries) <= SCREEN and not (is_asked or beside_tuning)
    lists_cases = is_short or results.table != "networks"
    finals = final_networks(results) if beside_tuning else None
    if finals:
        yield Section("The final networks", [finals])
    if results.table == "side_by_side" and (proven := table_12(results)):
        yield Section("The GA against a proof", proven)
        yield Section("Every case", details=sweep_tables(replace(results, table="networks")))
        return
    if results.table == "sensitivity" and not any(
        s.case.options.functions for s in results.summaries
    ):
        yield Section("Sensitivity", [Headline(NO_OPTIMUM), *tables], networks.details)
        return
    if found:
        section = comparison_section(results, found, colours)
        # Beside a tuning there is room only for the leader and the verdicts, or for the networks.
        yield _shortened(section, 0 if finals else 2) if beside_tuning else section
    if known:
        yield Section("The best-known costs", known)
    if (by_parameter := metrics_section(results)) and not answers.is_planning:
        yield by_parameter
        networks = _shortened(networks, 0)
        is_asked = lists_cases = False
    if lists_cases and not (found or known or is_asked):
        networks = replace(
            networks, summary=[*networks.summary[:1], *tables], details=networks.blocks
        )
    elif not answers.is_planning and (beside_tuning or found or known) and not results.of_instance:
        networks = _shortened(networks, 0)
    if is_asked or not (found or known):
        yield networks
        yield from question_sections(answers, is_asked and not beside_tuning)
    if by_parameter and answers.is_planning:
        yield by_parameter
    yield Section("Every case", tables if lists_cases else (), tables)
    yield article_section(results, colours)


def _shortened(section: Section, count: int) -> Section:
    """With only so many blocks in its summary."""
    return replace(section, summary=section.summary[:count], details=section.blocks)


def _identity(block: Block) -> object:
    return block.name if isinstance(block, Table) and block.name else id(block)


def _without_repeats(sections: list[Section]) -> list[Section]:
    """Each block stays where it first appears, and empty sections are left out."""
    seen: set[object] = set()

    def new(blocks: Sequence[Block | None]) -> list[Block]:
        fresh = [block for block in blocks if block and _identity(block) not in seen]
        seen.update(map(_identity, fresh))
        return fresh

    shorter = [replace(s, summary=new(s.summary), details=new(s.details)) for s in sections]
    return [section for section in shorter if section.blocks]
