"""Tuned settings in MLflow's model registry."""

from typing import Any

from tracking.alias import CHAMPION, Alias
from tracking.client import MlflowClient, MlflowException
from tracking.experiment import if_present

SETTINGS = "hubsweep.settings"  # A version's tag with the settings file's text.
OURS = "hubsweep.model"  # A model's tag.

_DESCRIPTION = "Settings for `hubsweep solve --config`"
_ABSENT = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


def register(
    client: MlflowClient,
    run: Any,
    latest: bool,
    name: str,
    text: str,
    promote: bool,
    judged: str | None,
) -> Alias | None:
    """Gives the settings `text` a version, once. Only a journal's `latest` tuning sets the alias.

    `judged` is the text of the champion that they were compared with, or None if none was known.
    The better of the two gets the alias, unless other settings hold it by now.
    """
    model = if_present(client.get_registered_model, name)
    if model is None:
        model = client.create_registered_model(name, {OURS: "true"}, _DESCRIPTION)
    versions = client.search_model_versions(f"name = '{name}'")
    numbers = {
        v.tags.get(SETTINGS): v.version for v in sorted(versions, key=lambda v: -int(v.version))
    }
    # The first release set no tag.
    if not (
        OURS in model.tags or model.description == _DESCRIPTION or (numbers and None not in numbers)
    ):
        return "foreign"

    def version_of(settings: str) -> str:
        if settings not in numbers:
            source = run.info.artifact_uri, run.info.run_id
            numbers[settings] = client.create_model_version(
                name, *source, {SETTINGS: settings}
            ).version
        return numbers[settings]

    version_of(text)
    if not latest:
        return None
    holder = settings_text(client, name, CHAMPION)
    winner = text if promote or not judged else judged
    if holder not in (None, judged, winner) or holder == "":
        return "taken"
    if holder != winner:
        client.set_registered_model_alias(name, CHAMPION, version_of(winner))
    return "moved" if promote else "stays"


def settings_text(
    client: MlflowClient, name: str, alias: str, number: str | None = None
) -> str | None:
    """None if there is no such version, and empty if it holds no settings."""
    try:
        if number:
            return client.get_model_version(name, number).tags.get(SETTINGS, "")
        return client.get_model_version_by_alias(name, alias).tags.get(SETTINGS, "")
    except MlflowException as error:
        if error.error_code not in _ABSENT:
            raise
        return None
