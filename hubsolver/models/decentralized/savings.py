"""What a hub set saves against going direct, under `fuzzy` and `crisp`.

A pair's routes depend on which of its ends are hubs. So a hub has two rows and two columns: one as
a spoke, which counts only if that hub closes, and one as a hub, after those of the n nodes.
"""

from typing import Any, NamedTuple

import numpy as np

from hubsolver.compute.compiler import inlined, kernel
from hubsolver.compute.lanes import WIDTH, Vector, any_lane, convert, load, store, where
from hubsolver.compute.tasks import claim
from hubsolver.models.decentralized.shares import (
    COST,
    DELIVER,
    DIRECT,
    KM,
    UNREACHABLE,
    WEIGHT,
    SavingsTables,
    from_leg,
    load_partial,
    may_beat,
    packed,
    partial_route_of,
    rank_legs,
    row_at,
    rows_of,
    saving,
    scale_of,
    store_partial,
)
from hubsolver.models.multiple.fallbacks import (
    FIELDS,
    Routes,
    larger,
    load_routes,
    offer,
    smaller,
    store_routes,
    without,
)

VOID = 2**31 - 1  # In the place of a saving that does not count. No route can beat it.


class SavingsScratch(NamedTuple):
    """One thread's working space."""

    to_hubs: np.ndarray  # like a block of `pairs`, for destinations that are hubs
    partial_routes: np.ndarray  # [partial route, field, lane] from first hubs to a block
    last_hub: np.ndarray  # [partial route, lane]
    spans: np.ndarray  # [hub, start/end] of its partial routes
    nearest: np.ndarray  # see `rank_legs`
    routes: np.ndarray  # [row, field, lane] of the block at hand
    place: np.ndarray  # [block, lane] each node's place in the hub set, or -1
    totals: np.ndarray  # [closed hub, lane]
    words: np.ndarray  # [any, lane] to read a vector's lanes one by one


class RouteCache(NamedTuple):
    """A hub set, with all that `swaps` needs to evaluate its neighbours."""

    hubs: np.ndarray
    routes: np.ndarray  # [block, row, field, lane] as `counted` gives them
    to_hubs: np.ndarray  # [block of hubs, origin, field, lane]
    nearest: np.ndarray  # see `rank_legs`


@inlined
def partials_to_spokes(
    t: SavingsTables,
    s: SavingsScratch,
    at: int,
    pairs: np.ndarray,
    hub: int,
    hubs: np.ndarray,
    first: int,
) -> int:
    """Stores from `at` on the partial routes from `hub` via hubs[first:], and returns their end."""
    for m in range(first, len(hubs)):
        leg = load(pairs, (hubs[m], DELIVER))
        if any_lane(leg < UNREACHABLE):
            cost, km = t.transfer[hub, hubs[m], COST], t.transfer[hub, hubs[m], KM]
            store_partial(
                s.partial_routes,
                at,
                partial_route_of(t, hub, leg + cost, km, load(pairs, (hubs[m], KM))),
            )
            store(s.last_hub, (at,), m)
            at += 1
    return at


@inlined
def partial_to_hubs(
    t: SavingsTables, s: SavingsScratch, at: int, hub: int, hubs: np.ndarray, first: int
) -> int:
    for lane in range(WIDTH):
        m = min(first + lane, len(hubs) - 1)
        s.partial_routes[at, 0, lane] = t.transfer[hub, hubs[m], COST]
        s.partial_routes[at, 1, lane] = t.transfer[hub, hubs[m], KM]
        s.last_hub[at, lane] = m
    trunk_km = load(s.partial_routes, (at, 1))
    store_partial(
        s.partial_routes,
        at,
        partial_route_of(t, hub, load(s.partial_routes, (at, 0)), trunk_km, trunk_km * 0),
    )
    return at + 1


@inlined
def _gather_hubs(t: SavingsTables, to_hubs: np.ndarray, hubs: np.ndarray, first: int) -> None:
    for i in range(len(to_hubs)):
        store(to_hubs, (i, WEIGHT), 0)
    for lane in range(min(WIDTH, len(hubs) - first)):
        block, column = divmod(hubs[first + lane], WIDTH)
        for place in range(rows_of(t, block, 0)):
            i = row_at(t, block, place)
            for field in range(DELIVER):
                to_hubs[i, field, lane] = t.pairs[block, i, field, column]
            to_hubs[i, WEIGHT, lane] *= t.scale[block, i]


@inlined
def mark_hubs(s: SavingsScratch, hubs: np.ndarray) -> None:
    s.place[:] = -1
    for k in range(len(hubs)):
        s.place[hubs[k] // WIDTH, hubs[k] % WIDTH] = k


@inlined
def _route_from(
    t: SavingsTables,
    s: SavingsScratch,
    pairs: np.ndarray,
    i: int,
    weight: Vector,
    legs: np.ndarray,
    ends: int,
    routes: Routes,
    with_second_best: bool,
) -> Routes:
    """Offers origin i the partial routes that are noted, after each of its `legs`."""
    direct, km = load(pairs, (i, DIRECT)), load(pairs, (i, KM))
    for leg in legs:
        if leg[0] >= UNREACHABLE:
            break
        k, margin = np.uint32(leg[1]), direct - leg[0]
        threshold = smaller(routes[3], routes[4]) if with_second_best else routes[0]
        start = from_leg(t, leg, ends, km)
        for at in range(s.spans[k, 0], s.spans[k, 1]):
            partial_route = load_partial(s.partial_routes, at)
            gain = larger(margin - partial_route[0], 0) * weight
            if not may_beat(gain, threshold):
                break
            saved = saving(t, gain, start, partial_route)
            if with_second_best:
                routes = offer(routes, saved, k, load(s.last_hub, (at,)))
            else:
                routes = larger(routes[0], saved), routes[1], routes[2], routes[3], routes[4]
    return routes


@inlined
def _cover(
    t: SavingsTables,
    s: SavingsScratch,
    hubs: np.ndarray,
    nearest: np.ndarray,
    pairs: np.ndarray,
    block: int,
    known: int,
    with_second_best: bool,
) -> None:
    """Adds to `s.routes` all routes to a block that pass a hub after the `known` ones."""
    n, first = len(pairs), (block - len(t.pairs)) * WIDTH
    to_hubs = int(first >= 0)
    if to_hubs:
        _gather_hubs(t, pairs, hubs, first)
    k = 0
    while k < len(hubs):
        at = 0
        s.spans[: len(hubs)] = 0
        while k < len(hubs) and at + len(hubs) <= len(
            s.partial_routes
        ):  # As many hubs as there is room for.
            if to_hubs:
                end = partial_to_hubs(t, s, at, hubs[k], hubs, first)
            else:
                end = partials_to_spokes(t, s, at, pairs, hubs[k], hubs, known if k < known else 0)
                end = at + packed(
                    t, s.partial_routes[at:], s.last_hub[at:], end - at, int(with_second_best)
                )
            s.spans[k, 0], s.spans[k, 1] = at, end
            at, k = end, k + 1
        for place in range(rows_of(t, block, len(hubs))):
            row = row_at(t, block, place)
            i = row if row < n else hubs[row - n]
            scale = scale_of(t, block, i)
            if scale == 0 or not any_lane(load(pairs, (i, WEIGHT)) > 0):
                continue
            weight = load(pairs, (i, WEIGHT)) * scale
            legs = nearest[i]
            if row >= n:  # A hub sends through itself alone.
                rank = 0
                while legs[rank, 0] < UNREACHABLE and legs[rank, 2] != i:
                    rank += 1
                legs = legs[rank : rank + 1]
            routes = load_routes(s.routes, row)
            routes = _route_from(
                t, s, pairs, i, weight, legs, to_hubs + (row >= n), routes, with_second_best
            )
            if with_second_best:
                store_routes(s.routes, row, routes)
            else:
                store(s.routes, (row, 0), routes[0])


@inlined
def blocks_of(t: SavingsTables, size: int) -> int:
    return len(t.pairs) + (size + WIDTH - 1) // WIDTH


@kernel
def evaluate_each(
    t: SavingsTables,
    hub_sets: np.ndarray,
    known: int,
    kept: np.ndarray,
    s: SavingsScratch,
    tasks: np.ndarray,
    out: np.ndarray,
) -> None:
    """Adds to `out` what the network of each row of `hub_sets` saves.

    `kept` [block, row, lane] has the best routes through the first `known` hubs, which all rows
    share. If `known` is -1, it is given those of the one row.
    """
    n, size, marked = len(s.to_hubs), hub_sets.shape[1], -1
    blocks = blocks_of(t, size)
    while True:
        task = claim(tasks)
        if task >= len(hub_sets) * blocks:
            break
        index, block = divmod(task, blocks)
        if index != marked:
            mark_hubs(s, hub_sets[index])
            rank_legs(t, hub_sets[index], s.nearest)
            marked = index
        to_spokes = block < len(t.pairs)
        for place in range(rows_of(t, block, size)):
            store(s.routes, (row_at(t, block, place), 0), 0)
        for place in range(rows_of(t, block, known) if to_spokes and known > 0 else 0):
            row = row_at(t, block, place)
            store(s.routes, (row, 0), load(kept, (block, row)))
        pairs = t.pairs[block] if to_spokes else s.to_hubs
        _cover(t, s, hub_sets[index], s.nearest, pairs, block, max(known, 0), False)
        store(s.totals, (0,), 0)
        total, spoke = load(s.totals, (0,)), load(s.place, (min(block, len(t.pairs)),)) < 0
        for place in range(rows_of(t, block, size)):
            row = row_at(t, block, place)
            if row >= n or s.place[row // WIDTH, row % WIDTH] < 0:
                total = total + convert(where(spoke, load(s.routes, (row, 0)), 0), np.int64)
        store(s.totals, (0,), total)
        out[index] += s.totals[0].sum()
        for place in range(rows_of(t, block, size) if to_spokes and known < 0 else 0):
            row = row_at(t, block, place)
            store(kept, (block, row), load(s.routes, (row, 0)))


@inlined
def counted(routes: Routes, origin: Any, destination: Vector) -> Routes:
    """Routes whose ends have these places in the hub set, as they count when a hub closes.

    A hub's spoke counts only without that hub, and a pair of two such never.
    """
    best, first, second, without_first, without_second = routes
    only = larger(destination, origin)
    left = where((destination > -1) & (destination * 0 + origin > -1), VOID, without(routes, only))
    always = only < 0
    return (
        where(always, best, VOID),
        where(always, first, only),
        where(always, second, only),
        where(always, without_first, left),
        where(always, without_second, left),
    )


@inlined
def tally(s: SavingsScratch, routes: np.ndarray, row: int, lane: int, size: int, sign: int) -> None:
    """Adds one pair's saving to totals[size], and its change by each closing to that hub's."""
    first, second = routes[row, 1, lane], routes[row, 2, lane]
    if routes[row, 3, lane] != VOID:
        best = routes[row, 0, lane] if routes[row, 0, lane] != VOID else 0
        s.totals[size, lane] += sign * best
        s.totals[first, lane] += sign * (routes[row, 3, lane] - best)
        s.totals[second, lane] += sign * (routes[row, 4, lane] - best) * (first != second)


@inlined
def reduce_totals(s: SavingsScratch, size: int, out: np.ndarray) -> None:
    """Adds the totals to `out`, as savings with each hub closed and last with none."""
    common = s.totals[size].sum()
    for closed in range(size):
        out[closed] += common + s.totals[closed].sum()
    out[size] += common


@kernel
def begin_cache(t: SavingsTables, found: RouteCache) -> None:
    rank_legs(t, found.hubs, found.nearest)


@kernel
def cache_routes(
    t: SavingsTables, found: RouteCache, s: SavingsScratch, tasks: np.ndarray, out: np.ndarray
) -> None:
    """Fills `found`, and adds to `out` what its hubs save with each closed, and last with none."""
    n, size, spokes = len(s.to_hubs), len(found.hubs), len(t.pairs)
    mark_hubs(s, found.hubs)
    s.totals[: size + 1] = 0
    blocks = blocks_of(t, size)
    while True:
        block = claim(tasks)
        if block >= blocks:
            break
        for at in range(rows_of(t, block, size)):
            for field in range(FIELDS):
                store(s.routes, (row_at(t, block, at), field), 0)
        pairs = t.pairs[block] if block < spokes else found.to_hubs[block - spokes]
        _cover(t, s, found.hubs, found.nearest, pairs, block, 0, True)
        place, kept = load(s.place, (min(block, spokes),)), found.routes[block]
        for at in range(rows_of(t, block, size)):
            row = row_at(t, block, at)
            own = s.place[row // WIDTH, row % WIDTH] if row < n else np.int32(-1)
            store_routes(kept, row, counted(load_routes(s.routes, row), own, place))
            if any_lane(load(s.routes, (row, 0)) > 0):
                for lane in range(WIDTH):
                    tally(s, kept, row, lane, size, 1)
    reduce_totals(s, size, out)
