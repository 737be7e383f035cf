"""The pool's workers: the caller's Ray, a cluster at an address, a private Ray, or no Ray."""

import os
import sys
from collections.abc import Callable, Mapping
from importlib.util import find_spec

from hubsolver import InputError, Instance
from sweep.engine.actors import Actors
from sweep.engine.driver_process import DriverProcess
from sweep.engine.failures import Failure, SlowStart
from sweep.engine.worker import Batch, InProcess, Returned, worker_memory

STARTS = 3  # The tries to start a private Ray.


def caller_has_ray() -> bool:
    ray = sys.modules.get("ray")
    return ray is not None and ray.is_initialized()


def choose_workers(
    workers: int | None, address: str | None, warn: Callable[[str], None]
) -> tuple[int | None, str | None]:
    """The number of workers and the address to use, given the user's and what is installed."""
    if workers == 0:
        if address:
            raise InputError(f"--workers 0 computes without Ray, so it cannot use {address}")
        return 0, None
    if not address and not caller_has_ray():
        address = os.environ.get("RAY_ADDRESS") or None
    if find_spec("ray"):
        return workers, address
    if address:
        raise Failure(f"the cluster at {address} needs Ray, which is not installed")
    warn("Ray is not installed, so replicates are computed one at a time in this process")
    return 0, None


class Cluster:
    """Starts its workers when it is first asked for results. With 0 workers it needs no Ray."""

    def __init__(
        self,
        address: str | None,
        workers: int | None,
        instances: Mapping[str, Instance],
        warn: Callable[[str], None],
        for_proofs: int = 0,
    ) -> None:
        self._address = address
        self._workers = workers
        self._instances = instances
        self._warn = warn
        self._for_proofs = for_proofs
        self._starts = 0
        self._shipped: set[str] = set()
        self._actors: Actors | DriverProcess | InProcess | None = None

    @property
    def idle(self) -> int:
        return self._actors.idle if self._actors else 0

    @property
    def size(self) -> int:
        return self._actors.size if self._actors else 0

    def send(self, batch: Batch) -> None:
        assert self._actors
        instance = batch[0].search.instance
        if instance not in self._shipped:
            self._shipped.add(instance)
            self._actors.ship(instance, self._instances[instance])
        self._actors.send(batch)

    def receive(self, backlog: int) -> Returned:
        if self._actors is None:
            self._actors = self._start()
            self._starts += 1
        try:
            return self._actors.receive(backlog)
        except SlowStart:
            self.close()
            self._actors = None
        if self._starts == STARTS:
            raise Failure(
                f"Ray has not started in {STARTS} tries, probably because this machine is busy "
                f"(its load is {os.getloadavg()[0]:.0f}). --workers 0 computes without Ray"
            )
        self._warn("Ray has not started in time, so it is started again")
        return []

    def _start(self) -> Actors | DriverProcess | InProcess:
        if self._workers == 0:
            return InProcess()
        largest = max(instance.n for instance in self._instances.values())
        memory = worker_memory(largest, self._for_proofs)
        if self._address is None and caller_has_ray():
            return Actors(self._workers, memory, self._warn)
        address = None if self._address == "local" else self._address
        return DriverProcess(address, self._workers, memory, self._warn)

    def close(self) -> None:
        if self._actors:
            self._actors.close()
