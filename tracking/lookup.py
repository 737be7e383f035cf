"""Fetches settings from the registry, and promotes them there.

A child process does the asking, so the caller's own MLflow is neither imported nor set up anew.
"""

import math
import re
from contextlib import closing, suppress

from hubsolver import InputError
from hubsolver.compute.children import Child, Link
from tracking.address import Store
from tracking.alias import CHAMPION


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
    kind, text = "transient_error", "its client did not start"
    with closing(Child(__name__)) as child, suppress(EOFError):
        child.send((store, parts.groups(), promote))
        kind, text = child.receive(math.inf)
    if kind == "fatal_error":
        raise InputError(text)
    if kind == "transient_error":
        raise Unreachable(f"MLflow at {store.address}: {text}")
    return (text[0], f"models:/{parts[1]}/{text[1]}") if text else (None, None)


def serve(parent: Link) -> None:
    parent.send(_answer(*parent.receive()))


def _answer(store: Store, parts: tuple[str, str, str], promote: bool) -> tuple[str, object]:
    from tracking.client import connect
    from tracking.registry import SETTINGS, find_version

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
