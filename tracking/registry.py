"""Tuned settings in MLflow's model registry."""

import re
from typing import Any

from hubsolver import InputError
from tracking.address import Store
from tracking.client import MlflowClient, MlflowException, connect

CHAMPION = "champion"
SETTINGS = "hubsweep.settings"  # A version's tag with the settings file's text.

_ABSENT = ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE")


class Unreachable(ConnectionError):
    """The store gave no answer."""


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
    if promote and _text(client, name, CHAMPION) in (None, judged):
        client.set_registered_model_alias(name, CHAMPION, version.version)


def _text(client: MlflowClient, name: str, alias: str, number: str | None = None) -> str | None:
    try:
        if number:
            return client.get_model_version(name, number).tags.get(SETTINGS, "")
        return client.get_model_version_by_alias(name, alias).tags.get(SETTINGS, "")
    except MlflowException as error:
        if error.error_code not in _ABSENT:
            raise
        return None


def fetch(store: Store, address: str) -> str | None:
    """The text at models:/NAME@ALIAS or models:/NAME/VERSION, or None. Raises Unreachable."""
    parts = re.fullmatch(r"models:/([^/@]+)(?:@([\w-]+)|/(\d+))", address)
    if not parts:
        raise InputError(f"{address}: expected models:/NAME@ALIAS or models:/NAME/VERSION")
    if not store.given and not store.database.exists():
        return None
    try:
        return _text(connect(store), parts[1], parts[2], parts[3])
    except Exception as error:  # MLflow passes on whatever its HTTP and database layers raise.
        raise Unreachable(f"MLflow at {store.address}: {store.scrubbed(error)}") from None
