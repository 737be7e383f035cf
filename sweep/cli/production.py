"""The commands that take settings into production: export and promote."""

import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hubsolver import InputError, Problem, generate
from hubsolver.core.functions.source import is_function
from hubsolver.search.settings import changed, with_checked_parameters
from sweep.cli import signals, terminal
from sweep.cli.options import TrackingUri, Workspace, typed, writable
from sweep.cli.searching import printing_aside
from sweep.study.catalog import WORKSPACE, find_settings, other_source
from sweep.study.overrides import assigned, settings_changes


def export(
    settings: Annotated[str, Argument(help="A name, a settings file or models:/NAME@ALIAS.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write the model to.")],
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Changes one setting. May be repeated."),
    ] = None,
    model: Annotated[
        str | None,
        Option(
            metavar="FILE.py:FUNCTION",
            help="Your own cost model, to include. Default: the one that a file was tuned for.",
        ),
    ] = None,
    model_parameters: typed("model_parameters") = None,  # type: ignore[valid-type]
    model_depends: typed("model_depends") = None,  # type: ignore[valid-type]
    workspace: Workspace = WORKSPACE,
    tracking_uri: TrackingUri = None,
) -> None:
    """Write settings as an MLflow model that runs where hubsweep is not installed."""
    from sweep.tuning.promotion import can_run
    from sweep.workspace.exported_model import export_model
    from tracking.champion import variable_of

    base, version = find_settings(settings, workspace, tracking_uri)
    chosen = changed(base, settings_changes(changes or [], {}), "options")
    if version:
        chosen = chosen.model_copy(update={"origin": chosen.origin | {"model_version": version}})
    own: dict[str, Any] = {"model": model} if model else {**chosen.origin.get("own_model", {})}
    if model_parameters:
        changed_values = assigned(model_parameters, "--model-parameter")
        own["model_parameters"] = own.get("model_parameters", {}) | changed_values
    if model_depends:
        own["model_depends"] = model_depends
    with printing_aside():
        options = _with_own_model(own) if own else None
        chosen = with_checked_parameters(chosen) if can_run(chosen) else chosen
    for function in [*chosen.functions, *(options.functions if options else ())]:
        if function.files:
            terminal.note(
                f"note: add any libraries that {function.name} imports to requirements.txt"
            )
            continue
        terminal.warn(
            f"the code of {function.name} is not included, as no file is named. Give "
            f"--set {function.role}=FILE.py:FUNCTION, or set {variable_of(function)} "
            "where the model is served"
        )
    for name in [] if options else filter(is_function, chosen.origin.get("models", [])):
        terminal.warn(f"the code of {name} is not included. Give --model FILE.py:FUNCTION")
    for warning in [*chosen.warnings, *other_source(base, chosen)]:
        terminal.warn(warning)
    with writable(out), signals.deferred():
        if moved := export_model(chosen, options, out):
            terminal.warn(moved)
    terminal.say(f"Wrote {out}. Install its requirements.txt, and serve it with:")
    terminal.say(f"  mlflow models serve -m {shlex.quote(str(out))} --env-manager local")


def _with_own_model(options: dict[str, Any]) -> Problem:
    """Any problem with this model, whose parameters are thereby checked."""
    if not is_function(options.get("model")):
        raise InputError("should be FILE.py:FUNCTION; a request names a built-in model", "--model")
    return Problem(generate(5), **options)


def promote(
    name: Annotated[str, Argument(help="The model's name in the registry.")],
    version: Annotated[int, Argument(min=1, help="The version that is to be the champion.")],
    workspace: Workspace = WORKSPACE,
    tracking_uri: TrackingUri = None,
) -> None:
    """Give a version the alias champion, and write it as its study's best.yaml."""
    from sweep.cli.hints import warn_of_publishing
    from sweep.tuning.winners import promote_in
    from sweep.workspace.folder import last_store, open_study, studies_registering
    from tracking.address import Store
    from tracking.lookup import fetch_version

    studies = studies_registering(workspace, name)
    store = Store.chosen(workspace, tracking_uri)
    if studies:
        store = last_store(workspace, studies[0], tracking_uri)
    address = f"models:/{name}/{version}"
    find_settings(address, workspace, store.given)
    with terminal.monitoring() as monitor, ExitStack() as stack:
        opened = [stack.enter_context(open_study(workspace, s, store, monitor)) for s in studies]
        text, _ = fetch_version(store, address, promote=True)
        terminal.say(f"The alias champion moves to version {version}: models:/{name}@champion")
        for study in opened:
            promote_in(study, text or "", address)
            terminal.say(f"Wrote {study.folder / 'best.yaml'}")
            warn_of_publishing(study.publish_rest(), study.name, workspace)
