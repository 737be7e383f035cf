"""Fetches settings from the registry, and promotes them there.

A child process does the asking, so the caller's own MLflow is neither imported nor set up anew.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

from hubsolver import InputError
from tracking.address import Store
from tracking.alias import CHAMPION
from tracking.children import start_module


class Unreachable(ConnectionError):
    """The store gave no answer."""


def fetch(store: Store, address: str) -> str | None:
    """The text at models:/NAME@ALIAS or models:/NAME/VERSION, or None. Raises Unreachable."""
    return fetch_version(store, address)[0]


def fetch_version(
    store: Store, address: str, promote: bool = False
) -> tuple[str | None, str | None]:
    """The text, and the address of its version by number. With `promote`, that gets the alias."""
    parts = re.fullmatch(r"models:/([^/@]+)(?:@([\w-]+)|/(\d+))", address)
    if not parts:
        raise InputError(f"{address}: expected models:/NAME@ALIAS or models:/NAME/VERSION")
    if not store.given and not store.database.exists():
        return None, None
    question = json.dumps([str(store.workspace), store.given, parts.groups(), promote])
    with start_module(__name__, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        try:
            lines = child.communicate(question.encode())[0].splitlines()
        finally:
            child.kill()
    kind, text = json.loads(lines[-1]) if lines else ("transient_error", "its client did not start")
    if kind == "fatal_error":
        raise InputError(text)
    if kind == "transient_error":
        raise Unreachable(f"MLflow at {store.address}: {text}")
    return (text[0], f"models:/{parts[1]}/{text[1]}") if text else (None, None)


def _answer() -> tuple[str, object]:
    from tracking.client import connect
    from tracking.registry import SETTINGS, find_version

    workspace, given, parts, promote = json.load(sys.stdin)
    store = Store(Path(workspace), given)
    try:
        client = connect(store)
        version = find_version(client, *parts)
        if promote and version:
            client.set_registered_model_alias(version.name, CHAMPION, version.version)
        return "text", version and (version.tags.get(SETTINGS, ""), version.version)
    except InputError as error:
        return "fatal_error", str(error)
    except Exception as error:  # MLflow passes on whatever its HTTP and database layers raise.
        return "transient_error", store.scrubbed(error)


if __name__ == "__main__":
    print(json.dumps(_answer()))
