"""An evaluated network, with its parts and its routes."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hubsolver.compute.mixes import FIRST_SLACK
from hubsolver.core.fleet_plan import FleetPlan
from hubsolver.core.instance import Floats
from hubsolver.core.notes import Note, as_notes
from hubsolver.core.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


class Routes(NamedTuple):
    first_hub: np.ndarray
    last_hub: np.ndarray
    share: Floats
    unit_cost: Floats


@dataclass(frozen=True, eq=False)
class Network:
    """Open hubs and what they cost. `solve`, `evaluate` and `Problem.network` make it.

    A model of your own gives only `cost` and `metrics`. The parts of the cost are then None, and
    whatever needs routes raises InputError.

    Args:
        problem: The problem that it answers.
        hubs: Every open hub's name, the existing ones included.
        cost: The sum of the next three.
        direct: The cost of the flow that goes direct, with that of shippers who decline a hub.
        via_hubs: The cost of the flow that passes hubs.
        fixed: The cost of opening the new hubs.
        all_direct: The cost with no hub at all. None under `median` and `center`.
        metrics: The further numbers that a model of your own has returned.

    Example:
        >>> problem = hubsolver.Problem(hubsolver.generate(10), model="median")
        >>> hubsolver.evaluate(problem, ["2", "7"]).hubs
        ('2', '7')
    """

    problem: Problem = field(repr=False)
    hubs: tuple[str, ...]
    cost: float
    direct: float | None = None
    via_hubs: float | None = None
    fixed: float | None = None
    all_direct: float | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    _routes: Routes | None = field(default=None, repr=False)

    @property
    def _arrays(self) -> Routes:
        self.problem.need_routes("this figure")
        assert self._routes
        return self._routes

    @property
    def first_hub(self) -> np.ndarray:
        """The index of each pair's first hub, n×n with origins as rows. -1 if it goes direct."""
        return self._arrays.first_hub

    @property
    def last_hub(self) -> np.ndarray:
        """The index of each pair's last hub, which may be its first. -1 if it goes direct."""
        return self._arrays.last_hub

    @property
    def share(self) -> Floats:
        """The share of each pair's flow that goes by those hubs. The rest goes direct."""
        return self._arrays.share

    @property
    def unit_cost(self) -> Floats:
        """Each pair's mean cost per ton, over both ways."""
        return self._arrays.unit_cost

    @property
    def new_hubs(self) -> tuple[str, ...]:
        return tuple(hub for hub in self.hubs if hub not in self.problem.existing)

    @property
    def warnings(self) -> tuple[Note, ...]:
        """Reasons to doubt that it is what was wanted, besides its problem's."""
        warnings = list(self.problem.cost_model.network_warnings(self))
        if self.fleet_plan and self.fleet_plan.slack > FIRST_SLACK:
            slack = f"{self.fleet_plan.slack:.2%}"
            warnings.append(f"some links' vehicles may cost up to {slack} more than the best mix")
        return as_notes(warnings, is_warning=True)

    @property
    def allocation(self) -> dict[str, str] | None:
        """Each node's hub, under single allocation."""
        if not self.problem.allocates:
            return None
        instance = self.problem.instance
        return dict(zip(instance.nodes, instance.names(self.first_hub[:, 0]), strict=True))

    @property
    def capacities(self) -> dict[str, float]:
        """Of the hubs that have one, where they apply."""
        capacity = self.problem.capacity
        if capacity is None:
            return {}
        limits = capacity[self.problem.instance.indices(self.hubs)].tolist()
        return {
            hub: limit for hub, limit in zip(self.hubs, limits, strict=True) if limit < math.inf
        }

    def loads(self) -> dict[str, float]:
        """The flow for which each hub is the first: what a capacity limits."""
        instance = self.problem.instance
        _, _, k, _, flow = self._routed()
        return {
            hub: math.fsum(flow[k == node])
            for hub, node in zip(self.hubs, instance.indices(self.hubs), strict=True)
        }

    def routes(self) -> "pd.DataFrame":
        """A row for each pair: its hubs (missing if it goes direct), their share, and its cost."""
        import pandas as pd

        instance = self.problem.instance
        counted = ~np.eye(instance.n, dtype=bool) | (not self.problem.decentralized)
        origin, destination = np.nonzero(counted)
        ends = {"origin": origin, "destination": destination}
        ends |= {"first_hub": self.first_hub[counted], "last_hub": self.last_hub[counted]}
        names = pd.Index(instance.nodes)
        table = pd.DataFrame({k: pd.Categorical.from_codes(v, names) for k, v in ends.items()})
        table["flow"] = instance.flow[counted]
        table["share"] = self.share[counted]
        table["unit_cost"] = self.unit_cost[counted]
        table["cost"] = table["flow"] * table["unit_cost"]
        return table

    def link_flows(self) -> Floats:
        """The flow that hub routes put on each link, n×n with origins as rows."""
        n = self.problem.instance.n
        i, j, k, m, flow = self._routed()
        links = sum(np.bincount(a * n + b, flow, n * n) for a, b in ((i, k), (k, m), (m, j)))
        return np.reshape(links, (n, n)) * ~np.eye(n, dtype=bool)

    def throughput(self) -> dict[str, float]:
        """The flow that passes each hub, counted once for each route."""
        instance = self.problem.instance
        _, _, k, m, flow = self._routed()
        passing = np.bincount(k, flow, instance.n) + np.bincount(m, flow * (k != m), instance.n)
        return dict(zip(self.hubs, passing[instance.indices(self.hubs)].tolist(), strict=True))

    @property
    def handling(self) -> float:
        """What is paid at the hubs for the flow that passes them. It is part of `via_hubs`."""
        rates = self.problem.handling[self.problem.instance.indices(self.hubs)]
        return math.fsum(rates * list(self.throughput().values()))

    @cached_property
    def fleet_plan(self) -> FleetPlan | None:
        """Where the problem has a fleet. It is not part of the public interface."""
        if not self.problem.fleet:
            return None
        return FleetPlan(self.problem, self.link_flows(), 1 - self.share)

    @property
    def fleet_cost(self) -> float | None:
        """What it costs to run with the problem's fleet, fixed and handling costs included."""
        return (
            self.fleet_plan.total + (self.fixed or 0) + self.handling if self.fleet_plan else None
        )

    def _routed(self) -> tuple[np.ndarray, ...]:
        i, j = np.nonzero(self.first_hub >= 0)
        flow = self.problem.instance.flow[i, j] * self.share[i, j]
        return i, j, self.first_hub[i, j], self.last_hub[i, j], flow
