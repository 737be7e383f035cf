"""A study's command from start to end: plan, compute, report, publish, and say what came of it."""

import shlex
import time
from contextlib import closing
from pathlib import Path

from hubsolver import Settings
from sweep.cli import terminal
from sweep.engine.actors import Cluster
from sweep.engine.failures import Failure
from sweep.engine.pool import Pool
from sweep.report.sweep_tables import VIEWS, plan_table
from sweep.report.tuning_tables import tuning_tables
from sweep.results.outcome import Row
from sweep.results.running import publishing_advice, run_cases
from sweep.results.workspace import Desk, open_desk, program
from sweep.study.case import Case
from sweep.study.file import read_study
from sweep.study.plan import Planner
from sweep.study.schema import Study
from sweep.tuning.design import Design, design_of
from tracking.address import Store
from tracking.saved_views import view_link

NOTES = 12


def conduct(
    command: str,
    *,
    study: str,
    overrides: list[str] | None,
    workspace: Path,
    workers: int | None,
    address: str | None,
    tracking_uri: str | None,
    dry_run: bool,
) -> None:
    started, store = time.monotonic(), Store.chosen(workspace, tracking_uri)
    planner = Planner(read_study(study, overrides or ()), store)
    wanted = planner.file.study
    design = (
        design_of(planner) if command == "tune" or (command == "sweep" and wanted.tune) else None
    )
    # Stand-ins for the picks, so that the whole plan is checked before the tuning begins.
    stand_ins = {
        name: Settings(method="memetic" if name == "best" else "ga")
        for name in (design.picks if design else ())
    }
    cases = _plan(planner, stand_ins) if command != "tune" else []
    _announce(planner, cases, design, dry_run)
    if dry_run:
        return
    with open_desk(workspace, wanted.name, store) as desk:
        cluster = Cluster(
            None if address == "local" else address, workers, planner.instances, desk.warn_once
        )
        pool, summaries = Pool(cluster, desk.journal, desk.watch_publisher), []
        with closing(cluster):
            if design:
                from sweep.tuning.record import tune

                picks = tune(desk, pool, design)
                cases = cases and _plan(planner, picks)
            if cases:
                summaries = run_cases(desk, pool, planner, cases)
        from sweep.report.page import write_report

        write_report(desk.folder, desk.journal)
        _show(desk, wanted, summaries, tuned=design is not None)
        desk.publish_rest()
        terminal.say(
            f"\nComputed {pool.computed:,} replicates in {time.monotonic() - started:.0f} s"
        )
        _next_steps(desk, bool(cases), design is not None)
    if failed := [row for row in summaries if row["failed"]]:
        raise Failure(
            f"{sum(row['failed'] for row in failed)} replicates failed, first in "
            f"{failed[0]['case']}: "
            f"{failed[0]['errors'][0]}. The same command tries them again"
        )


def _plan(planner: Planner, picks: dict[str, Settings]) -> list[Case]:
    study = planner.file.study
    asked = (
        study.tune.then_run if study.tune and study.tune.then_run is not None else {"best": None}
    )
    return planner.plan(
        {
            str(n): (picks[n], counts or study.replicates)
            for n, counts in asked.items()
            if n in picks
        }
    )


def _announce(planner: Planner, cases: list[Case], design: Design | None, in_full: bool) -> None:
    study = planner.file.study
    notes = sorted(planner.notes, key=lambda note: "warning" not in note)
    for note in notes if in_full else notes[:NOTES]:
        terminal.remark(f"note: {note}")
    if len(notes) > NOTES and not in_full:
        terminal.remark(f"note: --dry-run lists {len(notes) - NOTES} more")
    if advice := publishing_advice(cases, study.publish):
        terminal.remark(f"warning: {advice}", "yellow")
    if design and in_full:
        terminal.show(plan_table("Training cases", design.train, with_replicates=False))
        terminal.show(plan_table("Held-out cases", design.holdout, with_replicates=False))
        for arm in design.arms.values():
            terminal.say(
                f"Search {arm.name}: up to {arm.trials} trials over {arm.space | arm.discounts}"
            )
    if cases and in_full:
        terminal.show(plan_table(f"Plan of {study.name}", cases))
    elif cases:
        terminal.say(
            f"{study.name}: {len(cases):,} cases, {sum(case.total for case in cases):,} replicates"
        )


def _show(desk: Desk, study: Study, summaries: list[Row], tuned: bool) -> None:
    tables = VIEWS[study.table](summaries) if summaries else []
    if tuned:
        found = tuning_tables(desk.journal.load("tuning"))
        tables += [t for name, t in found.items() if name != "importance"]
    for table in tables:
        terminal.show(table)


def _next_steps(desk: Desk, ran: bool, tuned: bool) -> None:
    store = desk.publisher.store
    terminal.say(
        f"Report:       {desk.folder / 'report.html'}"
        + (", beside results.csv and summary.csv" if ran else "")
    )
    ui = f"MLflow at {store.address}" if store.given else f"{program()} ui{desk.workspace_option}"
    if store.address.startswith("http") and (identity := desk.publisher.outbox.identity()):
        ui = view_link(store.address, identity.partition("/")[0], "case" if ran else "trial")
    terminal.say(f"Compare runs: {ui}")
    if tuned:
        terminal.say(
            f"Reuse:        {program()} solve INSTANCE --config "
            f"{shlex.quote(str(desk.folder / 'best.yaml'))}"
        )
