"""The decentralized models, and their evaluator."""

import copy
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from random import Random
from typing import Any, Self

import numpy as np

from hubsolver.compute.lanes import WIDTH
from hubsolver.compute.threads import Threads
from hubsolver.core.instance import Floats
from hubsolver.core.model import Model
from hubsolver.core.notes import Subject
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs
from hubsolver.core.transport import Transport
from hubsolver.models.decentralized import limits, sample, savings, shares, swaps
from hubsolver.models.multiple import routes
from hubsolver.models.multiple.blocks import aligned, in_blocks
from hubsolver.models.multiple.evaluator import Kernels, Rates, RouteEvaluator
from hubsolver.models.multiple.fallbacks import FIELDS
from hubsolver.models.multiple.screening import ScreenedDescent
from hubsolver.models.state import SearchState


class DecentralizedEvaluator(RouteEvaluator):
    """Evaluates in float32, and is off by some 1e-8 of the all-direct cost."""

    enumerated_up_to = 600  # The program's relaxation is far from integral.
    corners: int  # Of a speed's triangle, how many count.

    def _route_tables(self) -> routes.RouteTables:
        problem = self.problem
        instance = problem.instance
        transport = problem.transport
        distance = instance.distance.copy()
        leg = transport.leg_curve[0] * distance ** transport.leg_curve[1]
        too_far = np.where(distance > transport.max_access, np.inf, 0.0)
        return routes.RouteTables(
            collect=problem.chi * leg + problem.handling + too_far,
            transfer=problem.transfer_costs(leg),
            deliver=problem.gamma * leg + too_far,
            direct=transport.direct_curve[0] * distance ** transport.direct_curve[1],
            routable=(distance >= transport.direct_below) & ~np.eye(instance.n, dtype=bool),
            distance=distance,
            sensitivity=instance.time_sensitivity.copy(),
            constant=instance.choice_constant.copy(),
            pace=1 / np.array(transport.speeds),
            corners=self.corners,
        )

    def _kernels_for(self, order: np.ndarray) -> Kernels:
        flow = self.problem.instance.flow
        return SavingsKernels.of(self.route_tables, flow, order, self._members(()))

    @property
    def samples_flows(self) -> bool:
        return self.problem.instance.n >= sample.LARGE

    @cached_property
    def _samples(self) -> tuple[Self, Self]:
        origins = max(sample.PAIRS // self.problem.instance.n, sample.ORIGINS)
        return self._sample(origins), self._sample(sample.FINER * origins)

    def _sample(self, origins: int) -> Self:
        """An evaluator of a sample of the flows, which shares this one's tables."""
        assert isinstance(self._kernels, SavingsKernels)
        other = copy.copy(self)
        other._kernels = self._kernels.sampled(origins)
        other._cached = None
        other.pairs = min((origins + 16) * self.problem.instance.n, self.pairs)
        return other

    def local_search(self, state: SearchState, rng: Random) -> Callable[[Hubs], Hubs]:
        if not self.samples_flows:
            return super().local_search(state, rng)
        return self._screened(state, rng)

    def deepen(self, state: SearchState, rng: Random) -> None:
        if self.samples_flows:
            self._screened(state, rng).conclude()

    def _screened(self, state: SearchState, rng: Random) -> ScreenedDescent:
        coarse, fine = self._samples
        coarse.threads = fine.threads = self.threads
        coarse._cached = fine._cached = None
        return ScreenedDescent(self, coarse, fine, state, rng)

    @cached_property
    def tolerance(self) -> float:
        # A steep choice curve magnifies the rounding of travel times.
        steepness = float(np.abs(self.route_tables.sensitivity).max())
        all_direct = float((self.problem.instance.flow * self.route_tables.direct).sum())
        return 1e-6 * all_direct * max(2.0, steepness)


class FuzzyEvaluator(DecentralizedEvaluator):
    corners = 3
    rates = Rates(evaluation=1.2e-9, swaps=4.5e-10, cache=4e-9)


class CrispEvaluator(DecentralizedEvaluator):
    corners = 1
    rates = Rates(evaluation=8e-10, swaps=5e-10, cache=3e-9)


class SavingsKernels(Kernels):
    """The kernels give savings in integer units, the largest possible being 2^30."""

    def __init__(
        self, tables: shares.SavingsTables, unit: float, all_direct: float, frozen: np.ndarray
    ) -> None:
        super().__init__()
        self._tables = tables
        self._unit = unit
        self._all_direct = all_direct
        self._n = len(tables.choice)
        self._frozen = frozen
        blocks = len(self._tables.pairs) if len(frozen) else 0
        self._settled = aligned((blocks, self._n + len(frozen), WIDTH), np.int32)
        self._reserved = -1
        if len(frozen):
            self._saved(frozen[None], -1, Threads(), 0)

    @classmethod
    def of(
        cls, exact: routes.RouteTables, flow: Floats, order: np.ndarray, frozen: np.ndarray
    ) -> Self:
        unit = float((flow * exact.routable * exact.direct).max() / 2**30) or 1.0
        tables = _savings_tables(exact, flow / unit, order)
        return cls(tables, unit, float((flow * exact.direct).sum()), frozen)

    def sampled(self, origins: int) -> Self:
        pairs = self._tables.pairs
        stakes = (pairs[:, :, shares.WEIGHT] * pairs[:, :, shares.DIRECT]).sum(2, dtype=float).T
        scale = sample.sampled(stakes, origins)
        larger = float((scale * stakes).max() / 2**30) or 1.0
        tables = self._tables._replace(**_senders(scale.T / larger))
        return type(self)(tables, self._unit * larger, self._all_direct, self._frozen)

    def _reserve(self, size: int) -> None:
        if size <= self._reserved:
            return
        blocks, n, *_ = self._tables.pairs.shape
        more = size // WIDTH + 1
        self._reserved = more * WIDTH
        self._scratches = []
        self._empty_cache = savings.RouteCache(
            hubs=np.empty(0, dtype=np.int64),
            routes=aligned((blocks + more, n + more * WIDTH, FIELDS, WIDTH), np.int32),
            to_hubs=aligned((more, n, 4, WIDTH), np.float32),
            nearest=np.empty((n, more * WIDTH + 1, shares.LEG_FIELDS), dtype=np.float32),
        )

    def _scratch(self) -> savings.SavingsScratch:
        n = self._n
        partial_routes = 2 * self._n + 1024
        return savings.SavingsScratch(
            to_hubs=aligned((n, 4, WIDTH), np.float32),
            partial_routes=aligned((partial_routes, 4, WIDTH), np.float32),
            last_hub=aligned((partial_routes, WIDTH), np.int32),
            spans=np.empty((n, 2), dtype=np.uint32),
            nearest=np.empty_like(self._empty_cache.nearest),
            routes=aligned((2 * n, FIELDS, WIDTH), np.int32),
            place=aligned((len(self._tables.pairs) + 1, WIDTH), np.int32),
            totals=aligned((n + 2, WIDTH), np.int64),
            words=aligned((3, WIDTH), np.int32),
        )

    def _saved(self, hub_sets: np.ndarray, known: int, threads: Threads, work: float) -> np.ndarray:
        self._reserve(hub_sets.shape[1])
        shared = self._tables, hub_sets, known, self._settled
        zeros = np.zeros(len(hub_sets), dtype=np.int64)
        return threads.summed(savings.evaluate_each, shared, self.scratches(threads, work), zeros)

    def evaluate_each(self, hub_sets: np.ndarray, threads: Threads, work: float) -> Floats:
        saved = self._saved(hub_sets, len(self._frozen), threads, work)
        return self._all_direct - self._unit * saved

    def cache_routes(self, hubs: np.ndarray, threads: Threads, work: float) -> Floats:
        self._reserve(len(hubs))
        self._found = savings.RouteCache(hubs, *self._empty_cache[1:])
        savings.begin_cache(self._tables, self._found)
        own = self.scratches(threads, work)
        zeros = np.zeros(len(hubs) + 1, dtype=np.int64)
        self._cached = threads.summed(savings.cache_routes, (self._tables, self._found), own, zeros)
        return self._all_direct - self._unit * self._cached

    def swaps(self, nodes: np.ndarray, threads: Threads, work: float) -> Floats:
        shared = (self._tables, self._found, nodes)
        own = self.scratches(threads, work)
        zeros = np.zeros((len(nodes), len(self._cached)), dtype=np.int64)
        further = threads.summed(swaps.swaps, shared, own, zeros)
        return self._all_direct - self._unit * (self._cached + further)


def _savings_tables(
    exact: routes.RouteTables, flow: Floats, order: np.ndarray
) -> shares.SavingsTables:
    highest_cost = exact.direct.max() or 1.0
    km = np.minimum(exact.distance, 1e15)

    def scaled(cost: Floats) -> Floats:
        return np.minimum(cost / highest_cost, shares.UNREACHABLE)

    weight = np.minimum(flow * exact.routable * highest_cost, 1e30)
    fields = [(scaled(exact.direct), 0.0), (km, 0.0), (weight, 0.0)]
    pairs = in_blocks([*fields, (scaled(exact.deliver), shares.UNREACHABLE)], order, np.float32)
    legs = [(scaled(exact.collect.T), shares.UNREACHABLE), (km.T, 0.0)]
    trunks = np.stack([scaled(exact.transfer), km], axis=2, dtype=np.float32)
    choice = np.column_stack([exact.sensitivity, exact.constant])[order] * math.log2(math.e)
    choice = choice.clip(-1e15, 1e15).astype(np.float32)
    pace = exact.pace.astype(np.float32)
    return shares.SavingsTables(
        pairs=pairs,
        collect=in_blocks(legs, order, np.float32).swapaxes(0, 1).copy(),
        transfer=trunks[order][:, order].copy(),
        choice=choice,
        pace=pace,
        slope=choice[:, 0, None, None] * pace,
        fuzzy=exact.corners == 3,
        **_senders(pairs[:, :, shares.WEIGHT].max(axis=2) > 0),
    )


def _senders(scale: np.ndarray) -> dict[str, Any]:
    """The two tables that say which origins count in each block, and how much."""
    scale = np.ascontiguousarray(np.vstack([scale, np.ones(scale.shape[1])]), dtype=np.float32)
    senders = np.column_stack([(scale > 0).sum(axis=1), np.argsort(scale == 0, kind="stable")])
    return {"scale": scale, "senders": senders}


def _crisp_warnings(problem: Problem) -> Iterator[str]:
    yield from limits.problem_warnings(problem)
    for (low, _, high), usual in zip(problem.transport.speeds, Transport().speeds, strict=True):
        if low < high and (low, high) != (usual[0], usual[2]):
            yield "the low and high speeds are not applied: crisp takes the middle one alone"
            return


_READS = {
    Subject.FLOWS,
    Subject.FIXED_COSTS,
    Subject.HANDLING_COSTS,
    Subject.DISCOUNTS,
    Subject.TRANSPORT,
    Subject.CHOICE,
}
FUZZY = Model(
    "fuzzy",
    {"multiple": FuzzyEvaluator},
    _READS,
    direct_links=True,
    ga1_model="crisp",
    check=limits.check_assumed,
    warnings=limits.problem_warnings,
    network_warnings=limits.network_warnings,
)
CRISP = Model(
    "crisp",
    {"multiple": CrispEvaluator},
    _READS,
    direct_links=True,
    check=limits.check_assumed,
    warnings=_crisp_warnings,
    network_warnings=limits.network_warnings,
)
