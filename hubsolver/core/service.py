"""How a network serves its places: by how many hubs, from how far, and at what cost."""

from dataclasses import dataclass

import numpy as np

from hubsolver.core.delivery import Hours, Standards, delivery_hours, hours_of
from hubsolver.core.instance import Floats, Instance
from hubsolver.core.network import Network

# i, j, k, m, flow, share, cost per ton, and the likely hours: by those hubs if any, and directly
Route = tuple[int, int, int, int, float, float, float, float, float]


@dataclass(frozen=True)
class Service:
    """Shares are of the flow, from 0 to 1. Distances are from places to their hubs.

    A place weighs as much as it sends and receives. With no hub there are no distances.
    """

    direct: float
    one_hub: float
    two_hubs: float
    within_km: float
    share_within: float = 0.0
    mean_km: float | None = None
    worst_km: float | None = None
    worst_node: str | None = None
    hours: Hours | None = None
    # The place that is furthest from its nearest hub, which is what a cover limits.
    cover_km: float | None = None
    cover_node: str | None = None


class Places:
    """A network's figures for each node.

    `hub` is the one that handles most of the node's flow, or else the nearest; -1 if there is none.
    `cost` is that of what the node sends, `inbound_cost` of what it receives, and `both_ways` their
    sum. Under `center` each is the most expensive such route.
    """

    def __init__(self, network: Network, standards: Standards | None = None) -> None:
        self.network = network
        self.standards = standards or Standards()
        problem = network.problem
        instance = problem.instance
        first, last = network.first_hub, network.last_hub
        self._flow = flow = instance.flow.copy()
        if problem.decentralized:
            np.fill_diagonal(flow, 0)
        self.sent = flow.sum(axis=1)
        self.received = flow.sum(axis=0)
        if problem.cost_model.sums_costs:
            costs = flow * network.unit_cost
            self.cost = costs.sum(axis=1)
            self.inbound_cost = costs.sum(axis=0)
            self.both_ways = self.cost + self.inbound_cost
        else:
            self.cost, self.inbound_cost = (network.unit_cost.max(axis=axis) for axis in (1, 0))
            self.both_ways = np.maximum(self.cost, self.inbound_cost)
        self._weight = self.sent + self.received
        if not flow.any():  # As in a file of points alone. Every pair then counts once.
            flow = 1 - np.eye(instance.n)
            self._weight = np.ones(instance.n)
        routed = flow * network.share * (first >= 0)
        ways = flow - routed, routed * (first == last), routed * (first != last)
        self._ways = np.array([way.sum(axis=1) for way in ways])
        self.hub = _main_hubs(network, routed)
        self.distance = instance.distance[np.arange(instance.n), self.hub]

    def shares(self, node: int) -> list[float | None]:
        """Of what a node sends: direct, by one hub, and by two."""
        total = self._ways[:, node].sum()
        return [float(way / total) if total else None for way in self._ways[:, node]]

    def service(self) -> Service:
        within_km = self.standards.within_km
        hours = delivery_hours(self.network, self._flow, self.standards)
        instance = self.network.problem.instance
        weight = self._weight
        direct, one_hub, two_hubs = (self._ways.sum(axis=1) / self._ways.sum()).tolist()
        reach = usual_reach(instance) if within_km is None else within_km
        if not self.network.hubs:
            return Service(direct, one_hub, two_hubs, reach, hours=hours)
        worst = np.where(weight > 0, self.distance, -1).argmax()
        hubs = instance.indices(self.network.hubs)
        nearest = np.maximum(instance.distance[:, hubs], instance.distance[hubs].T).min(axis=1)
        furthest = np.where(weight > 0, nearest, -1).argmax()
        return Service(
            direct,
            one_hub,
            two_hubs,
            within_km=reach,
            share_within=float(np.average(self.distance <= reach, weights=weight)),
            mean_km=float(np.average(self.distance, weights=weight)),
            worst_km=float(self.distance[worst]),
            worst_node=instance.nodes[worst],
            hours=hours,
            cover_km=float(nearest[furthest]),
            cover_node=instance.nodes[furthest],
        )

    def hours(self, i: np.ndarray, j: np.ndarray, is_direct: bool) -> Floats:
        return hours_of(self.network, i, j, self.standards.hub_hours or 0.0, is_direct)

    def routes(self, node: int, most: int) -> list[Route]:
        """The heaviest routes from a node, or to it if it only receives."""
        network = self.network
        others = np.arange(len(self.sent))
        own = np.full_like(others, node)
        i, j = (others, own) if self.received[node] and not self.sent[node] else (own, others)
        flow = self._flow[i, j]
        order = np.lexsort((-network.unit_cost[i, j], -flow))
        order = order[flow[order] > 0 if self.sent.any() else order != node][:most]
        i = i[order]
        j = j[order]
        by_hubs, direct = (self.hours(i, j, is_direct)[1] for is_direct in (False, True))
        hours = np.where(network.first_hub[i, j] < 0, direct, by_hubs)
        hubs = network.first_hub[i, j], network.last_hub[i, j]
        figures = flow[order], network.share[i, j], network.unit_cost[i, j], hours, direct
        return list(zip(*(a.tolist() for a in (i, j, *hubs, *figures)), strict=True))


def places_of(network: Network, standards: Standards | None = None) -> Places | None:
    """None under a user's model, which gives no routes."""
    return Places(network, standards) if network.problem.cost_model.has_routes else None


def _main_hubs(network: Network, routed: Floats) -> np.ndarray:
    instance = network.problem.instance
    first, last = network.first_hub, network.last_hub
    n = instance.n
    hubs = np.array(instance.indices(network.hubs), dtype=np.int64)
    if network.problem.allocates or not len(hubs):
        return first[:, 0]
    i, j = np.nonzero(routed)
    ends = (i, first[i, j]), (j, last[i, j])
    handled = sum(np.bincount(node * n + hub, routed[i, j], n * n) for node, hub in ends)
    best = np.lexsort((instance.distance[:, hubs], -np.reshape(handled, (n, n))[:, hubs]))[:, 0]
    main = hubs[best]
    main[hubs] = hubs
    return main


def usual_reach(instance: Instance) -> float:
    """A round distance near a quarter of the mean one, and so the same for all networks."""
    quarter = instance.distance.mean() / 4 or 1.0
    rounds = 10 ** np.floor(np.log10(quarter)) * np.array([1, 2, 5, 10])
    return float(rounds[np.abs(np.log(rounds / quarter)).argmin()])


def cost_with_flows(network: Network, flow: Floats) -> float:
    """The cost if the routes stay as they are, as they do under multiple allocation."""
    if not network.problem.cost_model.sums_costs:
        return network.cost
    return float((flow * network.unit_cost).sum()) + (network.fixed or 0)
