"""Fast prices of hub sets and of their neighbours, for the search."""

import math
from typing import Any

import numpy as np

from hubsolver.evaluation import route_tables
from hubsolver.instance import Floats
from hubsolver.kernels import classic, routes, savings
from hubsolver.kernels.fallbacks import FIELDS
from hubsolver.kernels.lanes import WIDTH
from hubsolver.problem import Problem

Hubs = tuple[int, ...]  # The positions of the new hubs, in order. Existing hubs are never listed.


def memory_needed(n: int) -> int:
    """An upper bound on the bytes that solving an instance of n nodes takes."""
    return 300 * (n + WIDTH) ** 2


class Pricer:
    """Prices the hub sets of one problem, fixed costs included. Not for use by two threads.

    Under `fuzzy` and `crisp` a price is off by some 1e-8 of the all-direct cost, and by less than
    `tolerance`. What a pricer has priced before changes its speed, never its answers.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.route_tables = exact = route_tables(problem)
        flow, n = problem.instance.flow, problem.instance.n
        order = _neighbours_together(exact.distance, np.arange(n))
        self._position = np.argsort(order)
        self._kernels: Any = savings if problem.decentralized else classic
        self._tables: savings.Tables | classic.Tables
        if problem.decentralized:
            # The kernels give savings in integer units, the largest possible being 2^30.
            unit = float((flow * exact.routable * exact.direct).max() / 2**30) or 1.0
            self._base, self._unit = float((flow * exact.direct).sum()), -unit
            self._tables = _savings_tables(exact, flow / unit, order)
            self._kept = _aligned((len(self._tables.pairs), 2 * n, FIELDS, WIDTH), np.int32)
        else:
            self._base, self._unit = 0.0, 1.0
            self._tables = _classic_tables(exact, flow, order, problem.model == "center")
            self._kept = _aligned((len(self._tables.pairs), n, FIELDS, WIDTH), np.float64)
        # A steep choice curve magnifies the rounding of travel times.
        self.tolerance = 1e-6 * self._base * max(2.0, float(np.abs(exact.sensitivity).max()))
        self._frozen = problem.frozen
        self._opening: list[float] = problem.opening_cost.tolist()
        self._centre: Hubs | None = None

    def load(self) -> None:
        """Loads the kernel of `neighbours`, compiling it if need be."""
        self._centre = None
        self._kernels.survey(self._tables, self._position[:1].copy(), 0, self._kept, np.empty(0))

    def price(self, hubs: Hubs) -> float:
        if not (hubs or self._frozen or self.problem.decentralized):
            return math.inf
        out = np.empty(1)
        self._kernels.price_each(self._tables, self._members(hubs)[None], self._kept, out)
        return self._base + self._unit * out.item() + math.fsum([self._opening[h] for h in hubs])

    def price_each(self, hub_sets: np.ndarray) -> Floats:
        """The price of each row of `hub_sets`."""
        if not hub_sets.shape[1]:
            return np.full(len(hub_sets), self.price(()))
        out = np.empty(len(hub_sets))
        frozen = np.tile(self._members(()), (len(hub_sets), 1))
        members = np.hstack([frozen, self._position[hub_sets]])
        self._kernels.price_each(self._tables, members, self._kept, out)
        return self._base + self._unit * out + self.problem.opening_cost[hub_sets].sum(axis=1)

    def neighbours(self, hubs: Hubs, opened: int | None) -> Floats:
        """Prices with `opened` added to `hubs`: with each of `hubs` closed, and last with none.

        The work on `hubs` is kept, so a run of calls with the same `hubs` is incremental.
        """
        frozen, members = len(self._frozen), hubs if opened is None else (*hubs, opened)
        out = np.empty(frozen + len(members) + 1)
        if hubs != self._centre:
            self._centre = None
            self._kernels.survey(self._tables, self._members(hubs), 0, self._kept, out[:0])
            self._centre = hubs
        known = frozen + len(hubs)
        self._kernels.survey(self._tables, self._members(members), known, self._kept, out)
        out[known] = out[-1]
        opening = [self._opening[h] for h in members]
        total = math.fsum(opening)
        fixed = [*(total - cost for cost in opening[: len(hubs)]), total]
        costs = self._base + self._unit * out[frozen : known + 1] + fixed
        if frozen + len(members) == 1 and hubs and not self.problem.decentralized:
            costs[0] = math.inf
        return costs

    def _members(self, hubs: Hubs) -> np.ndarray:
        return self._position[[*self._frozen, *hubs]]


def _neighbours_together(distance: Floats, nodes: np.ndarray) -> np.ndarray:
    """`nodes` in an order that makes each block a compact region, to be pruned as a whole."""
    if len(nodes) <= WIDTH:
        return nodes
    pole = nodes[distance[nodes[0], nodes].argmax()]
    opposite = nodes[distance[pole, nodes].argmax()]
    along = distance[pole, nodes] ** 2 - distance[opposite, nodes] ** 2
    halves = np.split(nodes[along.argsort(kind="stable")], [-(-len(nodes) // (2 * WIDTH)) * WIDTH])
    return np.concatenate([_neighbours_together(distance, half) for half in halves])


def _aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def _blocks(fields: list[tuple[Floats, float]], order: np.ndarray, dtype: type) -> np.ndarray:
    """Matrices, each with the value that pads its last block, as [block, origin, field, lane]."""
    n = len(order)
    table = _aligned((-(-n // WIDTH), n, len(fields), WIDTH), dtype)
    for field, (matrix, filler) in enumerate(fields):
        padded: np.ndarray = np.full((n, len(table) * WIDTH), filler, dtype=dtype)
        padded[:, :n] = matrix[order][:, order]
        table[:, :, field] = padded.reshape(n, -1, WIDTH).swapaxes(0, 1)
    return table


def _savings_tables(exact: routes.Tables, flow: Floats, order: np.ndarray) -> savings.Tables:
    n, dearest = len(order), exact.direct.max() or 1.0
    km = np.minimum(exact.distance, 1e15)

    def scaled(cost: Floats) -> Floats:
        return np.minimum(cost / dearest, savings.UNREACHABLE)

    def legs(cost: Floats, km: Floats) -> np.ndarray:
        return np.stack([scaled(cost), km], axis=2, dtype=np.float32)[order][:, order].copy()

    weight = np.minimum(flow * exact.routable * dearest, 1e30)
    fields = [(scaled(exact.direct), 0.0), (km, 0.0), (weight, 0.0)]
    pairs = _blocks([*fields, (scaled(exact.deliver), savings.UNREACHABLE)], order, np.float32)
    choice = np.column_stack([exact.sensitivity, exact.constant])[order] * math.log2(math.e)
    return savings.Tables(
        pairs=pairs,
        collect=legs(exact.collect.T, km.T),
        transfer=legs(exact.transfer, km),
        choice=choice.clip(-1e15, 1e15).astype(np.float32),
        pace=exact.pace.astype(np.float32),
        fuzzy=exact.corners == 3,
        to_hubs=_aligned(pairs.shape[1:], np.float32),
        onward=_aligned((n, 4, WIDTH), np.float32),
        last_hub=_aligned((n, WIDTH), np.int32),
        routes=_aligned((2 * n, FIELDS, WIDTH), np.int32),
        place=_aligned((len(pairs) + 1, WIDTH), np.int32),
        totals=_aligned((n + 1, WIDTH), np.int64),
    )


def _classic_tables(
    exact: routes.Tables, flow: Floats, order: np.ndarray, center: bool
) -> classic.Tables:
    n, weight = len(order), np.ones_like(flow) if center else flow
    blank = _aligned((1, FIELDS, WIDTH), np.float64)
    blank[0, [0, 3, 4]] = -classic.NO_ROUTE
    return classic.Tables(
        pairs=_blocks([(weight, 0.0), (exact.deliver, classic.NO_ROUTE)], order, np.float64),
        collect=exact.collect[order][:, order].copy(),
        transfer=exact.transfer[order][:, order].copy(),
        center=center,
        onward=_aligned((n, 4, WIDTH), np.float64),
        inward=np.zeros((n, 4)),
        blank=blank,
        totals=_aligned((n + 1, WIDTH), np.float64),
    )
