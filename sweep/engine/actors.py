"""The Ray actors that compute replicates."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from hubsolver import Instance
from hubsolver.backend import memory_needed
from sweep.engine.connection import Connection
from sweep.engine.failures import Failure
from sweep.engine.replicate import WARM_BYTES, Record, Replicate

Batch = list[Replicate]

_PROCESS_BYTES = 300 * 2**20
_FAILED_STARTS = 10  # in a row, before giving up


def _actor_class() -> type:
    # Defined in a function, so that it travels by value and can say what a worker lacks.
    class Actor:
        def ready(self) -> str | None:
            try:
                import highspy  # noqa: F401

                from sweep.engine.replicate import Worker
            except Exception as error:
                import socket

                return f"a worker on {socket.gethostname()} cannot load the solver: {error}"
            self.worker = getattr(self, "worker", None) or Worker()
            return None

        def compute(self, instance: Any, batch: Any) -> Any:
            return self.worker.compute(instance, batch)

    return Actor


class Cluster:
    """Keeps as many actors as the cluster has room for, and at most one batch on each."""

    def __init__(
        self,
        address: str | None,
        workers: int | None,
        instances: Mapping[str, Instance],
        warn: Callable[[str], None],
    ) -> None:
        self._connection = Connection(address, workers)
        self._address, self._workers = address, workers
        self._instances, self._warn = instances, warn
        largest = max(instance.n for instance in instances.values())
        self._memory = _PROCESS_BYTES + WARM_BYTES + memory_needed(largest)
        self.idle: list[Any] = []
        self._starting: dict[Any, Any] = {}
        self._busy: dict[Any, tuple[Any, Batch]] = {}
        self._unfit: list[tuple[Any, str]] = []  # Kept alive, or their place would be tried again.
        self._shipped: dict[str, Any] = {}
        self._failed_starts, self._next_look, self._last_work = 0, 0.0, time.monotonic()

    @property
    def size(self) -> int:
        return len(self.idle) + len(self._busy) + len(self._starting)

    def start(self) -> None:
        self._connection.start()
        self._ray = self._connection.ray
        self._actor = self._ray.remote(num_cpus=1, memory=self._memory)(_actor_class())
        if not self._address and not self._room():
            raise Failure(f"too little free memory: a worker needs {self._memory / 2**30:.1f} GB")

    def close(self) -> None:
        self._connection.close()

    def _room(self) -> int:
        nodes = [node["Resources"] for node in self._ray.nodes() if node["Alive"]]
        return sum(int(min(n.get("CPU", 0), n.get("memory", 0) // self._memory)) for n in nodes)

    def _follow_cluster(self) -> None:
        # On a cluster, actors beyond its room wait, which is what makes an autoscaler add nodes.
        room = self._room() - len(self._unfit)
        wanted = self._workers if self._workers and self._address else room
        if self._unfit and room <= 0 and not (self.idle or self._busy):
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


def _gist(error: Exception) -> str:
    return str(error).strip().rpartition("\n")[2][:250]
