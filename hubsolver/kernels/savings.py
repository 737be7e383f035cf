"""What a hub set saves against going direct, under `fuzzy` and `crisp`.

A pair's routes depend on which of its ends are hubs. So a hub has two rows and two columns: one as
a spoke, which counts only if that hub closes, and one as a hub, after those of the n nodes.
"""

from typing import NamedTuple

import numpy as np

from hubsolver.kernels.compiler import inlined, kernel
from hubsolver.kernels.fallbacks import (
    FIELDS,
    Routes,
    larger,
    load_routes,
    offer,
    smaller,
    store_routes,
    without,
)
from hubsolver.kernels.lanes import WIDTH, Vector, any_lane, convert, load, store, where
from hubsolver.kernels.tasks import claim
from hubsolver.kernels.shares import (
    COST,
    DELIVER,
    DIRECT,
    KM,
    UNREACHABLE,
    WEIGHT,
    Tables,
    collection,
    from_origin,
    load_way,
    may_beat,
    offset,
    packed,
    slope,
    saving,
    store_way,
    way_of,
)

VOID = 2**31 - 1  # In the place of a saving that does not count. No route can beat it.


class Scratch(NamedTuple):
    """One thread's working space."""

    to_hubs: np.ndarray  # like a block of `pairs`, for destinations that are hubs
    ways: np.ndarray  # [way, field, lane] from one first hub to a block
    last_hub: np.ndarray  # [way, lane]
    routes: np.ndarray  # [row, field, lane] of the block at hand
    place: np.ndarray  # [block, lane] each node's place in the hub set, or -1
    totals: np.ndarray  # [closed hub, lane]
    words: np.ndarray  # [any, lane] to read a vector's lanes one by one


class Survey(NamedTuple):
    """A hub set, with all that `swaps` needs to price its neighbours."""

    hubs: np.ndarray
    routes: np.ndarray  # [block, row, field, lane] as `counted` gives them
    to_hubs: np.ndarray  # [block of hubs, origin, field, lane]
    # [origin, rank, field] the legs to the hubs in reach, the cheapest first: cost, the hub's place,
    # and each corner's `slope` and `offset`. An unreachable one ends them.
    nearest: np.ndarray


@inlined
def ways_to_spokes(
    t: Tables, s: Scratch, pairs: np.ndarray, hub: int, hubs: np.ndarray, first: int
) -> int:
    ways = 0
    for m in range(first, len(hubs)):
        leg = load(pairs, (hubs[m], DELIVER))
        if any_lane(leg < UNREACHABLE):
            cost, km = t.transfer[hub, hubs[m], COST], t.transfer[hub, hubs[m], KM]
            store_way(s.ways, ways, way_of(t, hub, leg + cost, km, load(pairs, (hubs[m], KM))))
            store(s.last_hub, (ways,), m)
            ways += 1
    return ways


@inlined
def way_to_hubs(t: Tables, s: Scratch, hub: int, hubs: np.ndarray, first: int) -> int:
    for lane in range(WIDTH):
        m = min(first + lane, len(hubs) - 1)
        s.ways[0, 0, lane] = t.transfer[hub, hubs[m], COST]
        s.ways[0, 1, lane] = t.transfer[hub, hubs[m], KM]
        s.last_hub[0, lane] = m
    trunk_km = load(s.ways, (0, 1))
    store_way(s.ways, 0, way_of(t, hub, load(s.ways, (0, 0)), trunk_km, trunk_km * 0))
    return 1


@inlined
def _gather_hubs(t: Tables, to_hubs: np.ndarray, hubs: np.ndarray, first: int) -> None:
    for i in range(len(to_hubs)):
        store(to_hubs, (i, WEIGHT), 0)
    for lane in range(min(WIDTH, len(hubs) - first)):
        source = t.pairs[hubs[first + lane] // WIDTH, :, :, hubs[first + lane] % WIDTH]
        for i in range(len(to_hubs)):
            for field in range(DELIVER):
                to_hubs[i, field, lane] = source[i, field]


@inlined
def mark_hubs(s: Scratch, hubs: np.ndarray) -> None:
    s.place[:] = -1
    for k in range(len(hubs)):
        s.place[hubs[k] // WIDTH, hubs[k] % WIDTH] = k


@inlined
def _route_through(
    t: Tables, s: Scratch, pairs: np.ndarray, hub: int, k: int, ways: int, ends: int, spares: bool
) -> None:
    """Offers every origin the `ways` from its first hub to the block, the cheapest first."""
    n = len(pairs)
    for origin in range(n + 1):
        i, row = (origin, origin) if origin < n else (hub, n + k)
        cost, spoke_km = collection(t, hub, i)
        if cost >= UNREACHABLE:
            continue
        routes = load_routes(s.routes, row)
        best = routes[0]
        bar = smaller(routes[3], routes[4]) if spares else best
        margin, weight = load(pairs, (i, DIRECT)) - cost, load(pairs, (i, WEIGHT))
        if not may_beat(larger(margin - load(s.ways, (0, 0)), 0) * weight, bar):
            continue
        start = from_origin(t, hub, ends + (origin == n), load(pairs, (i, KM)), spoke_km)
        for at in range(ways):
            way = load_way(s.ways, at)
            gain = larger(margin - way[0], 0) * weight
            if not may_beat(gain, bar):
                break
            if spares:
                routes = offer(routes, saving(t, gain, start, way), k, load(s.last_hub, (at,)))
            else:
                best = larger(best, saving(t, gain, start, way))
        if spares:
            store_routes(s.routes, row, routes)
        else:
            store(s.routes, (row, 0), best)


@inlined
def _cover(
    t: Tables, s: Scratch, pairs: np.ndarray, block: int, hubs: np.ndarray, known: int, spares: bool
) -> None:
    """Adds to `s.routes` all routes to a block that pass a hub after the `known` ones."""
    to_hubs, first = int(block >= len(t.pairs)), (block - len(t.pairs)) * WIDTH
    if to_hubs:
        _gather_hubs(t, pairs, hubs, first)
    for k in range(len(hubs)):
        if to_hubs:
            ways = way_to_hubs(t, s, hubs[k], hubs, first)
        else:
            ways = ways_to_spokes(t, s, pairs, hubs[k], hubs, known if k < known else 0)
            ways = packed(t, s.ways, s.last_hub, ways, int(spares))
        if ways:
            _route_through(t, s, pairs, hubs[k], k, ways, to_hubs, spares)


@inlined
def blocks_of(t: Tables, size: int) -> int:
    return len(t.pairs) + (size + WIDTH - 1) // WIDTH


@kernel
def price_each(
    t: Tables,
    hub_sets: np.ndarray,
    known: int,
    kept: np.ndarray,
    s: Scratch,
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
            marked = index
        to_spokes = block < len(t.pairs)
        for row in range(n + size):
            store(s.routes, (row, 0), 0)
        for row in range(n + known if to_spokes and known > 0 else 0):
            store(s.routes, (row, 0), load(kept, (block, row)))
        pairs = t.pairs[block] if to_spokes else s.to_hubs
        _cover(t, s, pairs, block, hub_sets[index], max(known, 0), False)
        store(s.totals, (0,), 0)
        total, spoke = load(s.totals, (0,)), load(s.place, (min(block, len(t.pairs)),)) < 0
        for row in range(n + size):
            if row >= n or s.place[row // WIDTH, row % WIDTH] < 0:
                total = total + convert(where(spoke, load(s.routes, (row, 0)), 0), np.int64)
        store(s.totals, (0,), total)
        out[index] += s.totals[0].sum()
        for row in range(n + size if to_spokes and known < 0 else 0):
            store(kept, (block, row), load(s.routes, (row, 0)))


@inlined
def counted(routes: Routes, origin: int, destination: Vector) -> Routes:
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
def tally(s: Scratch, routes: np.ndarray, row: int, lane: int, size: int, sign: int) -> None:
    """Adds one pair's saving to totals[size], and its change by each closing to that hub's."""
    first, second = routes[row, 1, lane], routes[row, 2, lane]
    if routes[row, 3, lane] != VOID:
        best = routes[row, 0, lane] if routes[row, 0, lane] != VOID else 0
        s.totals[size, lane] += sign * best
        s.totals[first, lane] += sign * (routes[row, 3, lane] - best)
        s.totals[second, lane] += sign * (routes[row, 4, lane] - best) * (first != second)


@inlined
def hand_in(s: Scratch, size: int, out: np.ndarray) -> None:
    """Adds the totals to `out`, as savings with each hub closed and last with none."""
    common = s.totals[size].sum()
    for closed in range(size):
        out[closed] += common + s.totals[closed].sum()
    out[size] += common


@inlined
def _rank_hubs(t: Tables, hubs: np.ndarray, nearest: np.ndarray) -> None:
    for i in range(len(nearest)):
        legs, count = nearest[i], 0
        for k in range(len(hubs)):
            cost, at = collection(t, hubs[k], i)[0], count
            if cost < UNREACHABLE:
                while at and legs[at - 1, 0] > cost:
                    legs[at, 0], legs[at, 1] = legs[at - 1, 0], legs[at - 1, 1]
                    at -= 1
                legs[at, 0], legs[at, 1] = cost, k
                count += 1
        legs[count, 0] = UNREACHABLE
        for leg in legs[:count]:
            hub = hubs[int(leg[1])]
            for corner in range(3):
                leg[2 + corner] = slope(t, hub, corner, 0)
                leg[5 + corner] = offset(t, hub, corner, collection(t, hub, i)[1])


@kernel
def survey(t: Tables, found: Survey, s: Scratch, tasks: np.ndarray, out: np.ndarray) -> None:
    """Fills `found`, and adds to `out` what its hubs save with each closed, and last with none."""
    n, size, spokes = len(s.to_hubs), len(found.hubs), len(t.pairs)
    mark_hubs(s, found.hubs)
    s.totals[: size + 1] = 0
    blocks = blocks_of(t, size)
    while True:
        block = claim(tasks)
        if block > blocks:
            break
        if block == blocks:
            _rank_hubs(t, found.hubs, found.nearest)
            continue
        for row in range(n + size):
            for field in range(FIELDS):
                store(s.routes, (row, field), 0)
        pairs = t.pairs[block] if block < spokes else found.to_hubs[block - spokes]
        _cover(t, s, pairs, block, found.hubs, 0, True)
        place, kept = load(s.place, (min(block, spokes),)), found.routes[block]
        for row in range(n + size):
            own = s.place[row // WIDTH, row % WIDTH] if row < n else np.int32(-1)
            store_routes(kept, row, counted(load_routes(s.routes, row), own, place))
            for lane in range(WIDTH):
                tally(s, kept, row, lane, size, 1)
    hand_in(s, size, out)
