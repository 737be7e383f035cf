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
    """`vehicles` leave at each dispatch. `km` and `cost` are the period's."""

    name: str
    vehicles: int
    km: float
    cost: float
    fill: float | None  # From 0 to 1. On a link, all run equally full.


class FleetPlan:
    """For each directed link that carries anything: its ends, km, load, vehicles and cost."""

    def __init__(self, problem: Problem, loads: Floats) -> None:
        assert problem.fleet
        self._nodes = problem.instance.nodes
        self.fleet = problem.fleet
        vehicles = self.fleet.vehicles
        self.start, self.end = np.nonzero(loads)
        self.km = problem.instance.distance[self.start, self.end]
        self.load = loads[self.start, self.end]
        trips = np.outer(self.km, [v.per_km for v in vehicles]) + [v.per_trip for v in vehicles]
        capacities = [vehicle.capacity for vehicle in vehicles]
        each_dispatch = self.load / self.fleet.dispatches
        self.counts, self.slack = cheapest_mixes(each_dispatch, capacities, trips)
        self._costs = self.fleet.dispatches * self.counts * trips
        self.fill = np.minimum(each_dispatch / (self.counts @ capacities), 1)
        self.cost = self._costs.sum(axis=1)

    @property
    def total(self) -> float:
        return math.fsum(self.cost)

    def uses(self) -> list[VehicleUse]:
        return [
            VehicleUse(
                name=vehicle.name,
                vehicles=int(counts.sum()),
                km=float(self.fleet.dispatches * counts @ self.km),
                cost=float(costs.sum()),
                fill=float(np.average(self.fill, weights=counts)) if counts.any() else None,
            )
            for vehicle, counts, costs in zip(
                self.fleet.vehicles, self.counts.T, self._costs.T, strict=True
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
            }


LINK_COLUMNS = ("from", "to", "km", "load", "vehicles", "mix", "fill", "cost")
