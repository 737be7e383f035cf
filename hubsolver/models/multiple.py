"""Multiple allocation: every pair takes its own best route, so a hub set is a whole solution."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from random import Random
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hubsolver.descent import Descent
from hubsolver.instance import Floats
from hubsolver.kernels import routes
from hubsolver.models.base import Pricer
from hubsolver.models.blocks import neighbours_together
from hubsolver.network import Network
from hubsolver.solution import Hubs, Solution

if TYPE_CHECKING:
    from hubsolver.problem import Problem
    from hubsolver.state import SearchState


class Kernels(NamedTuple):
    """A module of kernels with its data. Transport costs `base` + `unit` × what they return."""

    module: ModuleType
    tables: Any
    kept: np.ndarray  # The routes of the hub set that was last surveyed.
    base: float = 0.0
    unit: float = 1.0


class Rates(NamedTuple):
    """The work for one pair and hub, in nominal seconds. `make bench ONLY=work` checks them."""

    price: float
    swaps: float  # Of one node.
    survey: float  # For one pair and two hubs, before the first swap from a hub set.


CALL_WORK = 4e-6  # Python's part in a call to a kernel.


class RoutePricer(Pricer):
    """Prices hub sets, and all the swaps of a node at once."""

    rates: Rates
    enumerated_up_to: float  # The seconds up to which enumeration beats the integer program.

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.route_tables = self._route_tables()
        self._frozen = problem.frozen
        self._opening: list[float] = problem.opening_cost.tolist()
        self._surveyed: Hubs | None = None
        self.pairs = problem.instance.n * (problem.instance.n + 32)  # With the blocks' padding.

    @abstractmethod
    def _route_tables(self) -> routes.Tables: ...

    @abstractmethod
    def _kernels_for(self, order: np.ndarray) -> Kernels:
        """The search's kernels, with the nodes in this order."""

    @property
    def tolerance(self) -> float:
        """How far a price may be from the network's cost."""
        return 0.0

    @cached_property
    def _position(self) -> np.ndarray:
        distance = self.route_tables.distance
        return np.argsort(neighbours_together(distance, np.arange(len(distance))))

    @cached_property
    def _kernels(self) -> Kernels:
        return self._kernels_for(np.argsort(self._position))

    @cached_property
    def _settled(self) -> tuple[int, np.ndarray]:
        """How many hubs are in every set, and their routes if the kernels can start from them."""
        return 0, self._kernels.kept

    def load(self, local_search: bool) -> None:
        if local_search:
            self._surveyed = None
            self._survey(self._position[:1].copy(), 0, np.empty(0))
        self.price(self.problem.candidates[:1])

    def complete(self, hubs: Hubs) -> tuple[Solution, float]:
        return Solution(hubs), self.price(hubs)

    def local_search(self, state: SearchState, rng: Random) -> Callable[[Hubs], Hubs]:
        return Descent(self, state, rng)

    def work_to_price(self, hubs: Hubs) -> float:
        return CALL_WORK + self.rates.price * self.pairs * (len(hubs) + len(self._frozen) / 3)

    def work_to_swap(self, hubs: Hubs, first: bool) -> float:
        """The work of `neighbours`, which is more for the `first` call on a hub set."""
        size = len(hubs) + len(self._frozen)
        survey = self.rates.survey * size if first else 0
        return 2 * CALL_WORK + self.pairs * (size + 1) * (self.rates.swaps + survey)

    def price(self, hubs: Hubs) -> float:
        if not hubs and self.problem.needs_new_hub:
            return math.inf
        module, tables, _, base, unit = self._kernels
        out = np.empty(1)
        module.price_each(tables, self._members(hubs)[None], *self._settled, out)
        return base + unit * out.item() + math.fsum([self._opening[h] for h in hubs])

    def price_each(self, hub_sets: np.ndarray) -> Floats:
        """The price of each row of `hub_sets`."""
        if not hub_sets.shape[1]:
            return np.full(len(hub_sets), self.price(()))
        module, tables, _, base, unit = self._kernels
        out = np.empty(len(hub_sets))
        frozen = np.tile(self._members(()), (len(hub_sets), 1))
        module.price_each(
            tables, np.hstack([frozen, self._position[hub_sets]]), *self._settled, out
        )
        return base + unit * out + self.problem.opening_cost[hub_sets].sum(axis=1)

    def neighbours(self, hubs: Hubs, opened: int | None) -> Floats:
        """Prices with `opened` added to `hubs`: with each of `hubs` closed, and last with none.

        The work on `hubs` is kept, so a run of calls with the same `hubs` is incremental.
        """
        frozen, members = len(self._frozen), hubs if opened is None else (*hubs, opened)
        out = np.empty(frozen + len(members) + 1)
        if hubs != self._surveyed:
            self._surveyed = None
            self._survey(self._members(hubs), 0, out[:0])
            self._surveyed = hubs
        known = frozen + len(hubs)
        self._survey(self._members(members), known, out)
        out[known] = out[-1]
        opening = [self._opening[h] for h in members]
        total = math.fsum(opening)
        fixed = [*(total - cost for cost in opening[: len(hubs)]), total]
        costs = self._kernels.base + self._kernels.unit * out[frozen : known + 1] + fixed
        if len(hubs) == len(members) == 1 and self.problem.needs_new_hub:
            costs[0] = math.inf
        return costs

    def _survey(self, members: np.ndarray, known: int, out: np.ndarray) -> None:
        module, tables, kept, _, _ = self._kernels
        module.survey(tables, members, known, kept, out)

    def _members(self, hubs: Hubs) -> np.ndarray:
        return self._position[[*self._frozen, *hubs]]

    def network(self, solution: Solution) -> Network:
        problem, tables = self.problem, self.route_tables
        instance, n, model = problem.instance, problem.instance.n, problem.cost_model
        hubs = np.array(sorted([*problem.frozen, *solution.hubs]), dtype=np.int64)
        legs = np.stack([tables.collect[:, hubs], tables.deliver[hubs].T])
        if model.direct_links:  # A hub sends and receives through itself alone.
            legs[:, hubs] = np.where(np.eye(len(hubs)), 0, np.inf)
        usable = np.ascontiguousarray(hubs[legs.argsort(axis=2, kind="stable")])
        via, figures = np.full((2, n, n), -1, dtype=np.int64), np.zeros((2, n, n))
        routes.best_routes(tables, usable, np.isfinite(legs).sum(axis=2), via, figures)
        share, route = figures
        by_hubs, by_direct = share * route, (1 - share) * tables.direct
        via_hubs = float((instance.flow * by_hubs).sum() if model.sums_costs else route.max())
        direct = float((instance.flow * by_direct).sum())
        fixed = float(problem.opening_cost[hubs].sum())
        all_direct = float((instance.flow * tables.direct).sum()) if model.direct_links else None
        parts = direct + via_hubs + fixed, direct, via_hubs, fixed, all_direct
        return Network(problem, instance.names(hubs), *parts, via, share, by_hubs + by_direct)
