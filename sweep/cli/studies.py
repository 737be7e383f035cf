"""The commands for studies: run, tune, and sweep, which is one and then the other."""

import time
from dataclasses import dataclass
from typing import Annotated, Literal

from typer import Argument, Option

from sweep.cli import terminal
from sweep.cli.options import TrackingUri, Workspace, spread
from sweep.study.catalog import WORKSPACE

Finish = Annotated[
    bool, Option("--finish", help="Choose from the trials that a stopped tuning has so far.")
]


@dataclass(frozen=True)
class StudyOptions:
    study: Annotated[str, Argument(help="A study file, a shipped study's name, or an instance.")]
    overrides: Annotated[
        list[str] | None,
        Argument(
            metavar="[KEY=VALUE]...", help="Changes to the study, such as replicates.ga1=5 or p=6."
        ),
    ] = None
    workspace: Workspace = WORKSPACE
    workers: Annotated[
        int | None,
        Option(
            metavar="N",
            min=0,
            help="The number of Ray workers. Default: one for each CPU. 0 computes without Ray.",
        ),
    ] = None
    address: Annotated[
        str | None,
        Option(
            metavar="RAY",
            help="The address of a Ray cluster. Default: RAY_ADDRESS, or else a local Ray.",
        ),
    ] = None
    tracking_uri: TrackingUri = None
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the study, and forecast its time.")
    ] = False
    tables: Annotated[bool, Option("--tables", help="Print every table, however long.")] = False


def _execute(
    options: StudyOptions, command: Literal["run", "tune", "sweep"], finish: bool = False
) -> None:
    started = time.monotonic()
    from sweep import pipeline
    from sweep.cli import study_output
    from sweep.cli.dry_run import show_plan
    from sweep.cli.hints import command_line
    from sweep.workspace.folder import RESUMES

    overrides = options.overrides or ()
    workspace = options.workspace
    plan = pipeline.prepare(
        command, options.study, overrides, workspace, options.tracking_uri, finish
    )
    study_output.announce(plan, in_full=options.dry_run and options.tables)
    if options.dry_run:
        show_plan(plan, options.workers, options.tables)
        return
    try:
        with terminal.monitoring() as monitor:
            done = pipeline.execute(plan, options.workers, options.address, monitor, command_line())
    except KeyboardInterrupt:
        can_finish = plan.tuning and not finish
        other_way = " To choose from the trials so far, add --finish." if can_finish else ""
        terminal.note(f"Stopped. {RESUMES}.{other_way}", None)
        raise
    study_output.conclude(plan, done, time.monotonic() - started, options.tables)
    done.check()


@spread
def run(options: StudyOptions) -> None:
    """Run a study's replicates. Running it again computes only what is missing."""
    _execute(options, "run")


@spread
def tune(options: StudyOptions, finish: Finish = False) -> None:
    """Tune the solver's settings on a study's cases, and write the winner as best.yaml."""
    _execute(options, "tune", finish)


@spread
def sweep(options: StudyOptions, finish: Finish = False) -> None:
    """Tune, if the study has a `tune` section, then run it with its own and the tuned settings."""
    _execute(options, "sweep", finish)
