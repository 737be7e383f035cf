"""The command that exports settings as a model of their own."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hubsolver.backend import changed, with_checked_parameters
from sweep.cli import terminal
from sweep.cli.options import TrackingUri, Workspace, writable
from sweep.cli.searching import printing_aside
from sweep.study.catalog import WORKSPACE, find_settings, other_source
from sweep.study.overrides import settings_changes


def export(
    settings: Annotated[str, Argument(help="A name, a settings file or models:/NAME@ALIAS.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write the model to.")],
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Changes one setting. May be repeated."),
    ] = None,
    workspace: Workspace = WORKSPACE,
    tracking_uri: TrackingUri = None,
) -> None:
    """Write settings as an MLflow model that runs where hubsweep is not installed."""
    from tracking.champion import SOLVER
    from tracking.export import export_model

    base, version = find_settings(settings, workspace, tracking_uri)
    chosen = changed(base, settings_changes(changes or [], {}), "options")
    if version:
        chosen = chosen.model_copy(update={"origin": chosen.origin | {"model_version": version}})
    if chosen.solver and chosen.solver.files:
        with printing_aside(chosen):
            chosen = with_checked_parameters(chosen)
        terminal.remark(f"note: add any libraries that {chosen.name} imports to requirements.txt")
    elif chosen.solver:
        terminal.warn(
            f"the code of {chosen.name} is not included, as no file is named. Give "
            f"--set solver=FILE.py:FUNCTION, or set {SOLVER} where the model is served"
        )
    for warning in [*chosen.warnings, *other_source(base, chosen)]:
        terminal.warn(warning)
    with writable(out):
        export_model(chosen, out)
    terminal.say(f"Wrote {out}. Install its requirements.txt, and serve it with:")
    terminal.say(f"  mlflow models serve -m {shlex.quote(str(out))} --env-manager local")
