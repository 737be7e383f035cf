"""What a study's command says before its work, and after it."""

import shlex

from sweep.cli import terminal
from sweep.cli.hints import program, warn_of_waiting, workspace_option
from sweep.pipeline import Execution, Plan
from sweep.report.sweep_tables import plan_size, plan_table, sweep_tables
from sweep.report.tuning_tables import tuning_tables
from sweep.study.estimates import publishing_advice
from tracking.saved_views import view_link

NOTES = 12


def announce(plan: Plan, in_full: bool) -> None:
    notes = sorted(plan.planner.notes, key=lambda note: "warning" not in note)
    for note in notes if in_full else notes[:NOTES]:
        terminal.remark(f"note: {note}")
    if len(notes) > NOTES and not in_full:
        terminal.remark(f"note: --dry-run lists {len(notes) - NOTES} more")
    if advice := publishing_advice(plan.cases, plan.planner.file.study.publish):
        terminal.warn(advice)
    if plan.design and in_full:
        terminal.show(plan_table("Training cases", plan.design.setup.train))
        terminal.show(plan_table("Held-out cases", plan.design.holdout))
        for tuner in plan.design.tuners:
            terminal.say(f"Search {tuner.name}: {tuner.description}")
    if plan.cases and in_full:
        terminal.show(plan_table(f"Plan of {plan.name}", plan.cases))
    elif plan.cases:
        terminal.say(f"{plan.name}: {plan_size(plan.cases)}")


def conclude(plan: Plan, done: Execution, seconds: float) -> None:
    tables = sweep_tables(done.results) if done.results else []
    if done.findings:
        tables += [t for name, t in tuning_tables(done.findings).items() if name != "importance"]
    for table in tables:
        terminal.show(table)
    warn_of_waiting(done.publication, plan.name, plan.workspace)
    terminal.say(f"\nComputed {done.computed:,} replicates in {seconds:.0f} s")
    _next_steps(plan, done)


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
