"""The search's kernels for `median` and `center`: float64, sixteen destinations at a time."""

from typing import NamedTuple

import numpy as np

from hubsolver.compute.compiler import inlined, kernel
from hubsolver.compute.lanes import Vector, any_lane, load, store, where
from hubsolver.compute.tasks import claim
from hubsolver.models.multiple.fallbacks import (
    New,
    Routes,
    gains,
    larger,
    load_routes,
    offer,
    offer_new,
    scatter,
    smaller,
    store_routes,
    without,
)

NO_ROUTE = 1e100  # More expensive than any route, yet finite when multiplied by a flow.
WEIGHT, DELIVER = range(2)


class ClassicTables(NamedTuple):
    """A problem as the kernels read it."""

    pairs: np.ndarray  # [block, origin, WEIGHT/DELIVER, lane]; under `center` a weight is 1
    collect: np.ndarray  # [origin, hub]
    transfer: np.ndarray  # [hub, hub]
    center: bool
    blank: np.ndarray  # [1, field, lane] no route yet


class ClassicScratch(NamedTuple):
    """One thread's working space."""

    # [first hub, the two cheapest partial routes to a block as cost/hub/cost/hub, lane]
    onward: np.ndarray
    inward: np.ndarray  # [origin, the two cheapest partial routes to a new last hub, likewise]
    totals: np.ndarray  # [closed hub, lane]
    words: np.ndarray  # [any, lane] to read a vector's lanes one by one


@inlined
def _ways_on(
    t: ClassicTables, s: ClassicScratch, pairs: np.ndarray, hubs: np.ndarray, k: int
) -> None:
    """Only one hub closes at a time, so each first hub needs its two cheapest partial routes."""
    best_hub = second_best_hub = load(t.blank, (0, 1))
    best = second_best = best_hub + NO_ROUTE
    for m in range(len(hubs)):
        partial_route = load(pairs, (hubs[m], DELIVER)) + t.transfer[hubs[k], hubs[m]]
        second_best_hub = where(
            partial_route < best, best_hub, where(partial_route < second_best, m, second_best_hub)
        )
        second_best = smaller(second_best, larger(partial_route, best))
        best_hub, best = where(partial_route < best, m, best_hub), smaller(partial_route, best)
    store(s.onward, (k, 0), best)
    store(s.onward, (k, 1), best_hub)
    store(s.onward, (k, 2), second_best)
    store(s.onward, (k, 3), second_best_hub)


@inlined
def _ways_in(t: ClassicTables, s: ClassicScratch, hubs: np.ndarray, known: int) -> None:
    for i in range(len(t.collect)):
        best, best_hub, second_best, second_best_hub = NO_ROUTE, 0, NO_ROUTE, 0
        for k in range(known):
            partial_route = t.collect[i, hubs[k]] + t.transfer[hubs[k], hubs[known]]
            if partial_route < best:
                best, best_hub, second_best, second_best_hub = partial_route, k, best, best_hub
            elif partial_route < second_best:
                second_best, second_best_hub = partial_route, k
        s.inward[i, 0], s.inward[i, 1] = best, best_hub
        s.inward[i, 2], s.inward[i, 3] = second_best, second_best_hub


@inlined
def _count(t: ClassicTables, s: ClassicScratch, closed: int, cost: Vector) -> None:
    total = load(s.totals, (closed,))
    store(s.totals, (closed,), larger(total, cost) if t.center else total + cost)


@inlined
def _total(t: ClassicTables, s: ClassicScratch, closed: int) -> float:
    total = 0.0
    for value in s.totals[closed]:
        total = max(total, value) if t.center else total + value
    return total


@kernel
def evaluate_each(
    t: ClassicTables, hub_sets: np.ndarray, s: ClassicScratch, tasks: np.ndarray, out: np.ndarray
) -> None:
    """The transport cost of the network of each row of `hub_sets`."""
    while True:
        index = claim(tasks)
        if index >= len(out):
            break
        hubs = hub_sets[index]
        store(s.totals, (0,), 0)
        for pairs in t.pairs:
            for k in range(len(hubs)):
                _ways_on(t, s, pairs, hubs, k)
            for i in range(len(pairs)):
                best = load(t.blank, (0, 1)) + NO_ROUTE
                for k in range(len(hubs)):
                    best = smaller(best, load(s.onward, (k, 0)) + t.collect[i, hubs[k]])
                _count(t, s, 0, best * load(pairs, (i, WEIGHT)))
        out[index] = _total(t, s, 0)


@inlined
def _count_closings(
    t: ClassicTables, s: ClassicScratch, routes: Routes, weight: Vector, size: int
) -> None:
    """Counts the pairs at totals[size], and for each hub without it: in a sum, only the change."""
    best, first, second, without_first, without_second = routes
    _count(t, s, size, best * weight)
    if t.center:
        for closed in range(size):
            _count(t, s, closed, without(routes, closed) * weight)
    else:
        by_second = where(first != second, without_second - best, 0)
        scatter(s.totals, s.words, first, (without_first - best) * weight)
        scatter(s.totals, s.words, second, by_second * weight)


@inlined
def _offer_onward(s: ClassicScratch, routes: Routes, k: int, collect: float) -> Routes:
    """`routes` with those whose first hub is k."""
    for rank in range(0, 4, 2):
        value = (load(s.onward, (k, rank)) + collect) * -1
        if not any_lane(value > smaller(routes[3], routes[4])):
            break
        routes = offer(routes, value, k, load(s.onward, (k, rank + 1)))
    return routes


@inlined
def _maxima(
    t: ClassicTables, s: ClassicScratch, hubs: np.ndarray, kept: np.ndarray, out: np.ndarray
) -> None:
    """The most expensive route with the last of `hubs` opened. `kept` has the others' routes."""
    last = len(hubs) - 1
    node = hubs[last]
    s.totals[: last + 1] = 0
    _ways_in(t, s, hubs, last)
    for block in range(len(t.pairs)):
        pairs = t.pairs[block]
        _ways_on(t, s, pairs, hubs, last)
        for i in range(len(pairs)):
            routes = _offer_onward(s, load_routes(kept[block], i), last, t.collect[i, node])
            for rank in range(0, 4, 2):
                value = (load(pairs, (node, DELIVER)) + s.inward[i, rank]) * -1
                if any_lane(value > smaller(routes[3], routes[4])):
                    routes = offer(routes, value, s.inward[i, rank + 1], last)
            _count_closings(t, s, routes, load(pairs, (i, WEIGHT)) * -1, last)
    for closed in range(last + 1):
        out[closed] = _total(t, s, closed)


@inlined
def _count_gains(s: ClassicScratch, old: Routes, new: New, weight: Vector, size: int) -> None:
    """Adds the pairs' gain to totals[size], and its change by each closing to that hub's."""
    gain, by_first, by_second, by_partner = gains(old, new)
    store(s.totals, (size,), load(s.totals, (size,)) + gain * weight)
    scatter(s.totals, s.words, old[1], by_first * weight)
    scatter(s.totals, s.words, old[2], by_second * weight)
    scatter(s.totals, s.words, new[1], by_partner * weight)


@inlined
def _changes(
    t: ClassicTables, s: ClassicScratch, hubs: np.ndarray, kept: np.ndarray, out: np.ndarray
) -> None:
    """What the last of `hubs` changes in a sum. Pairs whose fallbacks it cannot beat are passed."""
    size = len(hubs)
    last = size - 1
    node = hubs[last]
    s.totals[: size + 1] = 0
    _ways_in(t, s, hubs, last)
    for block in range(len(t.pairs)):
        pairs = t.pairs[block]
        routes = kept[block]
        _ways_on(t, s, pairs, hubs, last)
        for i in range(len(pairs)):
            threshold = smaller(load(routes, (i, 3)), load(routes, (i, 4)))
            collect = t.collect[i, node]
            deliver = load(pairs, (node, DELIVER))
            out_of = (load(s.onward, (last, 0)) + collect) * -1
            into = (deliver + s.inward[i, 0]) * -1
            if not any_lane(larger(out_of, into) > threshold):
                continue
            new = threshold, threshold * 0 + last, threshold
            if any_lane(out_of > threshold):
                new = offer_new(new, out_of, load(s.onward, (last, 1)))
                second_best = (load(s.onward, (last, 2)) + collect) * -1
                new = offer_new(new, second_best, load(s.onward, (last, 3)))
            if any_lane(into > threshold):
                new = offer_new(new, into, s.inward[i, 1])
                new = offer_new(new, (deliver + s.inward[i, 2]) * -1, s.inward[i, 3])
            _count_gains(s, load_routes(routes, i), new, load(pairs, (i, WEIGHT)), size)
    gain = _total(t, s, size)
    for closed in range(last):
        out[closed] = -gain - _total(t, s, closed)
    out[last] = -gain


@kernel
def cache_routes(
    t: ClassicTables,
    hubs: np.ndarray,
    nearest: np.ndarray,
    kept: np.ndarray,
    s: ClassicScratch,
    out: np.ndarray,
) -> None:
    """Fills `kept`. Gives the transport cost of `hubs` with each closed, and last with none.

    Each origin tries the hubs in the order of `nearest`, so that few of the later ones matter.
    """
    size = len(hubs)
    s.totals[: size + 1] = 0
    for block in range(len(t.pairs)):
        pairs = t.pairs[block]
        for k in range(size):
            _ways_on(t, s, pairs, hubs, k)
        for i in range(len(pairs)):
            routes = load_routes(t.blank, 0)
            for k in nearest[i]:
                routes = _offer_onward(s, routes, k, t.collect[i, hubs[k]])
            store_routes(kept[block], i, routes)
            _count_closings(t, s, routes, load(pairs, (i, WEIGHT)) * -1, size)
    out[size] = _total(t, s, size)
    for closed in range(size):
        out[closed] = _total(t, s, closed) + (0.0 if t.center else out[size])


@kernel
def swaps(
    t: ClassicTables,
    hub_sets: np.ndarray,
    kept: np.ndarray,
    s: ClassicScratch,
    tasks: np.ndarray,
    out: np.ndarray,
) -> None:
    """As `cache_routes`, for rows that add one hub, which stays open, to those of the route cache.

    Under `median` it gives the change from the cached costs.
    """
    while True:
        index = claim(tasks)
        if index >= len(out):
            break
        if t.center:
            _maxima(t, s, hub_sets[index], kept, out[index])
        else:
            _changes(t, s, hub_sets[index], kept, out[index])
