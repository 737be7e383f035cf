"""Tells of nodes that are lost. Ray itself takes about a minute to notice one."""

import socket
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

LOOK_EVERY = 3  # seconds
PATIENCE = 3  # The seconds that a connection may take.


def answers(host: str, port: int) -> bool:
    try:
        with socket.create_connection((host, port), PATIENCE):
            return True
    except OSError:
        return False


class NodeWatch:
    """A node that this host has never reached, as behind a firewall, is left to Ray."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._callers = ThreadPoolExecutor(8)
        self._calls: dict[str, Future[bool]] = {}  # By node's id.
        self._alive: set[str] = set()
        self._reached: set[str] = set()
        self._next_calls = 0.0

    def look(self, nodes: list[dict[str, Any]]) -> None:
        """Never waits. `nodes` are as `ray.nodes()` gives them."""
        is_time = time.monotonic() > self._next_calls
        if is_time:
            self._next_calls = time.monotonic() + LOOK_EVERY
        for node in nodes:
            name = f"node {node['NodeManagerHostname']} ({node['NodeManagerAddress']})"
            if node["Alive"]:
                self._alive.add(node["NodeID"])
            elif node["NodeID"] in self._alive:
                self._warn(
                    f"{name} has left the cluster, and its replicates go to other workers. "
                    "To take part again it needs `ray start`"
                )
            if node["Alive"] and is_time and len(nodes) > 1 and self._has_fallen_silent(node):
                self._warn(
                    f"{name} does not answer. Ray gives it about a minute; then its replicates go "
                    "to other workers"
                )

    def _has_fallen_silent(self, node: dict[str, Any]) -> bool:
        """By the last call, once that has ended. It then begins the next."""
        key = node["NodeID"]
        call = self._calls.get(key)
        if call and not call.done():
            return False
        place = node["NodeManagerAddress"], node["NodeManagerPort"]
        self._calls[key] = self._callers.submit(answers, *place)
        if call and call.result():
            self._reached.add(key)
        return bool(call and not call.result() and key in self._reached)

    def close(self) -> None:
        self._callers.shutdown(wait=False, cancel_futures=True)
