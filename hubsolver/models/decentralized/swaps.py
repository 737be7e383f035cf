"""Evaluates every swap that opens a node, under `fuzzy` and `crisp`, as changes to a `RouteCache`.

The node's routes are the only new ones, and it never closes. So each has at most one other hub, its
partner, and a pair needs only its best new route and the best with another partner. A pair where no
new route could beat even a fallback is passed over.
"""

import numpy as np

from hubsolver.compute.compiler import inlined, kernel
from hubsolver.compute.lanes import WIDTH, Vector, any_lane, convert, load, store, where
from hubsolver.compute.tasks import claim
from hubsolver.models.decentralized.savings import (
    RouteCache,
    SavingsScratch,
    blocks_of,
    counted,
    mark_hubs,
    partial_to_hubs,
    partials_to_spokes,
    reduce_totals,
    tally,
)
from hubsolver.models.decentralized.shares import (
    COST,
    DELIVER,
    DIRECT,
    KM,
    UNREACHABLE,
    WEIGHT,
    SavingsTables,
    collection,
    from_leg,
    from_origin,
    load_partial,
    may_beat,
    may_save,
    packed,
    partial_route_of,
    row_at,
    rows_of,
    saving,
    scale_of,
    store_partial,
)
from hubsolver.models.multiple.fallbacks import (
    New,
    Routes,
    gains,
    larger,
    load_routes,
    offer_new,
    scatter,
    smaller,
)


@inlined
def _count(s: SavingsScratch, old: Routes, new: New, size: int) -> None:
    """Adds the pairs' gain to totals[size], and its change by each closing to that hub's."""
    gain, by_first, by_second, by_partner = gains(old, new)
    store(s.totals, (size,), load(s.totals, (size,)) + convert(gain, np.int64))
    scatter(s.totals, s.words, old[1], by_first)
    scatter(s.totals, s.words, old[2], by_second)
    scatter(s.totals, s.words, new[1], by_partner)


@inlined
def _out_of(
    t: SavingsTables,
    s: SavingsScratch,
    pairs: np.ndarray,
    i: int,
    weight: Vector,
    node: int,
    ends: int,
    partial_routes: int,
    new: New,
) -> New:
    """Offers the routes from origin i whose first hub is `node`."""
    cost, spoke_km = collection(t, node, i)
    if cost < UNREACHABLE:
        margin = load(pairs, (i, DIRECT)) - cost
        start, threshold = from_origin(t, node, ends, load(pairs, (i, KM)), spoke_km), new[2]
        for at in range(partial_routes):
            partial_route = load_partial(s.partial_routes, at)
            gain = larger(margin - partial_route[0], 0) * weight
            if not may_beat(gain, threshold):
                break
            if may_save(t, gain, start, partial_route, threshold):
                new = offer_new(new, saving(t, gain, start, partial_route), load(s.last_hub, (at,)))
    return new


@inlined
def _ways_in(
    t: SavingsTables, s: SavingsScratch, pairs: np.ndarray, hubs: np.ndarray, node: int
) -> Vector:
    """Appends each hub's partial route through `node`, and returns the least cost."""
    leg, km = load(pairs, (node, DELIVER)), load(pairs, (node, KM))
    leg = where(load(s.words, (2,)) > 0, UNREACHABLE, leg)
    cheapest = leg + UNREACHABLE
    for k in range(len(hubs)):
        cost, trunk_km = t.transfer[hubs[k], node, COST], t.transfer[hubs[k], node, KM]
        store_partial(
            s.partial_routes,
            len(hubs) + 1 + k,
            partial_route_of(t, hubs[k], leg + cost, trunk_km, km),
        )
        cheapest = smaller(cheapest, leg + cost)
    return cheapest


@inlined
def _into(
    t: SavingsTables,
    s: SavingsScratch,
    found: RouteCache,
    pairs: np.ndarray,
    i: int,
    weight: Vector,
    cheapest: Vector,
    threshold: Vector,
    new: New,
) -> New:
    """Offers the routes from origin i whose last hub is the new node."""
    direct, km = load(pairs, (i, DIRECT)), load(pairs, (i, KM))
    for rank in range(found.nearest.shape[1]):
        leg = found.nearest[i, rank]
        margin = direct - leg[0]
        if not may_beat(larger(margin - cheapest, 0) * weight, threshold):
            break
        k = np.uint32(leg[1])
        partial_route = load_partial(s.partial_routes, np.uint64(len(found.hubs) + 1) + k)
        start = from_leg(t, leg, 0, km)
        gain = larger(margin - partial_route[0], 0) * weight
        if may_save(t, gain, start, partial_route, threshold):
            new = offer_new(new, saving(t, gain, start, partial_route), k)
    return new


@inlined
def _from_hub(
    t: SavingsTables, s: SavingsScratch, pairs: np.ndarray, hubs: np.ndarray, k: int, weight: Vector
) -> Vector:
    """What hub k's own flow saves by way of the new node."""
    cost, spoke_km = collection(t, hubs[k], hubs[k])
    partial_route = load_partial(s.partial_routes, len(hubs) + 1 + k)
    gain = larger(load(pairs, (hubs[k], DIRECT)) - cost - partial_route[0], 0) * weight
    start = from_origin(t, hubs[k], 1, load(pairs, (hubs[k], KM)), spoke_km)
    return saving(t, gain, start, partial_route)


@inlined
def _partials_out(
    t: SavingsTables, s: SavingsScratch, pairs: np.ndarray, hubs: np.ndarray, node: int, nobody: int
) -> int:
    partial_routes = partials_to_spokes(t, s, 0, pairs, node, hubs, 0)
    leg, km = load(pairs, (node, DELIVER)), load(pairs, (node, KM))
    alone = partial_route_of(
        t, node, leg + t.transfer[node, node, COST], t.transfer[node, node, KM], km
    )
    store_partial(s.partial_routes, partial_routes, alone)
    store(s.last_hub, (partial_routes,), nobody)
    for at in range(partial_routes + 1):
        store(
            s.partial_routes,
            (at, 0),
            where(load(s.words, (2,)) > 0, UNREACHABLE, load(s.partial_routes, (at, 0))),
        )
    return packed(t, s.partial_routes, s.last_hub, partial_routes + 1, 1)


@inlined
def _to_block(
    t: SavingsTables, found: RouteCache, s: SavingsScratch, block: int, node: int
) -> None:
    hubs, kept, spokes = found.hubs, found.routes[block], len(t.pairs)
    n, size, ends = len(s.to_hubs), len(hubs), int(block >= spokes)
    pairs = found.to_hubs[block - spokes] if ends else t.pairs[block]
    store(s.words, (2,), 0)  # Marks the node's own lane, which is a spoke's no longer.
    if block == node // WIDTH:
        s.words[2, node % WIDTH] = 1
        for place in range(rows_of(t, block, size)):
            tally(s, kept, row_at(t, block, place), node % WIDTH, size, -1)
    for lane in range(WIDTH if scale_of(t, block, node) > 0 else 0):
        tally(s, kept, node, lane, size, -1)
    if ends:
        partial_routes = partial_to_hubs(t, s, 0, node, hubs, (block - spokes) * WIDTH)
        cheapest = load(s.partial_routes, (0, 0)) + UNREACHABLE
    else:
        partial_routes = _partials_out(t, s, pairs, hubs, node, size + 1)
        cheapest = _ways_in(t, s, pairs, hubs, node)
    delivers, zero = any_lane(cheapest < UNREACHABLE), load(s.words, (2,)) * 0
    for place in range(rows_of(t, block, size if delivers else 0)):
        row = row_at(t, block, place)
        if row < n and not delivers and collection(t, node, row)[0] >= UNREACHABLE:
            continue
        i = row if row < n else hubs[row - n]
        scale = scale_of(t, block, i)
        if scale == 0 or not any_lane(load(pairs, (i, WEIGHT)) > 0):
            continue
        weight = load(pairs, (i, WEIGHT)) * scale
        if row == node:
            old = counted((zero, zero, zero, zero, zero), -1, load(s.place, (min(block, spokes),)))
        else:
            old = load_routes(kept, row)
        threshold = smaller(old[3], old[4])
        new = threshold, zero + (size + 1), threshold
        if row >= n:
            new = offer_new(new, _from_hub(t, s, pairs, hubs, row - n, weight), row - n)
        else:
            new = _out_of(t, s, pairs, row, weight, node, ends + (row == node), partial_routes, new)
        if delivers and row < n and row != node:
            new = _into(t, s, found, pairs, row, weight, cheapest, threshold, new)
        if any_lane(new[0] > threshold):
            _count(s, old, new, size)


@inlined
def _from_block(
    t: SavingsTables, s: SavingsScratch, block: int, hub: int, node: int, ends: int
) -> Vector:
    """What a block of origins saves via `hub` to the new node. `s.partial_routes` has its links."""
    direct, km, weight = (
        load(s.partial_routes, (0, DIRECT)),
        load(s.partial_routes, (0, KM)),
        load(s.partial_routes, (0, WEIGHT)),
    )
    cost, trunk_km = t.transfer[hub, node, COST], t.transfer[hub, node, KM]
    partial_route = partial_route_of(t, hub, km * 0 + cost, trunk_km, km * 0)
    gain = larger(direct - load(t.collect, (hub, block, COST)) - partial_route[0], 0) * weight
    return saving(
        t, gain, from_origin(t, hub, ends, km, load(t.collect, (hub, block, KM))), partial_route
    )


@inlined
def _to_node(t: SavingsTables, hubs: np.ndarray, s: SavingsScratch, node: int) -> None:
    """The node's column as a hub. Here the lanes are origins."""
    n, size, column = len(s.to_hubs), len(hubs), t.pairs[node // WIDTH, :, :, node % WIDTH]
    for block in range(len(t.pairs)):
        store(s.partial_routes, (0, WEIGHT), 0)
        for lane in range(min(WIDTH, n - block * WIDTH)):
            scale = t.scale[node // WIDTH, block * WIDTH + lane]
            if scale > 0:
                for field in range(DELIVER):
                    s.partial_routes[0, field, lane] = column[block * WIDTH + lane, field]
                s.partial_routes[0, WEIGHT, lane] = column[block * WIDTH + lane, WEIGHT] * scale
        if not any_lane(load(s.partial_routes, (0, WEIGHT)) > 0):
            continue
        place = load(s.place, (block,))
        zero = place * 0
        new = offer_new(
            (zero, zero + (size + 1), zero), _from_block(t, s, block, node, node, 1), size + 1
        )
        for k in range(size):
            if any_lane(load(t.collect, (hubs[k], block, COST)) < UNREACHABLE):
                new = offer_new(new, _from_block(t, s, block, hubs[k], node, 1), k)
            if hubs[k] // WIDTH == block:
                as_hub = where(place == k, _from_block(t, s, block, hubs[k], node, 2), 0)
                _count(s, (zero, zero, zero, zero, zero), (as_hub, zero + k, zero), size)
        _count(s, counted((zero, zero, zero, zero, zero), -1, place), new, size)


@kernel
def swaps(
    t: SavingsTables,
    found: RouteCache,
    nodes: np.ndarray,
    s: SavingsScratch,
    tasks: np.ndarray,
    out: np.ndarray,
) -> None:
    """Adds to `out` what each of `nodes` saves further, with each hub closed and last with none."""
    size, blocks = len(found.hubs), blocks_of(t, len(found.hubs))
    mark_hubs(s, found.hubs)
    while True:
        task = claim(tasks)
        if task >= (blocks + 1) * len(nodes):
            break
        block, index = divmod(task, len(nodes))
        s.totals[: size + 1] = 0
        if block < blocks:
            _to_block(t, found, s, block, nodes[index])
        else:
            _to_node(t, found.hubs, s, nodes[index])
        reduce_totals(s, size, out[index])
