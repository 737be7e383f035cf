"""Computes replicates in the caller's own process, without Ray."""

from hubsolver import Instance
from sweep.engine.actors import Returned
from sweep.engine.worker import Batch, Worker


class InProcess:
    """A single worker with the interface of `Actors`. It computes when asked for results."""

    size = 1

    def __init__(self) -> None:
        self._worker = Worker()
        self._instances: dict[str, Instance] = {}
        self._batch: Batch = []

    @property
    def idle(self) -> int:
        return 0 if self._batch else 1

    def ship(self, name: str, instance: Instance) -> None:
        self._instances[name] = instance

    def send(self, batch: Batch) -> None:
        self._batch = batch

    def receive(self, backlog: int) -> Returned:
        batch = self._batch
        if not batch:
            return []
        self._batch = []
        instance = self._instances[batch[0].search.instance]
        return [(batch, self._worker.compute(instance, batch))]

    def close(self) -> None:
        self._worker.close()
