"""The commands for studies: run, tune, and sweep, which is one and then the other."""

from dataclasses import dataclass
from typing import Annotated

from typer import Argument, Option

from sweep.cli.options import TrackingUri, Workspace, spread
from sweep.study.catalog import WORKSPACE


@dataclass(frozen=True)
class StudyOptions:
    study: Annotated[str, Argument(help="A study file, or a shipped study's name.")]
    overrides: Annotated[
        list[str] | None, Argument(metavar="[KEY=VALUE]...", help="Such as replicates.ga1=5.")
    ] = None
    workspace: Workspace = WORKSPACE
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Default: one for each CPU.")
    ] = None
    address: Annotated[
        str | None,
        Option(
            metavar="RAY", envvar="RAY_ADDRESS", help="A Ray cluster. Default: a private local Ray."
        ),
    ] = None
    tracking_uri: TrackingUri = None
    dry_run: Annotated[bool, Option("--dry-run", help="Check the study and list its plan.")] = False


def _conduct(options: StudyOptions, command: str) -> None:
    from sweep.pipeline import conduct

    conduct(command, **vars(options))


@spread
def run(options: StudyOptions) -> None:
    """Run a study's replicates. Running it again computes only what is missing."""
    _conduct(options, "run")


@spread
def tune(options: StudyOptions) -> None:
    """Tune the solver's settings on a study's cases, and write the winner as best.yaml."""
    _conduct(options, "tune")


@spread
def sweep(options: StudyOptions) -> None:
    """Tune, if the study has a `tune` section, then run it with its own and the tuned settings."""
    _conduct(options, "sweep")
