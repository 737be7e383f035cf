"""The Ray actors that compute replicates."""

import re
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from hubsolver import Instance
from sweep.engine.failures import Failure
from sweep.engine.nodes import NodeWatch
from sweep.engine.worker import Batch, Memory, Returned

_FAILED_STARTS = 10  # in a row, before giving up
IDLE_FOR = 30  # The seconds after which an actor that is not needed is given back.
SLOW_START = 30  # The seconds without a worker after which the user is told why.


def _actor_class() -> type:
    # Defined in a function, so that it travels by value and can say what a worker lacks.
    class Actor:
        def ready(self) -> str | None:
            try:
                import highspy  # noqa: F401

                from sweep.engine.worker import Worker
            except Exception as error:
                import socket

                return f"a worker on {socket.gethostname()} cannot load the solver: {error}"
            self.worker = getattr(self, "worker", None) or Worker()
            return None

        def compute(self, instance: Any, batch: Any) -> Any:
            return self.worker.compute(instance, batch)

    return Actor


class Actors:
    """Keeps as many actors as the work can use and Ray has free, with at most one batch on each.

    `workers` asks for that many whether or not they fit.
    """

    def __init__(self, workers: int | None, memory: Memory, warn: Callable[[str], None]) -> None:
        import ray

        self._ray = ray
        self._workers = workers
        self._nodes = ray.nodes()  # As of the latest look.
        largest = max(int(node["Resources"].get("memory", 0)) for node in self._nodes)
        self._memory = max(memory.needed, min(memory.needed + memory.for_proofs, largest))
        self._watch = NodeWatch(warn)
        self._had_capacity = False  # When actors were last asked for.
        self._warn = warn
        self._actor = ray.remote(num_cpus=1, memory=self._memory)(_actor_class())
        self._idle: list[Any] = []
        self._starting: dict[Any, tuple[Any, float]] = {}
        self._busy: dict[Any, tuple[Any, Batch]] = {}
        self._unfit: list[tuple[Any, str]] = []  # Kept alive, or their place would be tried again.
        self._shipped: dict[str, Any] = {}
        self._failed_starts = 0
        self._next_look = 0.0
        self._last_work = time.monotonic()
        self._all_needed = time.monotonic()

    @property
    def idle(self) -> int:
        return len(self._idle)

    @property
    def size(self) -> int:
        return len(self._idle) + len(self._busy) + len(self._starting)

    def close(self) -> None:
        self._watch.close()
        others = [
            actor for actor, _ in (*self._busy.values(), *self._starting.values(), *self._unfit)
        ]
        for actor in (*self._idle, *others):
            self._ray.kill(actor)

    def _free_places(self) -> int:
        """How many more actors would fit into what no job holds."""
        # Ray gives what is free as one sum, though an actor needs it on one node.
        by_nodes = self._all_places() - self.size - len(self._unfit)
        return max(0, min(self._places([self._ray.available_resources()]), by_nodes))

    def _all_places(self) -> int:
        return self._places(node["Resources"] for node in self._nodes if node["Alive"])

    def _places(self, nodes: Iterable[Mapping[str, float]]) -> int:
        """How many actors fit into these nodes' resources."""
        return sum(int(min(n.get("CPU", 0), n.get("memory", 0) // self._memory)) for n in nodes)

    def _follow_work(self, backlog: int) -> None:
        now = time.monotonic()
        self._nodes = self._ray.nodes()
        self._watch.look(self._nodes)
        working = bool(self._idle or self._busy)
        if not self.size:
            self._had_capacity = self._free_places() > 0
        useful = len(self._busy) + backlog
        if len(self._idle) + len(self._busy) <= useful:
            self._all_needed = now
        elif now - self._all_needed > IDLE_FOR:
            while self._idle and self.size > max(useful, 1):
                self._ray.kill(self._idle.pop())
        # An actor that waits for room makes an autoscaler add nodes, so it is asked for only by
        # `workers`, or when there is no other. What is free is known only once all have started.
        if self._workers:
            wanted = self._workers
        else:
            wanted = self.size if self._starting else self.size + self._free_places()
            for call, (actor, since) in list(self._starting.items()):
                if working and now - since > IDLE_FOR:  # Another job has taken its place.
                    self._ray.kill(actor)
                    del self._starting[call]
                    wanted -= 1
        if self._unfit and not working and self._all_places() <= len(self._unfit):
            raise Failure(f"{self._unfit[0][1]}. Install hubsweep's requirements.txt on every node")
        for _ in range(max(min(wanted, useful), 1) - self.size):
            self._check_ready(self._actor.remote())
        if working:
            self._last_work = now
        elif now - self._last_work > SLOW_START and self._had_capacity:
            self._warn("the workers have their places, and are still starting")
        elif now - self._last_work > SLOW_START:
            self._warn(f"waiting for a node with a free CPU and {self._memory / 2**30:.1f} GB")

    def _check_ready(self, actor: Any) -> None:
        self._starting[actor.ready.remote()] = actor, time.monotonic()

    def ship(self, name: str, instance: Instance) -> None:
        self._shipped[name] = self._ray.put(instance)

    def send(self, batch: Batch) -> None:
        """Gives an idle actor replicates of one instance, which has been shipped."""
        instance = self._shipped[batch[0].search.instance]
        actor = self._idle.pop(0)
        self._busy[actor.compute.remote(instance, batch)] = actor, batch

    def receive(self, backlog: int) -> Returned:
        """Waits briefly for batches to come back. `backlog` replicates have not been sent yet."""
        if time.monotonic() > self._next_look:
            self._follow_work(backlog)
            self._next_look = time.monotonic() + 1
        pending = [*self._busy, *self._starting]
        returned = []
        if not pending:
            return []
        self._ray.wait(pending, timeout=0.2)
        for call in self._ray.wait(pending, num_returns=len(pending), timeout=0)[0]:
            try:
                answer = self._ray.get(call)
                death = None
            except self._ray.exceptions.RayError as error:
                answer = None
                death = _cause_of_death(error)
            if call in self._starting:
                self._on_ready(self._starting.pop(call)[0], answer, death)
                continue
            actor, batch = self._busy.pop(call)
            returned.append((batch, death or answer))
            if death is None:
                self._idle.append(actor)
                continue
            self._ray.kill(actor)
            self._next_look = 0
            # The idle ones may have gone with it, and must not cost a replicate its tries.
            while self._idle:
                self._check_ready(self._idle.pop())
        return returned

    def _on_ready(self, actor: Any, import_error: str | None, death: str | None) -> None:
        self._failed_starts = self._failed_starts + 1 if death else 0
        if self._failed_starts >= _FAILED_STARTS + self.size and not (self._idle or self._busy):
            raise Failure(f"no worker starts: {death}")
        if import_error:
            self._unfit.append((actor, import_error))
        elif not death:
            self._idle.append(actor)
        if self._unfit and (self._idle or self._busy):
            self._warn(f"{self._unfit[0][1]}; going on without it")


def _cause_of_death(error: Exception) -> str:
    """Ray's message gives the cause first, and ends in advice."""
    text = " ".join(str(error).split())
    if re.search("low on memory|OUT_OF_MEMORY|OutOfMemory", text + type(error).__name__):
        return "its worker died (killed as its node ran out of memory; try fewer --workers)"
    cause = text.rpartition("is dead because")[2].strip()
    return f"its worker died ({type(error).__name__}: {cause:.250})"
