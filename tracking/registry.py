"""Tuned settings in MLflow's model registry."""

from typing import Any

from tracking.client import MlflowClient, MlflowException
from tracking.lookup import CHAMPION

SETTINGS = "hubsweep.settings"  # A version's tag with the settings file's text.

_ABSENT = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


def register(
    client: MlflowClient, run: Any, name: str, text: str, promote: bool, judged: str | None
) -> None:
    """Gives the settings `text` a version, once, and if `promote` the champion's alias.

    `judged` is the text of the champion that they beat, or None if none was known. The alias stays
    put if someone else holds it by now.
    """
    try:
        client.create_registered_model(name, description="Settings for `hubsweep solve --config`")
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    versions = client.search_model_versions(f"run_id = '{run.info.run_id}'")
    version = next((v for v in versions if v.tags.get(SETTINGS) == text), None)
    version = version or client.create_model_version(
        name, run.info.artifact_uri, run.info.run_id, {SETTINGS: text}
    )
    if promote and settings_text(client, name, CHAMPION) in (None, judged):
        client.set_registered_model_alias(name, CHAMPION, version.version)


def settings_text(
    client: MlflowClient, name: str, alias: str, number: str | None = None
) -> str | None:
    try:
        if number:
            return client.get_model_version(name, number).tags.get(SETTINGS, "")
        return client.get_model_version_by_alias(name, alias).tags.get(SETTINGS, "")
    except MlflowException as error:
        if error.error_code not in _ABSENT:
            raise
        return None
