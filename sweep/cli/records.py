"""The commands for what a workspace holds: status, sync, report and ui."""

import json
import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from hubsolver import Result, Settings
from sweep.cli import signals, terminal
from sweep.cli.options import AsJson, TrackingUri, Workspace
from sweep.report.table import Table
from sweep.study.catalog import WORKSPACE
from tracking.address import Store

AnyStudy = Annotated[str | None, Argument(help="A study's name. Default: all in the workspace.")]


def status(
    name: AnyStudy = None, workspace: Workspace = WORKSPACE, as_json: AsJson = False
) -> None:
    """Show each study's replicates done, failed and waiting, and its runs not yet in MLflow."""
    from sweep.results.status import status_of
    from sweep.results.workspace import studies_in

    states = [status_of(workspace / study) for study in studies_in(workspace, name)]
    if as_json:
        print(json.dumps({state["study"]: state for state in states}))
        return
    counts = ["done", "failed", "waiting", "unpublished"]
    rows = [
        [
            s["study"],
            *(f"{s[count]:,}" for count in counts),
            s["tuning"] or "",
            "yes" if s["running"] else "no",
            s["store"] or "",
        ]
        for s in states
    ]
    errors = [f"failed: {state['study']}, {error}" for state in states for error in state["errors"]]
    terminal.show(
        Table(
            f"Studies in {workspace}",
            ["study", *counts, "tuning", "running", "MLflow"],
            rows,
            errors,
        )
    )


def sync(
    name: AnyStudy = None, workspace: Workspace = WORKSPACE, tracking_uri: TrackingUri = None
) -> None:
    """Publish the runs that wait, to the store that each study last used or to another."""
    from sweep.results.workspace import last_store, open_desk, studies_in

    left = 0
    for study in studies_in(workspace, name):
        with open_desk(workspace, study, last_store(workspace, study, tracking_uri)) as desk:
            before, after = desk.publisher.waiting_at_start, desk.publish_rest(patient=True)
            terminal.say(f"{study}: {max(before - after, 0):,} runs published, {after:,} wait")
            left += after
    raise Exit(1 if left else 0)


def report(
    name: Annotated[str, Argument(help="The study's name.")],
    workspace: Workspace = WORKSPACE,
    tracking_uri: TrackingUri = None,
) -> None:
    """Rebuild a study's report.html from its journal."""
    from sweep.report.page import write_report
    from sweep.results.workspace import last_store, open_desk, studies_in

    studies_in(workspace, name)
    with open_desk(workspace, name, last_store(workspace, name, tracking_uri)) as desk:
        terminal.say(f"Wrote {write_report(desk.folder, desk.journal)}")
        desk.publish_rest()


def ui(
    workspace: Workspace = WORKSPACE,
    port: Annotated[int, Option(metavar="N", min=1, max=65535)] = 5000,
) -> None:
    """Serve MLflow's UI over the workspace, on loopback, until Ctrl-C."""
    from sweep.engine.failures import Failure
    from tracking.ui import links, serving

    store, base = Store(workspace.absolute()), f"http://127.0.0.1:{port}"
    with suppress(KeyboardInterrupt), serving(store, port) as server:
        for study, link in (links(store, base) or {"MLflow": base}).items():
            terminal.say(f"{study}: {link}")
        terminal.say("Ctrl-C stops the UI")
        raise Failure(f"MLflow's server ended with status {server.wait()}")
    signals.received.clear()  # That is how this command is meant to end.


def track_solve(
    workspace: Path,
    store: Store,
    experiment: str,
    result: Result,
    settings: Settings,
    answer: dict[str, Any],
) -> None:
    from sweep.engine.replicate import Search, record_of
    from sweep.results.entries import search_entry
    from sweep.results.workspace import open_desk

    problem = result.network.problem
    search = Search(problem.instance.digest, problem.options, settings.search, "solve")
    name = f"{Path(problem.instance.source).name} p={problem.p} {settings.method}"
    entry = search_entry(
        uuid.uuid4().hex, name, "solve", problem.instance.n, search, result.seed, record_of(result)
    )
    with open_desk(workspace, experiment, store, wait=True) as desk:
        desk.journal.post(
            replace(entry, files={"solution.json": json.dumps(answer, indent=2).encode()})
        )
        if not desk.publish_rest():
            terminal.remark(
                f"Recorded in experiment {experiment!r} of MLflow at {store.address}", None
            )
