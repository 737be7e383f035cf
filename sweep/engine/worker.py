"""Computes batches of replicates. Each Ray actor holds one worker."""

import time
from typing import NamedTuple

from hubsolver import Instance
from hubsolver.models.multiple.blocks import memory_needed
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate
from sweep.engine.runner import WARM_BYTES, ReplicateRunner
from sweep.engine.user_process import UserProcess

PROCESS_BYTES = 300 * 2**20
BATCH_SECONDS = 0.25

Batch = list[Replicate]  # All of one instance.
Returned = list[tuple[Batch, list[Record | Failed] | str]]  # Records, or why the worker died.


class Memory(NamedTuple):
    """A worker's bytes."""

    needed: int
    for_proofs: int = 0  # Reserved too, as far as the largest node has them.


def worker_memory(largest_instance: int, for_proofs: int) -> Memory:
    return Memory(PROCESS_BYTES + WARM_BYTES + memory_needed(largest_instance), for_proofs)


class Worker:
    def __init__(self) -> None:
        self._own = ReplicateRunner()
        self._users = UserProcess()

    def compute(self, instance: Instance, batch: Batch) -> list[Record | Failed]:
        """Records for the first of `batch`: it returns early, so results reach the disk soon."""
        records = []
        start = time.perf_counter()
        for replicate in batch:
            runner = self._users if replicate.search.functions else self._own
            records.append(runner.compute(instance, replicate))
            if time.perf_counter() - start > BATCH_SECONDS:
                break
        return records

    def close(self) -> None:
        self._users.close()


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
