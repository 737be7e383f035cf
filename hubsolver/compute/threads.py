"""Runs a kernel on several cores. The threads share its tasks, and end with their search."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import numpy as np

from hubsolver.compute.tasks import arrive

WORK_A_THREAD = 1.5e-4  # With less to do, in nominal seconds, a thread is not worth waking.


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """The calling thread, and helpers that start when they are first needed."""

    def __init__(self, count: int = 1) -> None:
        self.count = int(count)
        self._helpers = ThreadPoolExecutor(max(self.count - 1, 1), "hubsolver")
        self._tasks = _counter()  # Of the next call.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._helpers.shutdown()

    def useful(self, work: float) -> int:
        return max(1, min(self.count, int(work / WORK_A_THREAD)))

    def summed(
        self, kernel: Callable[..., None], shared: tuple, own: list[Any], zeros: np.ndarray
    ) -> np.ndarray:
        """The sum of what `kernel(*shared, scratch, tasks, out)` adds to `out` in each thread.

        There is a thread for each scratch in `own`. The kernel must `claim` its tasks, and add
        whole numbers, or to each place from one task only, so that the sum is always the same.
        """
        if len(own) == 1:
            kernel(*shared, own[0], _counter(), zeros)
            return zeros
        tasks = self._tasks
        self._tasks = _counter()
        arrived = _counter()

        def help_with(scratch: Any, out: np.ndarray, next_tasks: np.ndarray) -> None:
            kernel(*shared, scratch, tasks, out)
            # Waking a thread can take longer than a whole call, so it lingers for the next one.
            arrive(arrived, next_tasks, 1)

        outs = [zeros.copy() for _ in own[1:]]
        asked = [
            (self._helpers.submit(help_with, scratch, out, self._tasks), out)
            for scratch, out in zip(own[1:], outs, strict=True)
        ]
        kernel(*shared, own[0], tasks, zeros)
        started = [(helper, out) for helper, out in asked if not helper.cancel()]
        all_done = arrive(arrived, arrived, len(started) + 1)
        for helper, out in started:
            if not all_done:
                helper.result()
            zeros += out
        return zeros


def _counter() -> np.ndarray:
    return np.zeros(1, dtype=np.int64)
