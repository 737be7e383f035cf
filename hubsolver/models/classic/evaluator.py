"""The classic models, and their evaluator under multiple allocation."""

from collections.abc import Callable
from random import Random

import numpy as np

from hubsolver.compute.lanes import WIDTH
from hubsolver.compute.threads import Threads
from hubsolver.core.instance import Floats
from hubsolver.core.model import Allocation, Model
from hubsolver.core.notes import Subject
from hubsolver.core.solution import Hubs
from hubsolver.models.classic import kernels
from hubsolver.models.classic.walk import Walk
from hubsolver.models.evaluator import Evaluator
from hubsolver.models.multiple import routes
from hubsolver.models.multiple.blocks import aligned, in_blocks
from hubsolver.models.multiple.evaluator import Kernels, Rates, RouteEvaluator
from hubsolver.models.multiple.fallbacks import FIELDS
from hubsolver.models.single.evaluator import SingleEvaluator
from hubsolver.models.state import SearchState


class ClassicEvaluator(RouteEvaluator):
    rates = Rates(evaluation=6e-11, swaps=2.6e-10, cache=2e-10)
    enumerated_up_to = 30  # The median's program is nearly integral.

    def _route_tables(self) -> routes.RouteTables:
        problem = self.problem
        distance = self.problem.instance.distance.copy()
        return routes.RouteTables(
            collect=problem.chi * distance + problem.handling,
            transfer=problem.transfer_costs(distance),
            deliver=problem.gamma * distance,
            direct=np.zeros_like(distance),
            routable=np.ones(distance.shape, dtype=bool),
            distance=distance,
            sensitivity=np.zeros(len(distance)),
            constant=np.zeros(len(distance)),
            pace=np.zeros((3, 3)),
            corners=0,
        )

    def local_search(self, state: SearchState, rng: Random) -> Callable[[Hubs], Hubs]:
        if self.problem.cost_model.sums_costs:
            return super().local_search(state, rng)
        return Walk(self, state, rng)

    def load(self, local_search: bool) -> None:
        super().load(local_search)
        if local_search and not self.problem.cost_model.sums_costs:
            Walk.load()

    def _kernels_for(self, order: np.ndarray) -> Kernels:
        center = not self.problem.cost_model.sums_costs
        return ClassicKernels(self.route_tables, self.problem.instance.flow, order, center)


class ClassicKernels(Kernels):
    def __init__(
        self, exact: routes.RouteTables, flow: Floats, order: np.ndarray, center: bool
    ) -> None:
        super().__init__()
        weight = np.ones_like(flow) if center else flow
        blank = aligned((1, FIELDS, WIDTH), np.float64)
        # More expensive than any route, yet near enough to take differences from.
        no_route = 2 * (exact.collect.max() + exact.transfer.max() + exact.deliver.max()) or 1.0
        blank[0, [0, 3, 4]] = -no_route
        self._tables = kernels.ClassicTables(
            pairs=in_blocks([(weight, 0.0), (exact.deliver, kernels.NO_ROUTE)], order, np.float64),
            collect=exact.collect[order][:, order].copy(),
            transfer=exact.transfer[order][:, order].copy(),
            center=center,
            blank=blank,
        )
        self._kept = aligned((len(self._tables.pairs), len(order), FIELDS, WIDTH), np.float64)
        self._hubs = order[:0]

    def _scratch(self) -> kernels.ClassicScratch:
        n = len(self._tables.collect)
        onward = aligned((n, 4, WIDTH), np.float64)
        totals = aligned((n + 1, WIDTH), np.float64)
        return kernels.ClassicScratch(
            onward, np.zeros((n, 4)), totals, aligned((2, WIDTH), np.float64)
        )

    def evaluate_each(self, hub_sets: np.ndarray, threads: Threads, work: float) -> Floats:
        own = self.scratches(threads, work)[: len(hub_sets)]
        zeros = np.zeros(len(hub_sets))
        return threads.summed(kernels.evaluate_each, (self._tables, hub_sets), own, zeros)

    def cache_routes(self, hubs: np.ndarray, threads: Threads, work: float) -> Floats:
        self._hubs = hubs
        out = np.empty(len(hubs) + 1)
        nearest = self._tables.collect.take(hubs, axis=1).argsort(axis=1, kind="stable")
        kernels.cache_routes(
            self._tables, hubs, nearest, self._kept, self.scratches(threads, 0)[0], out
        )
        self._cached = out
        return out

    def swaps(self, nodes: np.ndarray, threads: Threads, work: float) -> Floats:
        hub_sets = np.empty((len(nodes), len(self._hubs) + 1), dtype=np.int64)
        hub_sets[:, :-1] = self._hubs
        hub_sets[:, -1] = nodes
        own = self.scratches(threads, work)[: len(nodes)]
        zeros = np.zeros(hub_sets.shape)
        found = threads.summed(kernels.swaps, (self._tables, hub_sets, self._kept), own, zeros)
        return found if self._tables.center else self._cached + found


_EVALUATORS: dict[Allocation, type[Evaluator]] = {
    "multiple": ClassicEvaluator,
    "single": SingleEvaluator,
}
_BOTH_READ = {Subject.DISCOUNTS, Subject.CAPACITIES}

MEDIAN = Model(
    "median", _EVALUATORS, _BOTH_READ | {Subject.FLOWS, Subject.FIXED_COSTS, Subject.HANDLING_COSTS}
)
CENTER = Model("center", _EVALUATORS, _BOTH_READ, sums_costs=False)
