"""The child process of `hubsolver.exact.highs`. To start quickly, it imports nothing of ours."""

import os
import threading
from types import SimpleNamespace
from typing import Any

import highspy
import numpy as np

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


def _end_with(parent: Any) -> None:
    parent.incoming.read()
    os._exit(1)


def serve(parent: Any) -> None:
    program = SimpleNamespace(**parent.receive())
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()
    size = len(program.cost)
    binaries = len(program.forced)

    def report(bound: float, solution: Any = None) -> None:
        chosen = None if solution is None else [i for i in range(binaries) if solution[i] > 0.5]
        parent.send((bound, chosen))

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
