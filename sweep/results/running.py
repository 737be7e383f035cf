"""A sweep: GA1 and GA2 on every case, then the CSV files."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hubsolver import Instance
from hubsolver.backend import as_notes
from sweep.engine.jobs import Job
from sweep.engine.pool import Pool
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate
from sweep.results import allocations, entries
from sweep.results.answering import answer
from sweep.results.covers import COVER_COLUMNS, cover_curves
from sweep.results.files import Row, replacing, write_rows
from sweep.results.outcome import run_phases, stored_outcome
from sweep.results.remarks import save_remarks
from sweep.results.scenarios import at_given_demand
from sweep.results.sources import keep_sources
from sweep.results.stored import SweepResults, save_answers, save_plan
from sweep.results.summary import Summary, summarise
from sweep.results.workspace import OpenStudy
from sweep.study.case import Case
from sweep.study.columns import COMPARISON_COLUMNS, RESULT_COLUMNS, SUMMARY_COLUMNS, input_columns
from sweep.study.estimates import case_seconds
from sweep.study.plan import Planner
from tracking.journal import Journal

RUNNING = "Running the cases"
SHOWN_WARNINGS = 3  # About the networks found.


def run_cases(opened: OpenStudy, pool: Pool, planner: Planner, cases: list[Case]) -> SweepResults:
    """Computes what is missing, and writes results.csv and summary.csv."""
    study = planner.file.study
    journal = opened.journal
    save_plan(journal, study.table, cases)
    keep_sources(opened, [case.settings for case in cases if case.settings])
    total = sum(case.total for case in cases)
    done = 0
    opened.monitor.expect({RUNNING: sum(map(case_seconds, cases))})
    opened.monitor.begin(RUNNING)

    def advance() -> None:
        nonlocal done
        done += 1
        opened.monitor.describe(f"{done:,}/{total:,} replicates")

    def urgency(case: Case) -> tuple[bool, float]:
        """The largest first, but a user's solver last, since that may never return."""
        return bool(case.settings and case.settings.solver), -case_seconds(case) / case.total

    ordered = sorted(cases, key=urgency)
    instances = planner.instances
    jobs = [_case_job(c, instances[c.instance], journal, study.publish, advance) for c in ordered]
    every: list[Job[Any]] = [at_given_demand(planner, cases), *jobs]
    given, *found = pool.run(every)
    by_key = {summary.case.key: summary for summary in found}
    summaries = [by_key[case.key] for case in cases]
    with replacing(opened.folder / "results.csv") as file:
        # Read again a case at a time, so that memory does not grow with the study.
        rows = (row for case in cases for row in stored_outcome(case, journal).rows())
        write_rows(file, input_columns(cases, RESULT_COLUMNS), rows)
    with replacing(opened.folder / "summary.csv") as file:
        write_rows(
            file, input_columns(cases, SUMMARY_COLUMNS), (summary.row() for summary in summaries)
        )
    single = [summary for summary in summaries if summary.best and summary.best.loads]
    for name, columns in allocations.COLUMNS.items():
        if not single and not (opened.folder / name).exists():
            continue
        with replacing(opened.folder / name) as file:
            tables = (
                allocations.allocation_rows(s, instances[s.case.instance].nodes) for s in single
            )
            write_rows(file, columns, (row for table in tables for row in table[name]))
    opened.monitor.describe("comparing the networks")
    questions, drawings = answer(planner, summaries, given, opened.folder)
    warnings = [f"{each.title}: {warning}" for each in questions for warning in each.warnings]
    for warning in warnings[:SHOWN_WARNINGS]:
        opened.monitor.warn(warning)
    if len(warnings) > SHOWN_WARNINGS:
        opened.monitor.warn(f"the report has {len(warnings) - SHOWN_WARNINGS} more such warnings")
    save_remarks(journal, "run", [*planner.notes, *as_notes(warnings, is_warning=True)])
    covers = cover_curves(planner, summaries)
    results = SweepResults(study.table, summaries, questions, drawings, covers)
    save_answers(journal, results)
    comparison = results.comparison
    _write_if_any(
        opened.folder / "comparison.csv",
        comparison.columns if comparison else ("settings", *COMPARISON_COLUMNS),
        comparison.rows() if comparison else [],
    )
    points = [row for curve in covers for row in curve.rows()]
    _write_if_any(opened.folder / "cover.csv", COVER_COLUMNS, points)
    return results


def _write_if_any(path: Path, columns: Sequence[str], rows: list[Row]) -> None:
    """An earlier plan's file is emptied."""
    if rows or path.exists():
        with replacing(path) as file:
            write_rows(file, columns, rows)


def _case_job(
    case: Case, instance: Instance, journal: Journal, publish: str, advance: Callable[[], None]
) -> Job[Summary]:
    opening = entries.opening_entry(case, instance)

    def on_record(index: int, replicate: Replicate, record: Record | Failed) -> None:
        if publish == "replicate":
            journal.post(opening, only_if_new=True)
            journal.post(entries.replicate_entry(case, index, replicate, record))
        advance()

    outcome = yield from run_phases(case, on_record)
    summary = summarise(outcome)
    # Runs of an earlier plan: GA2 on a network that is no longer GA1's best, or one too many.
    present = {
        entries.replicate_key(case, r) for pairs in outcome.phases.values() for r, _ in pairs
    }
    with journal.atomic():
        for key in sorted(set(journal.children(case.key)) - present):
            journal.post(replace(journal.entry(key)[0], kind="superseded"))
        journal.post(entries.case_entry(summary, instance, outcome if publish == "case" else None))
    return summary
