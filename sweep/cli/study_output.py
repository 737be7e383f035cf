"""What a study's command says before its work, and after it."""

import shlex
from dataclasses import replace

from sweep.cli import terminal
from sweep.cli.hints import program, store_options, warn_of_publishing, workspace_option
from sweep.pipeline import CheckedStudy, Execution
from sweep.planning.question import Question
from sweep.planning.stored import Answers
from sweep.report.glance import at_a_glance
from sweep.report.planning.covers import cover_table
from sweep.report.planning.sentences import headline, overview_answer, question_answer
from sweep.report.planning.tables import TOPICS, by_hub_count, overview, vehicles
from sweep.report.results.best_known import best_known_headline, best_known_table, with_best_known
from sweep.report.results.comparison import comparison_answer, comparison_headline, comparison_table
from sweep.report.results.tables import SEPARATE, plan_size, plan_table, sweep_tables
from sweep.report.table import Table, counted
from sweep.report.tuning.tables import (
    regression_warning,
    tuning_tables,
)
from sweep.results.comparison import Comparison
from sweep.results.stored import SweepResults
from sweep.study.estimates import publishing_advice
from sweep.tuning.plan import TuningPlan
from sweep.tuning.result import TuningResult
from tracking.saved_views import view_link

NOTES = 12
SCREEN = 30  # The most rows of a table that is printed unasked.
STANDINGS = 10  # The most settings that are printed unasked.
CURVES = 3  # The most tables of covers that are printed unasked.
PROBLEMS = 10  # The most rows of the overview.


def announce(study: CheckedStudy, in_full: bool) -> None:
    if study.cases and not in_full:
        first = "a tuning, then " if study.tuning else ""
        terminal.say(f"{study.name}: {first}{plan_size(study.cases)}")
    notes = sorted(study.notes, key=lambda note: not note.is_warning)
    for note in notes if in_full else notes[:NOTES]:
        terminal.note(f"note: {note}")
    if len(notes) > NOTES and not in_full:
        terminal.note(f"note: --dry-run lists {len(notes) - NOTES} more")
    publish = study.file.study.publish
    if study.store.given and (advice := publishing_advice(study.cases, publish)):
        terminal.warn(advice)
    if study.tuning and in_full:
        _announce_tuning(study.tuning)
    if study.cases and in_full:
        terminal.show(plan_table(f"Plan of {study.name}", study.cases))


def _announce_tuning(plan: TuningPlan) -> None:
    terminal.show(plan_table("Training cases", plan.train))
    for search in plan.searches:
        if [case.label for case in search.cases] != [case.label for case in plan.train]:
            terminal.show(plan_table(f"Training cases of the search {search.name}", search.cases))
    if plan.scope.held_out:
        terminal.show(plan_table("Held-out cases", plan.holdout))
    for search in plan.searches:
        terminal.say(f"Search {search.name}: {search.description}")


def conclude(study: CheckedStudy, done: Execution, seconds: float, in_full: bool) -> None:
    """Fits one screen, unless the user or the study's `table` key asks for the tables."""
    found = done.findings
    brief = not in_full and found is not None
    if done.results and not brief:
        brief = _results(study, done.results, done.answers, in_full)
    if found and brief:
        _tuning(found, done)
    elif found:
        for table in tuning_tables(found).values():
            terminal.show(table)
    if found:
        terminal.say(
            done.alias_outcome(
                f"{program()} promote{store_options(done.publication, study.workspace)}"
            )
        )
    if found and (warning := regression_warning(found)):
        terminal.warn(warning)
    warn_of_publishing(done.publication, study.name, study.workspace)
    hint = ". The report has every table; --tables prints them" if brief else ""
    terminal.say(f"\nComputed {counted(done.computed, 'replicate')} in {seconds:.0f} s{hint}")
    _next_steps(study, done)


def _tuning(found: TuningResult, done: Execution) -> None:
    if done.answers.is_planning:
        _in_brief(done.answers.questions, beside_tuning=True)
    blocks = at_a_glance(found, done.results)
    if found.own and found.ablation and not done.results:
        blocks.insert(1, tuning_tables(found)["ablation"])
    for before, block in zip([None, *blocks], blocks, strict=False):
        if isinstance(block, Table):
            terminal.show(block)
            continue
        if not isinstance(before, str):
            terminal.say()
        terminal.paragraph(block)


def _results(study: CheckedStudy, results: SweepResults, answers: Answers, in_full: bool) -> bool:
    """Returns whether tables were left out."""
    if results.comparison:
        show_comparison(results.comparison, in_full)
    settings = {summary.case.settings_name for summary in results.summaries}
    is_long = len(results.summaries) > SCREEN or len(settings) > SEPARATE
    asked = study.file.of_instance or any(q.baseline or q.seeds for q in answers.questions)
    brief = not in_full and results.table == "networks" and (is_long or asked)
    if known := [] if asked else with_best_known(results):
        terminal.say(f"\n{best_known_headline(known)}", "bold")
        terminal.show(best_known_table(known))
    if brief and (asked or not (results.comparison or known)):
        _in_brief(answers.questions, beside_tuning=False)
    elif not brief:
        for table in sweep_tables(results):
            terminal.show(table)
        for question in answers.questions if asked else ():
            _answer(question, [each for topic in TOPICS.values() for each in topic(question)])
    for curve in answers.covers if in_full else answers.covers[:CURVES]:
        terminal.show(cover_table(curve))
    return brief


def show_comparison(found: Comparison, in_full: bool) -> None:
    terminal.say(f"\n{comparison_headline(found)}", "bold")
    for line in comparison_answer(found):
        terminal.say(line)
    table = comparison_table(found)
    if not in_full and len(table.rows) > STANDINGS:
        more = f"comparison.csv has {len(table.rows) - STANDINGS:,} more."
        table = replace(table, rows=table.rows[:STANDINGS], notes=[more, *table.notes])
    terminal.show(table)


def _in_brief(questions: list[Question], beside_tuning: bool) -> None:
    if len(questions) == 1 and not beside_tuning:
        _answer(questions[0], [by_hub_count(questions[0]), *vehicles(questions[0])])
    elif questions:
        terminal.show(overview(questions[:PROBLEMS]))
        if more := questions[PROBLEMS:]:
            terminal.say(f"and {len(more)} more")
        if caveats := " ".join(overview_answer(questions)):
            terminal.say(caveats)


def _answer(question: Question, tables: list[Table]) -> None:
    for table in tables:
        terminal.show(table)
    terminal.say(f"\n{question.title}: {headline([question])}", "bold")
    for line in question_answer(question):
        terminal.say(line)


def _next_steps(study: CheckedStudy, done: Execution) -> None:
    folder = study.workspace / study.name
    store = done.publication.store
    beside = ", beside the CSV files" if done.results else ""
    terminal.say(f"Report:       {folder / 'report.html'}{beside}")
    ui = f"{program()} ui{workspace_option(study.workspace)}"
    if store.address.startswith("http") and done.publication.experiment:
        view = (
            f"{study.tuning.searches[0].name}-trial"
            if study.tuning and not done.results
            else "case"
        )
        ui = view_link(f"{store.address}/", done.publication.experiment, view)
    elif store.given:
        ui = f"MLflow at {store.address}"
    terminal.say(f"Compare runs: {ui}")
    if done.findings:
        best = shlex.quote(str(folder / "best.yaml"))
        discounts = " --tuned-discounts" if not done.findings.contest.entrants else ""
        terminal.say(f"Reuse:        {program()} solve INSTANCE --config {best}{discounts}")
