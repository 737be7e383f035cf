"""Runs HiGHS in a child process.

HiGHS looks at its clock seldom, and on large programs overruns a time limit by minutes. A child
can be ended at any moment, and reports its bound and best solution as it goes.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np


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
    arrivals: queue.Queue[Any] = queue.Queue()
    command = [sys.executable, "-P", __file__]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, start_new_session=True, **pipes) as child:
        assert child.stdin and child.stdout
        listener = threading.Thread(target=_listen, args=(child.stdout, arrivals), daemon=True)
        listener.start()
        try:
            with suppress(BrokenPipeError):  # Its status says why.
                pickle.dump(tuple(scaled), child.stdin)
                child.stdin.flush()
            while listener.is_alive() or not arrivals.empty():
                check()
                with suppress(queue.Empty):
                    bound, chosen = arrivals.get(timeout=0.02)
                    yield News(bound * unit, chosen)
            if child.wait():
                raise Died
        finally:
            child.kill()
            listener.join()
            with suppress(BrokenPipeError):
                child.stdin.close()


def _listen(stream: IO[bytes], arrivals: "queue.Queue[Any]") -> None:
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            arrivals.put(pickle.load(stream))


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _child() -> None:
    import highspy

    program = Program(*pickle.load(sys.stdin.buffer))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    size = len(program.cost)
    binaries = len(program.forced)

    def report(bound: float, solution: Any = None) -> None:
        chosen = None if solution is None else [i for i in range(binaries) if solution[i] > 0.5]
        pickle.dump((bound, chosen), sys.stdout.buffer)
        sys.stdout.buffer.flush()

    highs = highspy.Highs()
    highs.silent()
    for option, value in _OPTIONS.items():
        highs.setOptionValue(option, value)
    lower = np.concatenate([program.forced, np.zeros(size - binaries)])
    highs.addVars(size, lower, np.ones(size))
    highs.changeColsCost(size, np.arange(size, dtype=np.int32), program.cost)
    highs.changeObjectiveOffset(program.offset)
    limits = program.row_limits.T.copy()
    matrix = (program.columns, program.values)
    highs.addRows(len(limits[0]), *limits, len(program.values), program.row_starts[:-1], *matrix)
    integers = np.arange(binaries, dtype=np.int32)
    highs.changeColsIntegrality(binaries, integers, np.ones(binaries, dtype=np.uint8))
    if len(program.start):
        highs.setSolution(binaries, integers, program.start)

    def on_progress(event: Any) -> None:
        if event.data_out.mip_dual_bound < np.inf:
            report(event.data_out.mip_dual_bound)

    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(lambda event: report(0.0, event.data_out.mip_solution))
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        report(highs.getInfo().mip_dual_bound, highs.getSolution().col_value)
    elif highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        report(np.inf)


# The start is nearly always optimal, so all effort goes to the bound.
_OPTIONS = {
    "threads": 1,
    "mip_rel_gap": 1e-9,
    # Beside one dominant flow the others' shares are tiny. By default they would count as 0.
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,  # The trees are small, so solving the root again costs more.
}

if __name__ == "__main__":
    _child()
    os._exit(0)
