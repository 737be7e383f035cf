"""A network reduced to what a map shows, small enough for a journal to keep."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from hubsolver import Instance, Network
from hubsolver.core.fleet_plan import FleetPlan
from hubsolver.core.service import Places, Route

SPOKE_SHARE = 0.2  # A node's lesser links are drawn if they carry this share of its hub flow.
ROUTES = 30  # The most that are kept of one node.
HAULS = 10  # Likewise, of the links that start at it.

Role = Literal["best", "baseline", ""]
Link = tuple[int, int, float]  # Two nodes, and the flow between them in both directions.
Haul = tuple[int, int, float, str, float]  # From, to, load, vehicles per dispatch, and cost.
Figures = tuple[int, float, float, float, float]  # Hub, km to it, flow sent, its cost, `both_ways`.


@dataclass(frozen=True)
class NetworkMap:
    """Nodes are given by their positions in `names`."""

    title: str
    cost: float
    names: list[str]
    points: list[list[float]]
    axes: Literal["geographic", "plane", "schematic"]
    weights: list[float]  # Each node's flow, in and out.
    hubs: list[int]
    existing: list[int]
    spokes: list[Link]
    trunks: list[Link]
    figures: list[Figures] = field(default_factory=list)
    routes: list[list[Route]] = field(default_factory=list)
    sums_costs: bool = True  # If not, a node's cost is its most expensive route.
    scenario: str = ""  # Tells apart the maps of one title.
    role: Role = ""
    fleet_cost: float | None = None
    hauls: list[Haul] = field(default_factory=list)  # Each node's most expensive links out.
    fleet_note: str | None = None
    full_names: dict[str, str] = field(default_factory=dict)  # Of the nodes that go by a code.


def map_of(network: Network, places: Places | None, title: str) -> NetworkMap:
    """Without `places` it shows the hubs alone."""
    instance = network.problem.instance
    points = instance.coordinates
    plain = NetworkMap(
        title=title,
        cost=network.cost,
        names=list(instance.nodes),
        points=(_embedded(instance.distance) if points is None else points).round(5).tolist(),
        axes="schematic" if points is None else "geographic" if instance.geographic else "plane",
        weights=(instance.flow.sum(axis=0) + instance.flow.sum(axis=1)).tolist(),
        hubs=instance.indices(network.hubs),
        existing=instance.indices(network.problem.existing),
        spokes=[],
        trunks=[],
        full_names=_full_names(instance),
    )
    return _with_routes(plain, places) if places else plain


def _full_names(instance: Instance) -> dict[str, str]:
    """For each node whose name is a code, its longest other name that is none."""
    aliases = sorted(instance.aliases.items(), key=lambda each: len(each[0]))
    return {name: alias for alias, name in aliases if _is_code(name) and not _is_code(alias)}


def _is_code(name: str) -> bool:
    return bool(re.fullmatch(r"[A-Z]{1,5}|[A-Za-z_.-]*\d[\w.-]*", name))


def _with_routes(plain: NetworkMap, places: Places) -> NetworkMap:
    network = places.network
    hubs = plain.hubs
    nodes = range(len(plain.names))
    flows = network.link_flows()
    both_ways = flows + flows.T
    spokes = []
    for node in sorted(set(nodes) - set(hubs)):
        own = both_ways[node, hubs]
        least = min(own.max(initial=0), SPOKE_SHARE * own.sum())
        spokes += [
            (node, hub, float(f)) for hub, f in zip(hubs, own, strict=True) if f and f >= least
        ]
    figures = places.hub, places.distance, places.sent, places.cost, places.both_ways
    return replace(
        plain,
        spokes=spokes,
        trunks=[
            (a, b, float(both_ways[a, b])) for a in hubs for b in hubs if a < b and both_ways[a, b]
        ],
        figures=list(zip(*(each.tolist() for each in figures), strict=True)),
        routes=[
            [(*route[:4], *map(_short, route[4:])) for route in places.routes(node, ROUTES)]  # type: ignore[misc]
            for node in nodes
        ],
        sums_costs=network.problem.cost_model.sums_costs,
        fleet_cost=network.fleet_cost,
        fleet_note=network.fleet_plan.fleet.note if network.fleet_plan else None,
        hauls=_hauls(network.fleet_plan) if network.fleet_plan else [],
    )


def _hauls(fleet_plan: FleetPlan) -> list[Haul]:
    hauls = []
    for node in np.unique(fleet_plan.start).tolist():
        own = np.flatnonzero(fleet_plan.start == node)
        for link in own[np.argsort(-fleet_plan.cost[own], kind="stable")][:HAULS].tolist():
            mix = fleet_plan.mix(link)
            if fleet_plan.is_direct[link]:
                chance = fleet_plan.chance[link]
                mix += ", direct" if chance == 1 else f", direct with a chance of {chance:.0%}"
            figures = _short(fleet_plan.load[link]), mix, _short(fleet_plan.cost[link])
            hauls.append((node, int(fleet_plan.end[link]), *figures))
    return hauls


def _short(value: float) -> float:
    return float(f"{value:.5g}")


def _embedded(distance: np.ndarray) -> np.ndarray:
    """Points on a plane about as far apart as the distances say (classical scaling)."""
    squared = ((distance + distance.T) / 2) ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0))
