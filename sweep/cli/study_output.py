"""What a study's command says before its work, and after it."""

import shlex
from collections.abc import Iterable
from dataclasses import replace

from sweep.cli import terminal
from sweep.cli.hints import program, store_options, warn_of_publishing, workspace_option
from sweep.pipeline import CheckedStudy, Execution
from sweep.report.blocks import Block, Headline
from sweep.report.results.tables import plan_size
from sweep.report.table import Table, counted
from sweep.report.tuning.settings import regression_warning
from sweep.study.estimates import publishing_advice
from tracking.saved_views import view_link

NOTES = 12
ROWS = 30  # The most rows of a table that are printed unasked.


def announce(study: CheckedStudy, in_full: bool) -> None:
    if study.cases:
        first = "a tuning, then " if study.tuning else ""
        terminal.say(f"{study.name}: {first}{plan_size(study.cases)}")
    notes = sorted(study.notes, key=lambda note: not note.is_warning)
    for note in notes if in_full else notes[:NOTES]:
        if note.is_warning:
            terminal.warn(note)
        else:
            terminal.note(f"note: {note}")
    if len(notes) > NOTES and not in_full:
        terminal.note(f"note: --dry-run --tables lists {len(notes) - NOTES} more")
    publish = study.file.study.publish
    if study.store.given and (advice := publishing_advice(study.cases, publish)):
        terminal.warn(advice)


def conclude(study: CheckedStudy, done: Execution, seconds: float, in_full: bool) -> None:
    """Fits one screen, unless the user or the study's `table` key asks for the tables."""
    whole = in_full or study.file.study.table != "networks"
    workers = f" on {counted(done.workers, 'Ray worker')}" if done.workers else ""
    computed = f"Computed {counted(done.computed, 'replicate')}{workers} in {seconds:.0f} s"
    if done.tuning and done.results:
        sizes = sorted({summary.case.n for summary in done.results.summaries})
        nodes = " to ".join(dict.fromkeys(f"{n:,}" for n in (sizes[0], sizes[-1])))
        cases = counted(len(done.results.by_case), "case")
        terminal.say(f"Study {study.name}: {cases} of {nodes} nodes. {computed}.", "bold")
    for section in done.sections:
        show_blocks(section.blocks if in_full else section.summary, None if whole else ROWS)
    if done.tuning:
        promote = f"{program()} promote{store_options(done.publication, study.workspace)}"
        terminal.say(done.alias_outcome(promote))
        if not done.tuning.rejection and (warning := regression_warning(done.tuning)):
            terminal.warn(warning)
    warn_of_publishing(done.publication, study.name, study.workspace)
    terminal.say()
    if not (done.tuning and done.results):
        terminal.say(
            computed + ("" if in_full else ". The report has every table; --tables prints them")
        )
    _next_steps(study, done)


def show_blocks(blocks: Iterable[Block | None], most_rows: int | None = None) -> None:
    """Figures are left out."""
    follows_text = False
    for block in blocks:
        if isinstance(block, Table):
            left_out = len(block.rows[most_rows:]) if most_rows else 0
            more = [f"The report has {counted(left_out, 'more row')}."] if left_out else []
            terminal.show(replace(block, rows=block.rows[:most_rows], notes=[*more, *block.notes]))
        elif isinstance(block, str):
            style = "bold" if isinstance(block, Headline) else None
            terminal.say(block if follows_text else f"\n{block}", style)
        follows_text = isinstance(block, str)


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
    if done.tuning:
        best = shlex.quote(str(folder / "best.yaml"))
        discounts = " --tuned-discounts" if not done.tuning.tuners else ""
        models = study.tuning.train[0].options.functions if study.tuning else []
        own = "".join(f" --model {shlex.quote(f'{m.path}:{m.function}')}" for m in models if m.path)
        terminal.say(f"Reuse:        {program()} solve INSTANCE{own} --config {best}{discounts}")
