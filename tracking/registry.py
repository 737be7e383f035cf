"""Tuned settings in MLflow's model registry."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import yaml

from tracking.address import Store
from tracking.alias import CHAMPION, Alias, Registration
from tracking.artifacts import log_files
from tracking.champion import folder_of, model_files
from tracking.client import MlflowClient, MlflowException, set_source
from tracking.entry import as_markdown
from tracking.experiment import if_present

SETTINGS = "hubsweep.settings"  # A version's tag with the settings file's text.
LOADABLE = "hubsweep.loadable"  # A version's tag: its source has a model that MLflow can load.
INTERFACE = "hubsweep.interface"  # A version's tag: which params its model takes.
CURRENT = "3"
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
    # The first release set no tag.
    if not (
        OURS in model.tags or model.description == _DESCRIPTION or (numbers and None not in numbers)
    ):
        return "foreign", None

    def version_of(settings: str) -> str:
        if settings not in numbers:
            numbers[settings] = _new_version(client, name, run, settings)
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


def _preference(version: Any) -> tuple[bool, int]:
    """Of versions with the same settings, the one to use sorts last."""
    return LOADABLE in version.tags, -int(version.version)


def _write_model(client: MlflowClient, run: Any, text: str, folder: str | None) -> str:
    """Gives its address."""
    files = {name: content.encode() for name, content in model_files(text).items()}
    log_files(client, run, files, folder)
    return f"{run.info.artifact_uri}/{folder}"


def _new_version(client: MlflowClient, name: str, run: Any, text: str) -> str:
    source = _write_model(client, run, text, folder_of(text))
    tags = {SETTINGS: text, LOADABLE: "true", INTERFACE: CURRENT}
    description = description_of(name, text)
    version = client.create_model_version(name, source, run.info.run_id, tags, None, description)
    return version.version


def make_loadable(
    client: MlflowClient, store: Store, name: str, is_ours: Callable[[Any], bool]
) -> None:
    """For the versions of earlier releases, whose source is a whole run that has no model.

    Where several share a run they need sources of their own, which MLflow has no call to change.
    The workspace's store is changed directly. In any other, new versions take over their aliases.
    """
    versions = client.search_model_versions(f"name = '{name}'")
    sources = Counter(version.source for version in versions)
    copied = {version.tags.get(SETTINGS) for version in versions if LOADABLE in version.tags}
    for version in sorted(versions, key=lambda version: int(version.version)):
        text = version.tags.get(SETTINGS)
        if not text or text in copied or not version.run_id:
            continue
        run = if_present(client.get_run, version.run_id)
        if not run or not is_ours(run):
            continue
        if sources[version.source] == 1:
            _write_model(client, run, text, None)
        elif not store.given:
            source = _write_model(client, run, text, folder_of(text))
            set_source(store, name, version.version, source)
        else:
            number = _new_version(client, name, run, text)
            for alias in client.get_model_version(name, version.version).aliases:
                client.set_registered_model_alias(name, alias, number)
            continue
        client.set_model_version_tag(name, version.version, LOADABLE, "true")


def update_interfaces(client: MlflowClient, name: str, is_ours: Callable[[Any], bool]) -> None:
    """Gives older versions the present params, and a description if they have none."""
    for version in client.search_model_versions(f"name = '{name}'"):
        tags = version.tags
        if LOADABLE not in tags or tags.get(INTERFACE) == CURRENT or not version.run_id:
            continue
        run = if_present(client.get_run, version.run_id)
        if not run or not is_ours(run):
            continue
        folder = folder_of(tags[SETTINGS])
        _write_model(
            client, run, tags[SETTINGS], folder if version.source.endswith(folder) else None
        )
        if not version.description:
            client.update_model_version(name, version.version, description_of(name, tags[SETTINGS]))
        client.set_model_version_tag(name, version.version, INTERFACE, CURRENT)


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
