"""Ray: a private local instance or someone's cluster, and the actors on it."""

import logging
import os
import secrets
import shutil
import site
import socket
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

import psutil

from hubsolver import InputError, Instance
from hubsolver.pricing import memory_needed
from sweep import janitor, signals
from sweep.failures import Failure
from sweep.replicate import WARM_BYTES, Record, Replicate

Batch = list[Replicate]

_PROCESS_BYTES = 300 * 2**20
_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_FAILED_STARTS = 10  # in a row, before giving up


def _actor_class() -> type:
    # Defined in a function, so that it travels by value and can say what a worker lacks.
    class Actor:
        def ready(self) -> str | None:
            try:
                import highspy  # noqa: F401

                from sweep.replicate import Worker
            except Exception as error:
                import socket

                return f"a worker on {socket.gethostname()} cannot load the solver: {error}"
            self.worker = getattr(self, "worker", None) or Worker()
            return None

        def compute(self, instance: Any, batch: Any) -> Any:
            return self.worker.compute(instance, batch)

    return Actor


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


class Cluster:
    """Keeps as many actors as the cluster has room for, and at most one batch on each."""

    def __init__(
        self,
        address: str | None,
        workers: int | None,
        instances: Mapping[str, Instance],
        warn: Callable[[str], None],
    ) -> None:
        self._address, self._workers, self._instances, self._warn = (
            address,
            workers,
            instances,
            warn,
        )
        largest = max(instance.n for instance in instances.values())
        self._memory = _PROCESS_BYTES + WARM_BYTES + memory_needed(largest)
        self.idle: list[Any] = []
        self._starting: dict[Any, Any] = {}
        self._busy: dict[Any, tuple[Any, Batch]] = {}
        self._unfit: list[tuple[Any, str]] = []  # Kept alive, or their place would be tried again.
        self._shipped: dict[str, Any] = {}
        self._failed_starts, self._next_look, self._last_work = 0, 0.0, time.monotonic()
        self._folder: Path | None = None
        self._ray: Any = None
        self._janitor: Any = None

    @property
    def size(self) -> int:
        return len(self.idle) + len(self._busy) + len(self._starting)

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

            self._ray = ray
            # Ray would replace our handler with one that exits at once, even amid its start.
            ray._private.utils.set_sigterm_handler = lambda _handler: None
            # Workers get the driver's folder on their path, where a sweep.py could shadow ours.
            with chdir(self._folder):
                self._join() if self._address else self._start_local(self._folder)
        self._actor = ray.remote(num_cpus=1, memory=self._memory)(_actor_class())
        if not self._address and not self._room():
            raise Failure(f"too little free memory: a worker needs {self._memory / 2**30:.1f} GB")

    def _start_local(self, folder: Path) -> None:
        others = set(psutil.Process().children(recursive=True))
        with _private_home(folder):
            self._ray.init(
                address="local",
                num_cpus=self._workers,
                num_gpus=0,
                include_dashboard=False,
                logging_level=logging.ERROR,
                log_to_driver=False,
                _temp_dir=str(folder),
            )
        self._janitor = janitor.start(folder, others)

    def _join(self) -> None:
        root = Path(__file__).parents[1]
        code = [str(root / package) for package in ("hubsolver", "sweep", "tracking")]
        threads = dict.fromkeys(_THREADS, "1")
        environment = {"py_modules": code, "excludes": ["__pycache__"], "env_vars": threads}
        try:
            self._ray.init(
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

    def _room(self) -> int:
        nodes = [node["Resources"] for node in self._ray.nodes() if node["Alive"]]
        return sum(int(min(n.get("CPU", 0), n.get("memory", 0) // self._memory)) for n in nodes)

    def _follow_cluster(self) -> None:
        # On a cluster, actors beyond its room wait, which is what makes an autoscaler add nodes.
        room = self._room() - len(self._unfit)
        wanted = self._workers if self._workers and self._address else room
        if self._unfit and room <= 0:
            raise Failure(f"{self._unfit[0][1]}. Install hubsweep's requirements.txt on every node")
        for _ in range(max(wanted, 1) - self.size):
            self._greet(self._actor.remote())
        if self.idle or self._busy:
            self._last_work = time.monotonic()
        elif time.monotonic() - self._last_work > 30:
            self._warn(f"waiting for a node with a free CPU and {self._memory / 2**30:.1f} GB")

    def _greet(self, actor: Any) -> None:
        self._starting[actor.ready.remote()] = actor

    def send(self, batch: Batch) -> None:
        """Gives an idle actor replicates of one instance, which is shipped only once."""
        instance, actor = batch[0].search.instance, self.idle.pop(0)
        if instance not in self._shipped:
            self._shipped[instance] = self._ray.put(self._instances[instance])
        self._busy[actor.compute.remote(self._shipped[instance], batch)] = actor, batch

    def receive(self) -> list[tuple[Batch, list[Record] | str]]:
        """Waits briefly for batches to come back, each with its records or why its worker died."""
        if time.monotonic() > self._next_look:
            self._follow_cluster()
            self._next_look = time.monotonic() + 1
        pending, returned = [*self._busy, *self._starting], []
        self._ray.wait(pending, timeout=0.2)
        for call in (
            self._ray.wait(pending, num_returns=len(pending), timeout=0)[0] if pending else ()
        ):
            try:
                answer, death = self._ray.get(call), None
            except self._ray.exceptions.RayError as error:
                answer, death = None, f"its worker died ({type(error).__name__}: {_gist(error)})"
            if call in self._starting:
                self._greeted(self._starting.pop(call), answer, death)
                continue
            actor, batch = self._busy.pop(call)
            returned.append((batch, death or answer))
            if death is None:
                self.idle.append(actor)
                continue
            self._ray.kill(actor)
            self._next_look = 0
            while self.idle:  # They may have gone with it, and must not cost a replicate its tries.
                self._greet(self.idle.pop())
        return returned

    def _greeted(self, actor: Any, complaint: str | None, death: str | None) -> None:
        self._failed_starts = self._failed_starts + 1 if death else 0
        if self._failed_starts >= _FAILED_STARTS + self.size and not (self.idle or self._busy):
            raise Failure(f"no worker starts: {death}")
        if complaint:
            self._unfit.append((actor, complaint))
        elif not death:
            self.idle.append(actor)
        if self._unfit and (self.idle or self._busy):
            self._warn(f"{self._unfit[0][1]}; going on without it")

    def close(self) -> None:
        with signals.deferred(then_raise=False):
            if self._ray:
                self._ray.shutdown()
            if self._janitor:
                self._janitor.communicate()
            if self._folder:
                shutil.rmtree(self._folder, ignore_errors=True)


def _gist(error: Exception) -> str:
    return str(error).strip().rpartition("\n")[2][:250]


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
