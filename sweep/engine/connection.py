"""Starts a private Ray that contacts nobody, or joins a cluster."""

import logging
import os
import secrets
import shutil
import site
import socket
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from hubsolver import InputError
from sweep.cli import signals
from sweep.engine import janitor
from sweep.engine.failures import Failure

_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Connection:
    """`ray` is the module, imported only by `start`, once its environment is set."""

    def __init__(self, address: str | None, workers: int | None) -> None:
        self._address, self._workers = address, workers
        self._folder: Path | None = None
        self._janitor: Any = None
        self.ray: Any = None

    def start(self) -> None:
        os.environ.update(RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_UV_RUN_RUNTIME_ENV="0")
        if self._address:
            _check_reachable(self._address)
        else:
            os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # Stay on 127.0.0.1.
        # Sockets live here, and their paths may be only some hundred characters long.
        short = len(tempfile.gettempdir()) < 20
        self._folder = Path(tempfile.mkdtemp(prefix="hub", dir=None if short else "/tmp"))
        with signals.deferred(), warnings.catch_warnings(action="ignore"):
            import ray

            self.ray = ray
            # Ray would replace our handler with one that exits at once, even amid its start.
            ray._private.utils.set_sigterm_handler = lambda _handler: None
            # Workers get the driver's folder on their path, where a sweep.py could shadow ours.
            with chdir(self._folder):
                if self._address:
                    self._join()
                else:
                    self._start_local(self._folder)

    def _start_local(self, folder: Path) -> None:
        with janitor.watching(folder) as self._janitor, _private_home(folder):
            self.ray.init(
                address="local",
                num_cpus=self._workers,
                num_gpus=0,
                include_dashboard=False,
                logging_level=logging.ERROR,
                log_to_driver=False,
                _temp_dir=str(folder),
            )

    def _join(self) -> None:
        root = Path(__file__).parents[2]
        code = [str(root / package) for package in ("hubsolver", "sweep", "tracking")]
        threads = dict.fromkeys(_THREADS, "1")
        environment = {"py_modules": code, "excludes": ["__pycache__"], "env_vars": threads}
        try:
            self.ray.init(
                self._address,
                runtime_env=environment,
                logging_level=logging.CRITICAL,
                log_to_driver=False,
            )
        except Exception as error:
            cause = " ".join(str(error).split())[:500]
            if "Version mismatch" in cause:
                cause += " Every node needs the driver's versions of Ray and Python"
            raise Failure(f"cannot join Ray at {self._address}: {cause}") from None

    def close(self) -> None:
        with signals.deferred(then_raise=False):
            if self.ray:
                self.ray.shutdown()
            if self._janitor:
                self._janitor.communicate()
            if self._folder:
                shutil.rmtree(self._folder, ignore_errors=True)


@contextmanager
def _private_home(folder: Path) -> Iterator[None]:
    """Ray asks cloud metadata addresses where it runs, unless HOME holds this file."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    (folder / ".ray").mkdir(0o700)  # With no token here, Ray would make one and announce it.
    (folder / ".ray" / "auth_token").touch(0o600)
    (folder / ".ray" / "auth_token").write_text(secrets.token_hex(32))
    before = dict(os.environ)
    # Workers inherit this HOME, and must still find the user's packages and compiled kernels.
    os.environ.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    os.environ.update(
        PYTHONUSERBASE=site.getuserbase(), HOME=str(folder), **dict.fromkeys(_THREADS, "1")
    )
    try:
        yield
    finally:
        for name in ("HOME", "XDG_CACHE_HOME", *_THREADS):
            os.environ.pop(name, None)
            os.environ.update({name: before[name]} if name in before else {})


def _check_reachable(address: str) -> None:
    """Ray itself would try a wrong address for many minutes."""
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if address != "auto":
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except (OSError, ValueError, OverflowError) as error:
            cause = error if isinstance(error, OSError) else "expected HOST:PORT or auto"
            raise InputError(
                f"--address {address}: no Ray cluster answers there: {cause}"
            ) from None
