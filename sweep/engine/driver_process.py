"""Ray's driver, kept in a child process.

Ray takes over the environment, signal handlers and logging of a process that starts it, and cannot
be interrupted while it connects. A child leaves the caller as it was, and can be ended at any time.
"""

import math
import os
import secrets
import shutil
import signal
import site
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from hubsolver import InputError, Instance
from hubsolver.compute.children import Child
from sweep.engine.failures import Failure
from sweep.engine.nodes import LOOK_EVERY, answers
from sweep.engine.runner import ONE_THREAD
from sweep.engine.worker import Batch, Memory, Returned

JOIN_WITHIN = 15  # seconds
CLIENT_WITHIN = 90  # For ray://, where the head first starts a process for us.
CLIENT = "ray://"

_WHICH_PORT = "Give the port of `ray start --head` (6379 by default), not the dashboard's (8265)"
_QUIET = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}


class DriverProcess:
    """Stands in for the `Actors` that `sweep.engine.driver` keeps."""

    def __init__(
        self, address: str | None, workers: int | None, memory: Memory, warn: Callable[[str], None]
    ) -> None:
        self._silent = bool(address and _is_silent(address))
        self._warn = warn
        self.idle = 0
        self.size = 0
        self._address = address
        self._head = f"the cluster's head at {address}"
        self._is_client = bool(address and address.startswith(CLIENT))
        self._patience = CLIENT_WITHIN if self._is_client else JOIN_WITHIN
        self._connected = False
        self._deadline = math.inf
        # Sockets live here, and their paths may be only some hundred characters long.
        short = len(tempfile.gettempdir()) < 20
        self._folder = Path(tempfile.mkdtemp(prefix="hub", dir=None if short else "/tmp"))
        environment = _QUIET if address else private_environment(self._folder)
        # Workers get its folder on their path, so that must hold no sweep.py.
        self._child = Child("sweep.engine.driver", environment, cwd=self._folder)
        self._child.send((address, workers, memory, self._folder))

    def ship(self, name: str, instance: Instance) -> None:
        self._child.send((name, instance))

    def send(self, batch: Batch) -> None:
        self.idle -= 1
        self._child.send(batch)

    def receive(self, backlog: int) -> Returned:
        if not self._connected:
            self._await_connection()
            return []
        self._child.send(backlog)
        returned, self.idle, self.size, warnings = self._await_reply()
        for warning in warnings:
            self._warn(warning)
        return returned

    def _await_connection(self) -> None:
        """Waits briefly. The child says when it begins to connect, and when it has."""
        try:
            self._connected = self._reply(0.2) == "connected"
            self._deadline = time.monotonic() + self._patience
        except TimeoutError:
            if self._address and time.monotonic() > self._deadline:
                raise InputError(self._no_cluster(f"in {self._patience} s")) from None

    def _no_cluster(self, detail: str) -> str:
        address = self._address
        if self._silent or self._is_client or address == "auto":
            cause = f"something listens there, but no Ray cluster has answered {detail}"
            return f"--address {address}: {cause}. {_WHICH_PORT}"
        return (
            f"--address {address}: Ray answers there, but has found no node of its own on this "
            f"host {detail}. Make this host a node with `ray start --address={address} "
            f"--num-cpus=0`, or give --address {CLIENT}{str(address).rpartition(':')[0]}:10001"
        )

    def _head_is_lost(self) -> bool:
        address = self._address
        if not address or address == "auto" or not self._connected:
            return False
        return not answers(*_host_and_port(address))

    def _await_reply(self) -> Any:
        while True:
            with suppress(TimeoutError):
                return self._reply(LOOK_EVERY)
            if self._head_is_lost():
                self._warn(f"{self._head} does not answer. Ray gives it about a minute to return")

    def _reply(self, seconds: float) -> Any:
        try:
            reply = self._child.receive(seconds)
        except EOFError:
            reply = Failure("Ray's driver has died. The same command resumes")
        if isinstance(reply, Failure) and self._head_is_lost():
            raise Failure(
                f"{self._head} is gone. Once it has been started again, the same command resumes"
            )
        if isinstance(reply, Failure) and self._silent and not self._connected:
            raise InputError(self._no_cluster(f"({reply})"))
        if isinstance(reply, Failure):
            raise reply
        return reply

    def close(self) -> None:
        self._child.close(patience=4)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._child.process.pid, signal.SIGKILL)
        shutil.rmtree(self._folder, ignore_errors=True)


def private_environment(folder: Path) -> dict[str, str]:
    """Makes `folder` the HOME of a Ray that stays on loopback and contacts nobody."""
    # Without this file, Ray asks cloud metadata addresses where it runs.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    (folder / ".ray").mkdir(0o700)
    (folder / ".ray" / "auth_token").touch(0o600)
    (folder / ".ray" / "auth_token").write_text(secrets.token_hex(32))
    return {
        **_QUIET,
        **ONE_THREAD,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_AUTH_MODE": "token",  # It is the default only from Ray 2.59.
        "HOME": str(folder),
        # Workers must still find the user's packages and compiled kernels.
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
    }


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition("://")[2].rpartition(":")
    return host.strip("[]"), int(port)


def _is_silent(address: str) -> bool:
    """Whether the port gives no greeting, as Ray's own does.

    Raises InputError where there is plainly no Ray, which would itself try for many minutes.
    """
    if address == "auto":
        return False
    answer = b""
    try:
        with (
            socket.create_connection(_host_and_port(address), timeout=5) as probe,
            suppress(OSError),
        ):
            probe.settimeout(1)
            probe.sendall(b"HEAD / HTTP/1.0\r\n\r\n")
            answer = probe.recv(7)
    except (OSError, ValueError, OverflowError) as error:
        cause = error if isinstance(error, OSError) else "expected HOST:PORT or auto"
        raise InputError(f"--address {address}: no Ray cluster answers there: {cause}") from None
    if answer == b"HTTP/1.":
        raise InputError(f"--address {address}: a web server answers there. {_WHICH_PORT}")
    return not answer
