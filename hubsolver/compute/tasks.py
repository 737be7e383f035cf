"""How the threads of one kernel call share its tasks, and wait for each other."""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from hubsolver.compute.compiler import kernel

SPINS = 1_000_000  # A third of a millisecond or so.


@intrinsic
def claim(_context: Any, counter: Any) -> Any:
    """counter[0], which is raised by one atomically: the next task that no thread has taken."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.atomic_rmw("add", first, first.type.pointee(1), "acq_rel")

    return counter.dtype(counter), build


@intrinsic
def _peek(_context: Any, counter: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.load_atomic(first, "acquire", 8)

    return counter.dtype(counter), build


@kernel
def arrive(arrived: np.ndarray, awaited: np.ndarray, least: int) -> bool:
    """Counts this thread as done, and stays awake for a moment until `awaited` reaches `least`."""
    claim(arrived)
    spins = 0
    while spins < SPINS and _peek(awaited) < least:
        spins += 1
    return spins < SPINS
