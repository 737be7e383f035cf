"""A sweep: GA1 and GA2 on every case, then the CSV files."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace

from hubsolver import Instance
from sweep.engine.jobs import Job
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate, digest
from sweep.results import entries
from sweep.results.runs import case_means
from sweep.results.summary import ALLOCATION_COLUMNS, Summary
from sweep.results.sweep import SweepResults
from sweep.study.case import Case
from sweep.study.columns import (
    RESULT_COLUMNS,
    SUMMARY_COLUMNS,
    input_columns,
)
from sweep.study.estimates import case_workload
from sweep.study.outcome import run_phases, stored_outcome
from sweep.workspace.folder import OpenStudy
from sweep.workspace.version import code_version
from tracking.journal import Journal

SHOWN_EVERY = 5  # The seconds between the updates of a running case in MLflow.


def case_jobs(
    opened: OpenStudy, cases: list[Case], instances: Mapping[str, Instance], publish: str
) -> list[Job[Summary]]:
    """A job for each case, in the order in which they should start."""
    total = sum(case.total for case in cases)
    done = 0
    opened.monitor.begin("Running the cases")

    def advance() -> None:
        nonlocal done
        done += 1
        opened.monitor.describe(f"{done:,}/{total:,} replicates")

    return [
        _case_job(case, instances[case.instance], opened.journal, publish, advance)
        for case in in_starting_order(cases)
    ]


def in_starting_order(cases: list[Case]) -> list[Case]:
    """The largest first, but a user's code last, since that may never return."""

    def urgency(case: Case) -> tuple[bool, float]:
        return bool(case.functions), -case_workload(case).seconds.total() / case.total

    return sorted(cases, key=urgency)


def write_results(
    opened: OpenStudy, results: SweepResults, instances: Mapping[str, Instance]
) -> None:
    """Writes results.csv, summary.csv, comparison.csv and the tables of single allocations."""
    journal = opened.journal
    outputs = opened.outputs
    summaries = results.summaries
    cases = [summary.case for summary in summaries]
    # Read again a case at a time, so that memory does not grow with the study.
    rows = (row for case in cases for row in stored_outcome(case, journal).rows())
    outputs.write_table(
        "results.csv", input_columns(cases, (*RESULT_COLUMNS, *results.metrics)), rows
    )
    rows = (summary.row() for summary in summaries)
    outputs.write_table(
        "summary.csv", input_columns(cases, (*SUMMARY_COLUMNS, *results.metrics)), rows
    )
    for name, columns in ALLOCATION_COLUMNS.items():
        tables = (s.allocation_rows(instances[s.case.instance].nodes) for s in summaries)
        outputs.write_if_any(name, columns, (row for own in tables for row in own.get(name, ())))
    outputs.write_if_any("comparison.csv", *results.comparison_table())


def post_gaps(journal: Journal, results: SweepResults) -> None:
    """Adds its mean gap to each case's run, which is known only once all settings have finished."""
    with journal.atomic():
        for (name, label), gap in case_means(results.runs)["gap"].round(9).items():
            entry, _ = journal.entry(results.by_case[label][name].case.key)
            if len(results.by_case[label]) > 1 or "mean_gap" in entry.metrics:
                journal.post(replace(entry, metrics=entry.metrics | {"mean_gap": gap}))


def supersede_others(journal: Journal, cases: list[Case]) -> None:
    """Marks the runs of the cases that the study no longer has."""
    with journal.atomic():
        for key in sorted(set(journal.keys_of("case")) - {case.key for case in cases}):
            _supersede(journal, key)
            journal.save(f"posted {key}", None)


def _supersede(journal: Journal, key: str) -> None:
    journal.post(replace(journal.entry(key)[0], kind="superseded"))


def _case_job(
    case: Case, instance: Instance, journal: Journal, publish: str, advance: Callable[[], None]
) -> Job[Summary]:
    """Its runs are posted again only if something that they show may have changed."""
    document = f"posted {case.key}"
    posted = journal.load(document)
    wanted = digest(code_version(), publish, instance.source, repr(case.to_json()))
    if posted == wanted:
        outcome = yield from run_phases(case, lambda *_: advance())
        return Summary.of(outcome)
    if posted:
        journal.save(document, None)
    opening = entries.opening_entry(case, instance)
    done = 0
    best: dict[str, float] = {}  # By phase.
    next_shown = 0.0 if publish == "replicate" else time.monotonic() + SHOWN_EVERY

    def on_record(index: int, replicate: Replicate, record: Record | Failed) -> None:
        nonlocal done, next_shown
        done += 1
        if isinstance(record, Record):
            phase = replicate.search.phase
            best[phase] = min(record.cost, best.get(phase, record.cost))
        if time.monotonic() >= next_shown:
            next_shown = time.monotonic() + SHOWN_EVERY
            journal.post_if_unfinished(entries.running_entry(opening, case, done, best))
        if publish == "replicate":
            journal.post(entries.replicate_entry(case, index, replicate, record))
        advance()

    outcome = yield from run_phases(case, on_record)
    summary = Summary.of(outcome)
    # Runs of an earlier plan: GA2 on a network that is no longer GA1's best, or one too many.
    present = {
        entries.replicate_key(case, r) for pairs in outcome.phases.values() for r, _ in pairs
    }
    with journal.atomic():
        for key in sorted(set(journal.children(case.key)) - present):
            _supersede(journal, key)
        journal.post(entries.case_entry(summary, instance, outcome if publish == "case" else None))
        if not summary.failed:
            journal.save(document, wanted)
    return summary
