"""What `--dry-run` prints: a study's plan, and a forecast of its time."""

from sweep.cli import terminal
from sweep.pipeline import CheckedStudy
from sweep.report.results.tables import plan_table
from sweep.report.table import Columns, Number, counted, duration, listed, number, table_of
from sweep.study.estimates import Pace, Workload, cases_workload, total
from sweep.study.forecast import CLOSING
from sweep.tuning.plan import TuningPlan

ROWS = 12  # The most cases that are listed unasked.
STARTING = 10  # The seconds that it takes to start Ray and MLflow.


def show_plan(study: CheckedStudy, workers: int | None, in_full: bool) -> None:
    tuning = study.tuning
    if tuning and in_full:
        _show_tuning_cases(tuning)
    if study.cases and (in_full or (len(study.cases) <= ROWS and not tuning)):
        terminal.show(plan_table(f"Plan of {study.name}", study.cases))
    is_timed = bool(tuning and tuning.is_timed)
    for search in tuning.searches if tuning else ():
        terminal.say(f"Search {search.name}: {search.description(is_timed)}")
    if tuning and is_timed:
        terminal.say(f"The command takes up to {duration(tuning.tune.max_time or 0)}.")
    else:
        _show_forecast(study, workers)
    if not in_full and (tuning or len(study.cases) > ROWS):
        terminal.say("--tables lists the cases.")


def cpu_seconds(pace: Pace, workload: Workload) -> float:
    """Of a whole command."""
    return STARTING + pace.seconds(workload) + CLOSING


def _show_tuning_cases(plan: TuningPlan) -> None:
    terminal.show(plan_table("Training cases", plan.train))
    for search in plan.searches:
        if [case.label for case in search.cases] != [case.label for case in plan.train]:
            terminal.show(plan_table(f"Training cases of the search {search.name}", search.cases))
    if plan.scope.held_out:
        terminal.show(plan_table("Held-out cases", plan.holdout))


def _show_forecast(study: CheckedStudy, workers: int | None) -> None:
    pace = study.stored_pace()
    parts = {"the cases": cases_workload(study.cases)} if study.cases else {}
    if tuning := study.tuning:
        searches = {f"search {s.name}": s.objective.workload(s) for s in tuning.searches}
        parts = searches | {"testing the winners": tuning.closing_workload} | parts
    whole = total(parts.values())

    def cpu_time(workload: Workload) -> str:
        return Number("unknown" if pace.unknown(workload) else duration(pace.seconds(workload)))

    columns: Columns[str] = {
        "part": str,
        "runs": lambda name: number(round(parts[name].runs)),
        "CPU time": lambda name: cpu_time(parts[name]),
    }
    if tuning:
        terminal.show(table_of("Forecast", list(parts), columns))
    runs = f"{'About ' if tuning else ''}{counted(round(whole.runs), 'run')} in all"
    if unknown := pace.unknown(whole):
        terminal.paragraph(
            f"{runs}. Their time is unknown, because {listed(unknown)} has no time limit and no "
            "stored run."
        )
        return
    seconds = pace.seconds(whole)
    elapsed = ""
    if workers is not None:
        wall = STARTING + seconds / min(workers or 1, whole.runs) + CLOSING
        elapsed = f", or {duration(wall)} on {counted(workers or 1, 'worker')}"
    cpu = duration(cpu_seconds(pace, whole))
    terminal.paragraph(f"{runs}: roughly {cpu} of CPU time{elapsed}, if none is stored yet.")
