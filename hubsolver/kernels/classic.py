"""The search's kernels for `median` and `center`: float64, sixteen destinations at a time."""

from typing import NamedTuple

import numpy as np

from hubsolver.kernels.compiler import inlined, kernel
from hubsolver.kernels.fallbacks import (
    larger,
    load_routes,
    offer,
    smaller,
    store_routes,
    without,
)
from hubsolver.kernels.lanes import Vector, any_lane, load, store, where

NO_ROUTE = 1e100  # Dearer than any route, yet finite when multiplied by a flow.
WEIGHT, DELIVER = range(2)


class Tables(NamedTuple):
    """A problem as the kernels read it, and their working space."""

    pairs: np.ndarray  # [block, origin, WEIGHT/DELIVER, lane]; under `center` a weight is 1
    collect: np.ndarray  # [origin, hub]
    transfer: np.ndarray  # [hub, hub]
    center: bool
    onward: np.ndarray  # [first hub, the two cheapest ways to a block as cost/hub/cost/hub, lane]
    inward: np.ndarray  # [origin, the two cheapest ways to a new last hub, likewise]
    blank: np.ndarray  # [1, field, lane] no route yet
    totals: np.ndarray  # [closed hub, lane]


@inlined
def _ways_on(t: Tables, pairs: np.ndarray, hubs: np.ndarray, k: int) -> None:
    """Only one hub closes at a time, so from a first hub the two cheapest ways on are enough."""
    best_hub = spare_hub = load(t.blank, (0, 1))
    best = spare = best_hub + NO_ROUTE
    for m in range(len(hubs)):
        way = load(pairs, (hubs[m], DELIVER)) + t.transfer[hubs[k], hubs[m]]
        spare_hub = where(way < best, best_hub, where(way < spare, m, spare_hub))
        spare = smaller(spare, larger(way, best))
        best_hub, best = where(way < best, m, best_hub), smaller(way, best)
    store(t.onward, (k, 0), best)
    store(t.onward, (k, 1), best_hub)
    store(t.onward, (k, 2), spare)
    store(t.onward, (k, 3), spare_hub)


@inlined
def _ways_in(t: Tables, hubs: np.ndarray, known: int) -> None:
    for i in range(len(t.collect)):
        best, best_hub, spare, spare_hub = NO_ROUTE, 0, NO_ROUTE, 0
        for k in range(known):
            way = t.collect[i, hubs[k]] + t.transfer[hubs[k], hubs[known]]
            if way < best:
                best, best_hub, spare, spare_hub = way, k, best, best_hub
            elif way < spare:
                spare, spare_hub = way, k
        t.inward[i, 0], t.inward[i, 1] = best, best_hub
        t.inward[i, 2], t.inward[i, 3] = spare, spare_hub


@inlined
def _count(t: Tables, closed: int, cost: Vector) -> None:
    total = load(t.totals, (closed,))
    store(t.totals, (closed,), larger(total, cost) if t.center else total + cost)


@inlined
def _total(t: Tables, closed: int) -> float:
    total = 0.0
    for value in t.totals[closed]:
        total = max(total, value) if t.center else total + value
    return total


@kernel
def price_each(
    t: Tables, hub_sets: np.ndarray, _known: int, _kept: np.ndarray, out: np.ndarray
) -> None:
    """The transport cost of the network of each row of `hub_sets`."""
    for index in range(len(out)):
        hubs = hub_sets[index]
        store(t.totals, (0,), 0)
        for pairs in t.pairs:
            for k in range(len(hubs)):
                _ways_on(t, pairs, hubs, k)
            for i in range(len(pairs)):
                best = load(t.blank, (0, 1)) + NO_ROUTE
                for k in range(len(hubs)):
                    best = smaller(best, load(t.onward, (k, 0)) + t.collect[i, hubs[k]])
                _count(t, 0, best * load(pairs, (i, WEIGHT)))
        out[index] = _total(t, 0)


@kernel
def survey(t: Tables, hubs: np.ndarray, known: int, kept: np.ndarray, out: np.ndarray) -> None:
    """The transport cost of `hubs` with each of them closed, and last with none.

    `known` and `kept` are as in `savings.survey`, with at most one hub after the known ones.
    """
    size = len(hubs)
    t.totals[: size + 1] = 0
    if 0 < known < size:
        _ways_in(t, hubs, known)
    for block in range(len(t.pairs)):
        pairs = t.pairs[block]
        for k in range(known, size):
            _ways_on(t, pairs, hubs, k)
        for i in range(len(pairs)):
            routes = load_routes(kept[block], i) if known else load_routes(t.blank, 0)
            for k in range(known, size):
                for rank in range(0, 4, 2):
                    value = (load(t.onward, (k, rank)) + t.collect[i, hubs[k]]) * -1
                    if any_lane(value > smaller(routes[3], routes[4])):
                        routes = offer(routes, value, k, load(t.onward, (k, rank + 1)))
            if 0 < known < size:
                for rank in range(0, 4, 2):
                    value = (load(pairs, (hubs[known], DELIVER)) + t.inward[i, rank]) * -1
                    if any_lane(value > smaller(routes[3], routes[4])):
                        routes = offer(routes, value, t.inward[i, rank + 1], known)
            if not known:
                store_routes(kept[block], i, routes)
            weight = load(pairs, (i, WEIGHT)) * -1
            for closed in range(size + 1):
                _count(t, closed, without(routes, closed) * weight)
    for closed in range(len(out)):
        out[closed] = _total(t, closed)
