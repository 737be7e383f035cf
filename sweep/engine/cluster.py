"""The pool's way to Ray: the caller's own, a cluster at an address, or a private local one."""

import sys
from collections.abc import Callable, Mapping

from hubsolver import Instance
from sweep.engine.actors import Actors, Returned
from sweep.engine.driver_process import DriverProcess
from sweep.engine.worker import Batch, worker_memory


def caller_has_ray() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


class Cluster:
    """Reaches for Ray only when it is first asked for results."""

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
        self._shipped: set[str] = set()
        self._actors: Actors | DriverProcess | None = None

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
            largest = max(instance.n for instance in self._instances.values())
            memory = worker_memory(largest, self._for_proofs)
            if self._address is None and caller_has_ray():
                self._actors = Actors(self._workers, memory, self._warn)
            else:
                address = None if self._address == "local" else self._address
                self._actors = DriverProcess(address, self._workers, memory, self._warn)
        return self._actors.receive(backlog)

    def close(self) -> None:
        if self._actors:
            self._actors.close()
