"""A sweep: GA1 and GA2 on every case, then the tables."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace

from hubsolver import evaluate
from sweep.cli import terminal
from sweep.engine.pool import Job, Pool, Request
from sweep.engine.replicate import Record, Replicate, problem_of
from sweep.report.sweep_tables import grouped
from sweep.results import entries
from sweep.results.drawing import drawing_of
from sweep.results.files import replacing, write_rows
from sweep.results.outcome import RESULT_COLUMNS, SUMMARY_COLUMNS, Outcome, Row
from sweep.results.workspace import Desk
from sweep.study.case import PHASES, Case, best_of
from sweep.study.plan import Planner
from tracking.journal import Journal

MAPS = 6
PUBLISHED_A_SECOND = 50


def run_cases(desk: Desk, pool: Pool, planner: Planner, cases: list[Case]) -> list[Row]:
    """Computes what is missing, writes results.csv and summary.csv, and returns the summaries."""
    study, journal = planner.file.study, desk.journal
    with journal.atomic():
        journal.save("plan", {"table": study.table, "cases": [asdict(case) for case in cases]})
        journal.save("maps", [])
    total, done = sum(case.total for case in cases), 0
    with terminal.progress_bar(
        f"Running {study.name}", sum(c.total * _weight(c) for c in cases)
    ) as bar:

        def advance(case: Case) -> None:
            nonlocal done
            done += 1
            bar(advance=_weight(case), detail=f"{done:,}/{total:,} replicates")

        by_replicate = study.publish == "replicate"
        largest_first = sorted(cases, key=_weight, reverse=True)
        pool.run([_case_job(case, journal, by_replicate, advance) for case in largest_first])
    summaries = _write_tables(desk, cases)
    journal.save("maps", _maps(planner, cases, summaries))
    return summaries


def _weight(case: Case) -> float:
    """A replicate's time, roughly, in milliseconds."""
    assert case.settings is not None
    if case.settings["method"] != "ga":
        return 1.2e-3 * case.n**3 + 5
    evaluations = case.settings["population"] * (1 + case.settings["iterations"] / 3)
    return min(evaluations, case.settings["max_evaluations"] or evaluations) * (
        0.01 + 1.2e-5 * case.n**2
    )


def publishing_advice(cases: list[Case], publish: str) -> str | None:
    publishing = sum(case.total for case in cases) / PUBLISHED_A_SECOND
    computing = sum(case.total * _weight(case) for case in cases) / 1000
    if publish == "case" or publishing < max(120, 3 * computing):
        return None
    return (
        f"publishing a run for each replicate will take about {publishing / 60:,.0f} minutes, "
        "far longer "
        "than computing them. Add publish=case for one run a case, with its replicates in a table"
    )


def _case_job(
    case: Case, journal: Journal, by_replicate: bool, advance: Callable[[Case], None]
) -> Job[None]:
    begun = entries.case_entry(case)

    def request(replicates: list[Replicate]) -> Request:
        def on_record(index: int, record: Record) -> None:
            if by_replicate:
                journal.post(begun, only_if_new=True)
                journal.post(entries.replicate_entry(case, replicates[index], index, record))
            advance(case)

        return Request(replicates, on_record)

    phases, frozen = {}, None
    for phase in PHASES:
        replicates = case.replicates(phase, frozen)
        records = yield request(replicates)
        phases[phase] = list(zip(replicates, records, strict=True))
        if (best := best_of(records)) is None:
            break
        frozen = best["hubs"]
    # Runs of an earlier plan: GA2 on a network that is no longer GA1's best, or one too many.
    present = {entries.replicate_key(case, r) for pairs in phases.values() for r, _ in pairs}
    with journal.atomic():
        for key in sorted(set(journal.children(case.key)) - present):
            journal.post(replace(journal.entry(key)[0], kind="superseded"))
        journal.post(entries.case_entry(case, Outcome(case, phases), with_table=not by_replicate))


def _write_tables(desk: Desk, cases: list[Case]) -> list[Row]:
    summaries: list[Row] = []

    def rows() -> Iterator[Row]:  # A case at a time, so that memory does not grow with the study.
        for case in cases:
            outcome = Outcome.read(case, desk.journal)
            summaries.append(outcome.summary | {"errors": outcome.errors[:1]})
            yield from outcome.rows()

    with replacing(desk.folder / "results.csv") as file:
        write_rows(file, RESULT_COLUMNS, rows())
    with replacing(desk.folder / "summary.csv") as file:
        write_rows(file, SUMMARY_COLUMNS, summaries)
    return summaries


def _maps(planner: Planner, cases: list[Case], summaries: list[Row]) -> list[Row]:
    """Drawings of the best network on each instance, the largest first."""
    rows = [
        row | {"of": case, "instance": case.instance}
        for case, row in zip(cases, summaries, strict=True)
    ]
    groups = grouped([row for row in rows if "cost" in row], "instance").values()
    drawings = []
    for group in sorted(groups, key=lambda group: -group[0]["n"])[:MAPS]:
        row = min(group, key=lambda row: row["ga1_best"])
        case, has_ga2 = row["of"], "ga2_best" in row
        own = {"existing": row["ga1_hubs"], "p": 0} if has_ga2 else {"model": case.first_model}
        network = evaluate(
            problem_of(planner.instances[case.instance], case.options | own), row["hubs"]
        )
        drawings.append(drawing_of(network, f"{case.label}, settings {case.settings_name}"))
    return drawings
