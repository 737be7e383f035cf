"""The description of a registered version: its settings as a table, and how to use them."""

import shlex
from collections.abc import Iterator
from typing import Any

import yaml

from tracking.entry import as_markdown

LONGEST = 4000  # The characters of the table. MLflow takes 5,000 in all.
_WHERE = "Serving from the registry needs hubsweep installed. An export runs without it."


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
