"""The vehicles that a network's links need, and what they cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubsolver.compute.mixes import cheapest_mixes
from hubsolver.core.instance import Floats
from hubsolver.core.problem import Problem


@dataclass(frozen=True)
class VehicleUse:
    """`vehicles` leave at each dispatch, on average. `km` and `cost` are the period's."""

    name: str
    vehicles: float
    km: float
    cost: float
    fill: float | None  # From 0 to 1. On a link, all run equally full.


class FleetPlan:
    """For each directed link that carries anything: its ends, km, load, vehicles and cost.

    The legs of hub routes come first, with the `legs` as their loads. Then come the pairs that may
    ship direct. With the chance that `direct` gives, such a pair's whole flow has vehicles of its
    own, so its cost is an expected one.
    """

    def __init__(self, problem: Problem, legs: Floats, direct: Floats) -> None:
        assert problem.fleet
        self._nodes = problem.instance.nodes
        self.fleet = problem.fleet
        vehicles = self.fleet.vehicles
        flow = problem.instance.flow * ~np.eye(len(legs), dtype=bool)
        loads = np.stack([legs, flow * (direct > 0)])
        kind, self.start, self.end = np.nonzero(loads)
        self.is_direct = kind == 1
        self.chance = np.where(self.is_direct, direct[self.start, self.end], 1)
        self.km = problem.instance.distance[self.start, self.end]
        self.load = loads[kind, self.start, self.end]
        trips = np.outer(self.km, [v.per_km for v in vehicles]) + [v.per_trip for v in vehicles]
        capacities = [vehicle.capacity for vehicle in vehicles]
        each_dispatch = self.load / self.fleet.dispatches
        self.counts, self.slack = cheapest_mixes(each_dispatch, capacities, trips)
        self._costs = self.fleet.dispatches * self.chance[:, None] * self.counts * trips
        self.fill = np.minimum(each_dispatch / (self.counts @ capacities), 1)
        self.cost = self._costs.sum(axis=1)

    @property
    def total(self) -> float:
        return math.fsum(self.cost)

    def uses(self) -> list[VehicleUse]:
        return [
            VehicleUse(
                name=vehicle.name,
                vehicles=float(counts.sum()),
                km=float(self.fleet.dispatches * counts @ self.km),
                cost=float(costs.sum()),
                fill=float(np.average(self.fill, weights=counts)) if counts.any() else None,
            )
            for vehicle, counts, costs in zip(
                self.fleet.vehicles, self.chance * self.counts.T, self._costs.T, strict=True
            )
        ]

    def mix(self, link: int) -> str:
        """Such as "2 × trailer + 1 × rigid"."""
        pairs = zip(self.counts[link].tolist(), self.fleet.vehicles, strict=True)
        return " + ".join(f"{count:.0f} × {vehicle.name}" for count, vehicle in pairs if count)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Of links.csv."""
        for link in range(len(self.km)):
            yield {
                "from": self._nodes[self.start[link]],
                "to": self._nodes[self.end[link]],
                "km": float(self.km[link]),
                "load": float(self.load[link]),
                "vehicles": int(self.counts[link].sum()),
                "mix": self.mix(link),
                "fill": float(self.fill[link]),
                "cost": float(self.cost[link]),
                "kind": "direct" if self.is_direct[link] else "hub leg",
                "chance": float(self.chance[link]),
            }


LINK_COLUMNS = ("from", "to", "km", "load", "vehicles", "mix", "fill", "cost", "kind", "chance")


def cost_without_hubs(problem: Problem) -> float:
    """The fleet's cost if every pair ships direct, whatever the model."""
    everywhere = np.ones_like(problem.instance.flow)
    return FleetPlan(problem, 0 * everywhere, everywhere).total
