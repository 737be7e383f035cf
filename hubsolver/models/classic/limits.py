"""The steps of `center`'s walk: swaps that bring more of some pairs' routes under a limit.

Sites are numbered by their place among all sites, the existing hubs first. A route counts once for
its two hubs, in whichever order it passes them.
"""

from typing import NamedTuple

import numpy as np

from hubsolver.compute.compiler import inlined, kernel


class Pairs(NamedTuple):
    """The pairs that are watched."""

    collect: np.ndarray  # [pair, site]
    deliver: np.ndarray  # [pair, site]
    weight: np.ndarray  # [pair]
    routes: np.ndarray  # [pair] those under the limit through open hubs
    through: np.ndarray  # [pair, site] those that pass the site, or would if it opened


class Sites(NamedTuple):
    transfer: np.ndarray  # [to or from, site, site]
    hubs: np.ndarray  # The open ones, of which the first
    frozen: int  # never close.
    is_open: np.ndarray  # [site]
    held_until: np.ndarray  # [site] a step's number


@inlined
def _serves(pairs: Pairs, sites: Sites, pair: int, k: int, m: int, limit: float) -> bool:
    there = pairs.collect[pair, k] + sites.transfer[0, k, m] + pairs.deliver[pair, m]
    back = pairs.collect[pair, m] + sites.transfer[1, k, m] + pairs.deliver[pair, k]
    return min(there, back) < limit


@inlined
def _toggle(pairs: Pairs, sites: Sites, hub: int, sign: int, limit: float) -> None:
    """Counts the routes through a hub that opens (+1), or closes (-1)."""
    there = sites.transfer[0, hub]
    back = sites.transfer[1, hub]
    for pair in range(len(pairs.routes)):
        collect = pairs.collect[pair]
        deliver = pairs.deliver[pair]
        first = collect[hub]
        last = deliver[hub]
        if min(first, last) > limit:  # Most hubs are too far from both ends.
            continue
        through = pairs.through[pair]
        own = through[hub]
        for m in range(len(through)):
            route = min(first + there[m] + deliver[m], collect[m] + back[m] + last)
            through[m] += sign * (route < limit)
        through[hub] = own
        pairs.routes[pair] += sign * own


@kernel
def count(pairs: Pairs, sites: Sites, limit: float) -> None:
    """Fills `routes` and `through`."""
    for pair in range(len(pairs.routes)):
        pairs.routes[pair] = 0
        for site in range(len(sites.is_open)):
            pairs.through[pair, site] = _serves(pairs, sites, pair, site, site, limit)
    for hub in sites.hubs:
        _toggle(pairs, sites, hub, 1, limit)


@inlined
def _losses(pairs: Pairs, sites: Sites, tried: np.ndarray, limit: float, out: np.ndarray) -> None:
    """[tried site, hub's place] the weight of the pairs above the limit after that swap."""
    out[:] = 0
    for pair in range(len(pairs.routes)):
        through = pairs.through[pair]
        for place in range(sites.frozen, len(sites.hubs)):
            hub = sites.hubs[place]
            if through[hub] < pairs.routes[pair]:  # The pair has a route without this hub.
                continue
            for index, site in enumerate(tried):
                left = through[site]
                if left == 0 or (left == 1 and _serves(pairs, sites, pair, site, hub, limit)):
                    out[index, place] += pairs.weight[pair]


@kernel
def step(
    pairs: Pairs,
    sites: Sites,
    limit: float,
    tried: np.ndarray,
    number: int,
    tenure: int,
    losses: np.ndarray,
) -> None:
    """Makes the best swap that opens one of `tried`. Among equals, the longest unchanged move."""
    _losses(pairs, sites, tried, limit, losses)
    best = (True, np.inf, 0)
    opened = -1
    closed = -1
    for index, site in enumerate(tried):
        for place in range(sites.frozen, len(sites.hubs)):
            held = sites.held_until[site], sites.held_until[sites.hubs[place]]
            rank = (max(held[0], held[1]) > number, losses[index, place], held[0] + held[1])
            if rank < best:
                best = rank
                opened = site
                closed = place
    for site, sign in ((sites.hubs[closed], -1), (opened, 1)):
        _toggle(pairs, sites, site, sign, limit)
        sites.is_open[site] = sign > 0
        sites.held_until[site] = number + 1 + tenure
    sites.hubs[closed] = opened
    for pair in range(len(pairs.routes)):
        pairs.weight[pair] += pairs.routes[pair] == 0
