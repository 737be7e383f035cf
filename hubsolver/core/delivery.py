"""Delivery times: the hours that a network's flow takes, at the three corners of its speeds."""

from dataclasses import dataclass

import numpy as np

from hubsolver.core.instance import Floats
from hubsolver.core.network import Network

CORNERS = ("fastest", "likely", "slowest")
WITHIN_HOURS = 24.0


@dataclass(frozen=True)
class Standards:
    """What service is measured against, and the hours that flow spends in each hub."""

    within_km: float | None = None
    within_hours: float | None = None
    hub_hours: float | None = None


@dataclass(frozen=True)
class Corners:
    fastest: float
    likely: float
    slowest: float


@dataclass(frozen=True)
class Hours:
    """`mean` is weighted by flow, and `share_within` is from 0 to 1."""

    mean: Corners
    worst: Corners
    share_within: Corners
    within_hours: float
    hub_hours: float


def hours_of(
    network: Network, i: np.ndarray, j: np.ndarray, hub_hours: float, is_direct: bool
) -> Floats:
    """[corner, pair] the hours from i to j: directly, or by the hubs that those pairs use."""
    problem = network.problem
    distance = problem.instance.distance
    hubs = problem.instance.indices(network.hubs)
    pace = 1 / np.array(problem.transport.speeds).T[::-1]  # [corner, ends that are hubs]
    is_hub = np.zeros(len(distance), dtype=np.int8)
    is_hub[hubs] = 1
    if is_direct:
        return pace.take(is_hub[i] + is_hub[j], axis=1) * distance[i, j]
    k, m = network.first_hub[i, j], network.last_hub[i, j]
    first, trunk, last = distance[i, k], distance[k, m], distance[m, j]
    between_hubs = first * is_hub[i] + trunk + last * is_hub[j]
    spokes = first * (1 - is_hub[i]) + last * (1 - is_hub[j])
    return pace[:, 1:] @ np.array([spokes, between_hubs]) + hub_hours * (1 + (k != m))


def delivery_hours(network: Network, flow: Floats, standards: Standards) -> Hours | None:
    """None if nothing flows between two different nodes."""
    within = WITHIN_HOURS if standards.within_hours is None else standards.within_hours
    hub_hours = standards.hub_hours or 0.0
    flow = flow * ~np.eye(len(flow), dtype=bool)
    routed = flow * network.share * (network.first_hub >= 0)
    if not (total := flow.sum()):
        return None
    sums = np.zeros((2, len(CORNERS)))
    worst = np.zeros(len(CORNERS))
    for amounts, is_direct in ((routed, False), (flow - routed, True)):
        i, j = np.nonzero(amounts > 0)
        hours = hours_of(network, i, j, hub_hours, is_direct)
        weights = amounts[i, j] / total
        sums += hours @ weights, (hours <= within * (1 + 1e-12)) @ weights
        worst = np.maximum(worst, hours.max(axis=1, initial=0))
    figures = sums[0], worst, sums[1].clip(max=1)
    mean, longest, share = (Corners(*each.tolist()) for each in figures)
    return Hours(mean, longest, share, within, hub_hours)
