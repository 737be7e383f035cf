"""Tuned settings in MLflow's model registry."""

import shlex
from collections.abc import Callable, Iterator
from typing import Any

import yaml

from tracking.alias import CHAMPION, Alias, Registration
from tracking.artifacts import log_files
from tracking.champion import folder_of, model_files
from tracking.client import MlflowClient, MlflowException
from tracking.entry import as_markdown
from tracking.experiment import if_present

SETTINGS = "hubsweep.settings"  # A version's tag with the settings file's text.
LOADABLE = "hubsweep.loadable"  # A version's tag: its source has a model that MLflow can load.
# A new version's tags. The second says which params its model takes.
CURRENT = {LOADABLE: "true", "hubsweep.interface": "3"}
OURS = "hubsweep.model"  # A model's tag.

_DESCRIPTION = "Settings for `hubsweep solve --config`"
_ABSENT = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")
LONGEST = 4000  # The characters of the table. MLflow takes 5,000 in all.
_WHERE = "Serving from the registry needs hubsweep installed. An export runs without it."


def register(
    client: MlflowClient,
    run: Any,
    latest: bool,
    is_ours: Callable[[Any], bool],
    asked: Registration,
) -> tuple[Alias | None, str | None]:
    """Gives the settings a version, once. Only a journal's `latest` tuning sets the alias.

    The alias stays if other settings than those that were judged hold it by now. Another
    workspace's champion stays too, unless the user has named the model. `is_ours` judges a run.
    Returns what came of the alias, and the winner's version.
    """
    name = asked.name
    model = if_present(client.get_registered_model, name)
    if model is None:
        model = client.create_registered_model(name, {OURS: "true"}, _DESCRIPTION)
    versions = client.search_model_versions(f"name = '{name}'")
    numbers = {v.tags.get(SETTINGS): v.version for v in sorted(versions, key=_preference)}
    holds_settings = numbers and None not in numbers
    if not (OURS in model.tags or model.description == _DESCRIPTION or holds_settings):
        return "foreign", None

    def version_of(settings: str) -> str:
        if settings not in numbers:
            numbers[settings] = new_version(client, name, run, settings)
        return numbers[settings]

    number = version_of(asked.rejected or asked.text)
    version_of(asked.text)
    if not latest:
        return None, number
    holder = settings_text(client, name, CHAMPION)
    if holder not in (None, asked.judged, asked.champion) or holder == "":
        return "taken", number
    if holder == asked.champion:
        return "moved" if asked.promote else "stays", number
    if holder is not None and not asked.named:
        champion = client.get_model_version_by_alias(name, CHAMPION)
        its_run = champion.run_id and if_present(client.get_run, champion.run_id)
        if its_run and not is_ours(its_run):
            return "another's", number
    client.set_registered_model_alias(name, CHAMPION, version_of(asked.champion))
    return "moved" if asked.promote else "stays", number


def is_current(version: Any) -> bool:
    return CURRENT.items() <= version.tags.items()


def _preference(version: Any) -> tuple[bool, int]:
    """Of versions with the same settings, the one to use sorts last."""
    return LOADABLE in version.tags, -int(version.version)


def write_model(client: MlflowClient, run: Any, text: str, folder: str | None) -> str:
    """Gives its address."""
    files = {name: content.encode() for name, content in model_files(text).items()}
    log_files(client, run, files, folder)
    return f"{run.info.artifact_uri}/{folder}"


def new_version(client: MlflowClient, name: str, run: Any, text: str) -> str:
    source = write_model(client, run, text, folder_of(text))
    tags = {SETTINGS: text} | CURRENT
    description = description_of(name, text)
    version = client.create_model_version(name, source, run.info.run_id, tags, None, description)
    return version.version


def settings_text(client: MlflowClient, name: str, alias: str) -> str | None:
    """None if there is no such version, and empty if it holds no settings."""
    version = find_version(client, name, alias)
    return version.tags.get(SETTINGS, "") if version else None


def find_version(client: MlflowClient, name: str, alias: str, number: str | None = None) -> Any:
    try:
        if number:
            return client.get_model_version(name, number)
        return client.get_model_version_by_alias(name, alias)
    except MlflowException as error:
        if error.error_code not in _ABSENT:
            raise
        return None


def description_of(model: str, settings_text: str) -> str:
    settings = yaml.safe_load(settings_text)
    settings = settings if isinstance(settings, dict) else {}
    settings.pop("format", None)
    table = "| setting | value |\n| --- | --- |\n"
    for key, value in _flat(settings):
        row = f"| {as_markdown(key)} | {as_markdown(value)} |\n"
        table += row if len(table + row) <= LONGEST else ""
    address = shlex.quote(f"models:/{model}@champion")
    commands = [
        f"hubsweep solve INSTANCE --config {address}",
        f"mlflow models serve -m {address} --env-manager local",
        f"hubsweep export {address} --out DIR",
    ]
    code = "\n".join(f"    {command}" for command in commands)
    return f"{table}\nWhile this version is the champion:\n\n{code}\n\n{_WHERE}"


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, "" if key == "origin" else f"{prefix}{key}: ")
        elif value is not None:
            text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
            yield f"{prefix}{key}".replace("_", " "), text
