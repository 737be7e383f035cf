"""Runs HiGHS in a child process.

HiGHS looks at its clock seldom, and on large programs overruns a time limit by minutes. A child
can be ended at any moment, and reports its bound and best solution as it goes.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from hubsolver.compute.children import Child


class Program(NamedTuple):
    """Minimise cost·x + offset for x in [0, 1]. The first len(forced) variables are binary."""

    cost: np.ndarray
    offset: float
    row_starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    row_limits: np.ndarray
    forced: np.ndarray  # the binaries' lower bounds
    start: np.ndarray  # their values in a known solution, or empty


class News(NamedTuple):
    bound: float  # infinite if there is no solution
    chosen: list[int] | None  # the binaries at 1 in a solution


class Died(Exception):
    """HiGHS's process has ended before its work did."""


def minimise(program: Program, typical: float, check: Callable[[], None]) -> Iterator[News]:
    """Yields progress until HiGHS ends or `check` raises. `typical` is the objective's size."""
    unit = typical / 1e6  # The solver's tolerances are absolute.
    scaled = program._replace(cost=program.cost / unit, offset=program.offset / unit)
    with closing(Child("hubsolver.exact.highs_process")) as child:
        child.send(scaled._asdict())
        with suppress(EOFError):
            while True:
                check()
                with suppress(TimeoutError):
                    bound, chosen = child.receive(0.02)
                    yield News(bound * unit, chosen)
        if child.process.wait():
            raise Died
