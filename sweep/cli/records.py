"""The commands for what a workspace holds: status, sync, report and ui."""

import json
import uuid
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from hubsolver import Result, Settings
from sweep.cli import signals, terminal
from sweep.cli.options import AsJson, TrackingUri, Workspace, writable
from sweep.report.table import Table, number
from sweep.study.catalog import WORKSPACE
from tracking.address import Store
from tracking.journal import Json

AnyStudy = Annotated[str | None, Argument(help="A study's name. Default: all in the workspace.")]


def status(
    name: AnyStudy = None, workspace: Workspace = WORKSPACE, as_json: AsJson = False
) -> None:
    """Show how far each study's replicates and searches are, and its runs not yet in MLflow."""
    from sweep.workspace.folder import studies_in
    from sweep.workspace.status import status_of

    states = [status_of(workspace / study) for study in studies_in(workspace, name)]
    if as_json:
        print(
            json.dumps({state.study: vars(state) for state in states}, default=lambda s: s.figures)
        )
        return
    counts = ["done", "failed", "waiting", "unpublished"]
    rows = [
        [
            s.study,
            *(number(getattr(s, count)) for count in counts),
            s.tuning or "",
            "yes" if s.running else "no",
            s.store or "",
        ]
        for s in states
    ]
    errors = [f"failed: {state.study}, {error}" for state in states for error in state.errors]
    terminal.show(
        Table(
            f"Studies in {workspace}",
            ["study", *counts, "tuning", "running", "MLflow"],
            rows,
            errors,
        )
    )
    for state in states:
        for search, progress in state.searches.items() if state.tuning != "done" else ():
            terminal.say(f"{state.study}, {search}: {progress.in_words}")


def sync(
    name: AnyStudy = None,
    workspace: Workspace = WORKSPACE,
    tracking_uri: TrackingUri = None,
    restore: Annotated[
        bool, Option("--restore", help="Also bring back deleted runs and experiments.")
    ] = False,
) -> None:
    """Publish the runs that wait, to the store that each study last used or to another."""
    from sweep.cli.hints import warn_of_publishing
    from sweep.workspace.folder import last_store, open_study, studies_in

    whole = True
    for study in studies_in(workspace, name):
        store = last_store(workspace, study, tracking_uri)
        with (
            terminal.monitoring() as monitor,
            open_study(workspace, study, store, monitor, restore=restore) as opened,
        ):
            done = opened.publish_rest(patient=True)
        done.check()
        warn_of_publishing(done, study, workspace)
        terminal.say(f"{study}: {done.published:,} runs published, {done.waiting:,} wait")
        whole &= done.is_whole
    raise Exit(0 if whole else 1)


def report(
    name: Annotated[str, Argument(help="The study's name.")],
    workspace: Workspace = WORKSPACE,
    tracking_uri: TrackingUri = None,
    export: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Also write its figures as PDF and SVG, its tables as CSV and LaTeX.",
        ),
    ] = None,
) -> None:
    """Rebuild a study's report.html from its journal."""
    from sweep.cli.hints import warn_of_publishing
    from sweep.pipeline import REPORT, stored_page, write_report
    from sweep.report.export import export_blocks
    from sweep.workspace.folder import last_store, open_study, reading, studies_in
    from sweep.workspace.outputs import Outputs
    from sweep.workspace.status import is_held

    studies_in(workspace, name)
    store = last_store(workspace, name, tracking_uri)
    folder = workspace / name
    done = None
    if is_held(folder):  # The command that is working on it will publish its own report.
        with reading(folder) as journal:
            page = stored_page(name, journal)
        Outputs(folder).write(REPORT, page.html())
    else:
        with (
            terminal.monitoring() as monitor,
            open_study(workspace, name, store, monitor) as opened,
        ):
            page = write_report(opened)
            done = opened.publish_rest()
    terminal.say(f"Wrote {folder / REPORT}")
    if export:
        with writable(export):
            figures, tables = export_blocks(page.blocks, export)
        terminal.say(f"Wrote {figures} figures and {tables} tables in {export}")
    if done:
        warn_of_publishing(done, name, workspace)
        done.check()


def ui(
    workspace: Workspace = WORKSPACE,
    port: Annotated[
        int | None,
        Option(metavar="N", min=1, max=65535, help="The port to serve on. Default: a free one."),
    ] = None,
) -> None:
    """Serve MLflow's UI over the workspace until Ctrl-C. Only the printed links give access."""
    from sweep.engine.failures import check_posix

    check_posix("The UI")
    from tracking.ui import serve

    announced: list[dict[str, str]] = []

    def announce(links: dict[str, str]) -> None:
        for title, link in links.items():
            terminal.say(f"{title}: {link}")
        if not announced:
            terminal.say("Ctrl-C stops the UI. The links of later studies will appear here")
        announced.append(links)

    with suppress(KeyboardInterrupt):
        serve(Store(workspace.absolute()), port, announce)
    signals.received.clear()  # That is how this command is meant to end.


def track_solve(
    workspace: Path,
    store: Store,
    experiment: str,
    result: Result,
    settings: Settings,
    answer: Json,
    flags: Json,
) -> None:
    from hubsolver.core.problem_options import ProblemOptions
    from sweep.cli.hints import warn_of_publishing
    from sweep.engine.record import Record
    from sweep.engine.replicate import Replicate, SearchSpec, instance_key
    from sweep.results.entries import dataset_of, search_entry, warnings_tag, with_inputs
    from sweep.workspace.files import joined
    from sweep.workspace.folder import open_study
    from sweep.workspace.sources import keep_sources

    problem = result.network.problem
    instance = result.network.problem.instance
    search = SearchSpec(
        instance_key(problem, instance.digest), ProblemOptions.of(problem), settings, "solve"
    )
    name = f"{Path(instance.source).name} p={problem.p} {settings.name}"
    replicate = Replicate(search, result.seed)
    record = Record.of(result)
    entry = search_entry(uuid.uuid4().hex, name, "solve", instance.n, replicate, record)
    entry = replace(
        entry,
        params=with_inputs(entry.params, {name: joined(value) for name, value in flags.items()}),
        tags=entry.tags | warnings_tag(answer["warnings"]),
        dataset=dataset_of(instance, search.instance),
        files={"solution.json": json.dumps(answer, indent=2).encode()},
    )
    with (
        terminal.monitoring() as monitor,
        open_study(workspace, experiment, store, monitor, wait=True) as opened,
    ):
        keep_sources(opened, search.functions)
        opened.journal.post(entry)
        done = opened.publish_rest()
    warn_of_publishing(done, experiment, workspace)
    done.check()
    if done.is_whole:
        terminal.note(f"Recorded in experiment {experiment!r} of MLflow at {store.address}", None)
