"""What the programs of both models share: a binary for each node and hub that it may have."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hubsolver.core.solution import Solution
from hubsolver.exact.highs import Program
from hubsolver.models.single.evaluator import SingleEvaluator

Entries = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, columns and values, which are broadcast


def possible(evaluator: SingleEvaluator) -> np.ndarray:
    """[node, hub] whether the node may have that hub."""
    problem = evaluator.problem
    demand = evaluator.capacities.demand
    limit = evaluator.capacities.limit
    sites = np.isin(np.arange(len(limit)), [*problem.frozen, *problem.candidates])
    sites &= demand <= limit
    allowed = sites & (demand[:, None] + demand <= limit)
    if evaluator.cover:
        allowed &= evaluator.cover.lack.T == 0
    allowed[list(problem.frozen)] = False
    np.fill_diagonal(allowed, sites)
    return allowed


class Assignment:
    """Binary b gives `node[b]` the hub `hub[b]`, and `opens[k]` is the one that opens hub k."""

    def __init__(self, evaluator: SingleEvaluator, allowed: np.ndarray) -> None:
        self._problem = evaluator.problem
        capacities = evaluator.capacities
        n = len(allowed)
        self.node, self.hub = node, hub = np.nonzero(allowed)
        own = np.flatnonzero(node == hub)
        spokes = np.flatnonzero(node != hub)
        self.sites = hub[own]
        self.opens = np.zeros(n, dtype=np.int64)
        self.opens[self.sites] = own
        self._entries: list[np.ndarray] = []
        self._limits: list[tuple[float, float]] = []
        binaries = np.arange(len(node))
        each = np.arange(len(spokes))
        self.add(n, 1, 1, (node, binaries, 1))
        self.add(len(each), -math.inf, 0, (each, spokes, 1), (each, self.opens[hub[spokes]], -1))
        if isinstance(self._problem.p, int):
            count = self._problem.p + len(self._problem.frozen)
            self.add(1, count, count, (0, own, 1))
        if capacities.bind:
            share = capacities.demand / capacities.total
            limit = capacities.limit / capacities.total
            self.add(n, -math.inf, 0, (hub, binaries, share[node] - limit[hub] * (node == hub)))
            self.add(1, 1, math.inf, (0, own, np.minimum(limit[self.sites], 1)))

    def add(self, rows: int, lower: float, upper: float, *parts: Entries) -> None:
        """Adds constraints, whose rows are numbered from 0 in `parts`."""
        for row, column, value in parts:
            part = np.broadcast_arrays(np.add(row, len(self._limits)), column, value)
            self._entries.append(np.reshape(part, (3, -1)))
        self._limits += [(lower, upper)] * rows

    def program(self, cost: np.ndarray, start: np.ndarray | None) -> Program:
        """`cost` is of the binaries and of any further variables, and `start` an allocation."""
        entries = np.hstack(self._entries)
        rows, columns, values = entries[:, entries[0].argsort(kind="stable")]
        return Program(
            cost=cost,
            offset=0.0,
            row_starts=rows.searchsorted(np.arange(len(self._limits) + 1)).astype(np.int32),
            columns=columns.astype(np.int32),
            values=values,
            row_limits=np.array(self._limits, dtype=float),
            forced=np.zeros(len(self.node)),
            start=np.zeros(0) if start is None else 1.0 * (start[self.node] == self.hub),
        )

    def solution(self, chosen: list[int] | None) -> Solution | None:
        if chosen is None:
            return None
        allocation = self.hub[chosen]
        return Solution(tuple(sorted({*allocation.tolist()} - {*self._problem.frozen})), allocation)
