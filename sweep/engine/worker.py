"""Computes replicates. Each Ray actor holds one worker."""

import time
from collections import OrderedDict

from hubsolver import Instance, Problem, evaluate
from hubsolver.backend import Pricer, memory_needed, pricer_of, search
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate, Search

WARM_BYTES = 256 * 2**20  # What a worker may keep of problems other than the one at hand.
PROCESS_BYTES = 300 * 2**20
BATCH_SECONDS = 0.25

Batch = list[Replicate]  # All of one instance.


def worker_memory(largest_instance: int) -> int:
    return PROCESS_BYTES + WARM_BYTES + memory_needed(largest_instance)


class Worker:
    """Keeps the tables of recent problems."""

    def __init__(self) -> None:
        self._warm: OrderedDict[object, tuple[Pricer, float | None]] = OrderedDict()

    def compute(self, instance: Instance, batch: Batch) -> list[Record | Failed]:
        """Records for the first of `batch`: it returns early, so results reach the disk soon."""
        records: list[Record | Failed] = []
        start = time.perf_counter()
        for wanted, seed in batch:
            try:
                pricer, frozen_cost = self._tables(instance, wanted)
                result = search(pricer, wanted.settings, seed, max_work=wanted.max_work)
                records.append(Record.of(result, frozen_cost))
            except Exception as error:
                records.append(Failed(f"{type(error).__name__}: {error}"[:500]))
            if time.perf_counter() - start > BATCH_SECONDS:
                break
        return records

    def _tables(self, instance: Instance, wanted: Search) -> tuple[Pricer, float | None]:
        """A problem's pricer and, for GA2, the cost of the frozen network as it is."""
        key = wanted.instance, wanted.options, wanted.phase
        if key not in self._warm:
            while self._warm_bytes() > WARM_BYTES:
                self._warm.popitem(last=False)
            problem = Problem.on(instance, wanted.options)
            priced = wanted.phase == "ga2" and not problem.allocates
            frozen_cost = evaluate(problem).cost if priced else None
            self._warm[key] = pricer_of(problem), frozen_cost
        self._warm.move_to_end(key)
        return self._warm[key]

    def _warm_bytes(self) -> int:
        return sum(memory_needed(pricer.problem.instance.n) for pricer, _ in self._warm.values())
