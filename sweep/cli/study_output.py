"""What a study's command says before its work, and after it."""

import shlex

from sweep.cli import terminal
from sweep.cli.hints import program, warn_of_publishing, workspace_option
from sweep.pipeline import Execution, Plan
from sweep.report.answer import headline, question_answer
from sweep.report.question_tables import TOPICS, by_hub_count, overview
from sweep.report.sweep_tables import plan_size, plan_table, sweep_tables
from sweep.report.tuning_tables import (
    brief_contest,
    discount_outcome,
    production_outcome,
    tuning_tables,
)
from sweep.results.question import Question
from sweep.study.estimates import publishing_advice
from tracking.saved_views import view_link

NOTES = 12
SCREEN, PROBLEMS = 30, 10  # rows


def announce(plan: Plan, in_full: bool) -> None:
    notes = sorted(plan.planner.notes, key=lambda note: "warning" not in note)
    for note in notes if in_full else notes[:NOTES]:
        terminal.remark(f"note: {note}")
    if len(notes) > NOTES and not in_full:
        terminal.remark(f"note: --dry-run lists {len(notes) - NOTES} more")
    publish = plan.planner.file.study.publish
    if plan.planner.store.given and (advice := publishing_advice(plan.cases, publish)):
        terminal.warn(advice)
    if plan.design and in_full:
        terminal.show(plan_table("Training cases", plan.design.setup.train))
        if plan.design.setup.memetic_train != plan.design.setup.train:
            terminal.show(
                plan_table("Training cases of the memetic search", plan.design.setup.memetic_train)
            )
        if plan.design.scope.held_out:
            terminal.show(plan_table("Held-out cases", plan.design.holdout))
        for tuner in plan.design.tuners:
            terminal.say(f"Search {tuner.name}: {tuner.description}")
    if plan.cases and in_full:
        terminal.show(plan_table(f"Plan of {plan.name}", plan.cases))
    elif plan.cases:
        terminal.say(f"{plan.name}: {plan_size(plan.cases)}")


def conclude(plan: Plan, done: Execution, seconds: float, in_full: bool) -> None:
    """Fits one screen, unless the user or the study's `table` key asks for the tables."""
    results, found = done.results, done.findings
    brief = not in_full and found is not None
    if results:
        asked = plan.planner.file.of_instance or any(
            q.baseline or q.seeds for q in results.questions
        )
        long = results.table == "networks" and (asked or len(results.summaries) > SCREEN)
        brief = not in_full and (brief or long)
        for table in [] if brief else sweep_tables(results):
            terminal.show(table)
        if results.questions and (brief or asked):
            _answer(results.questions, in_full)
    if found and brief:
        terminal.show(brief_contest(found))
        terminal.say()
        for line in [*discount_outcome(found), *production_outcome(found)]:
            terminal.say(line)
    elif found:
        for table in tuning_tables(found).values():
            terminal.show(table)
    if found:
        terminal.say(done.alias_outcome)
    warn_of_publishing(done.publication, plan.name, plan.workspace)
    hint = ". The report has every table; --tables prints them" if brief else ""
    terminal.say(f"\nComputed {done.computed:,} replicates in {seconds:.0f} s{hint}")
    _next_steps(plan, done)


def _answer(questions: list[Question], in_full: bool) -> None:
    if len(questions) > 1:
        terminal.show(overview(questions[:PROBLEMS]))
        if questions[PROBLEMS:]:
            terminal.say(f"and {len(questions) - PROBLEMS} more")
    for question in questions if in_full or len(questions) == 1 else []:
        tables = [table for topic in TOPICS.values() for table in topic(question)]
        for table in tables if in_full else [by_hub_count(question)]:
            terminal.show(table)
        terminal.say(f"\n{question.title}: {headline([question])}", "bold")
        for line in question_answer(question):
            terminal.say(line)


def _next_steps(plan: Plan, done: Execution) -> None:
    folder, store = plan.workspace / plan.name, done.publication.store
    beside = ", beside results.csv and summary.csv" if done.results else ""
    terminal.say(f"Report:       {folder / 'report.html'}{beside}")
    ui = f"{program()} ui{workspace_option(plan.workspace)}"
    if store.address.startswith("http") and done.publication.experiment:
        ui = view_link(
            store.address, done.publication.experiment, "case" if done.results else "trial"
        )
    elif store.given:
        ui = f"MLflow at {store.address}"
    terminal.say(f"Compare runs: {ui}")
    if done.findings:
        best = shlex.quote(str(folder / "best.yaml"))
        terminal.say(f"Reuse:        {program()} solve INSTANCE --config {best}")
