"""The search's kernels for `fuzzy` and `crisp`, in terms of what routes save against going direct.

Savings are computed in float32 for a block of sixteen destinations at a time, and rounded to
integers. Sums and maxima of integers are exact, so the order of the work plays no part, and a hub
set saves the same on any machine.

A pair's routes depend on which of its ends are hubs. So a hub has two rows and two columns: one as
a spoke, which counts only if that hub closes, and one as a hub, after those of the n nodes.
"""

from typing import NamedTuple

import numpy as np

from hubsolver.kernels.compiler import inlined, kernel
from hubsolver.kernels.fallbacks import (
    FIELDS,
    larger,
    load_routes,
    offer,
    smaller,
    store_routes,
    without,
)
from hubsolver.kernels.lanes import (
    WIDTH,
    Vector,
    any_lane,
    convert,
    fma,
    load,
    store,
    times_power_of_two,
    where,
)

UNREACHABLE = 2.0  # The cost of a forbidden leg, where the dearest direct link costs 1.
DIRECT, KM, WEIGHT, DELIVER = range(4)


class Tables(NamedTuple):
    """A problem as the kernels read it, and their working space."""

    # [block, origin, DIRECT/KM/WEIGHT/DELIVER, lane]. A weight is a flow in integer units of
    # saving, or 0 where the pair must go direct.
    pairs: np.ndarray
    collect: np.ndarray  # [hub, origin, cost/km]
    transfer: np.ndarray  # [hub, hub, cost/km]
    choice: np.ndarray  # [hub, a/a⁰], times log2(e)
    pace: np.ndarray  # [ends that are hubs, low/mode/high speed] hours per km
    fuzzy: bool
    to_hubs: np.ndarray  # like a block of `pairs`, for destinations that are hubs
    onward: np.ndarray  # [way, cost/three exponents, lane] from one first hub to a block
    last_hub: np.ndarray  # [way, lane]
    routes: np.ndarray  # [row, field, lane] of the block at hand
    place: np.ndarray  # [block, lane] each node's place in the hub set, or -1
    totals: np.ndarray  # [closed hub, lane]


@inlined
def _one_plus_exp2(x: Vector) -> Vector:
    """1 + 2^x to float32 precision. Beyond ±30 a share is 0 or 1 anyway, so x stops there."""
    x = larger(smaller(x, 30), -30)
    shifted = x + 12582912
    fraction = x - (shifted - 12582912)
    power = fma(fraction, 1.3276472e-3, 9.6755413e-3)
    power = fma(power, fraction, 5.5507133e-2)
    power = fma(power, fraction, 2.4022120e-1)
    power = fma(power, fraction, 6.9314697e-1)
    power = fma(power, fraction, 1.0000001)
    return times_power_of_two(power, shifted) + 1


@inlined
def _exponent(t: Tables, hub: int, corner: int, ends: int, km: Vector, spoke_km: float) -> Vector:
    """The part of the share's exponent that the origin decides."""
    a, constant = t.choice[hub, 0], t.choice[hub, 1]
    return fma(km, a * t.pace[ends, corner], constant - a * spoke_km * t.pace[1, 2 - corner])


@inlined
def _add_way(t: Tables, way: int, hub: int, cost: Vector, trunk_km: Vector, km: Vector) -> None:
    """Notes a way from the first `hub` to the block, with its part of the share's exponent."""
    store(t.onward, (way, 0), cost)
    for corner in range(3):
        hours = fma(km, t.pace[1, 2 - corner], trunk_km * t.pace[2, 2 - corner])
        store(t.onward, (way, 1 + corner), hours * -t.choice[hub, 0])


@inlined
def _ways_to_spokes(t: Tables, pairs: np.ndarray, hubs: np.ndarray, k: int, first: int) -> int:
    ways = 0
    for m in range(first, len(hubs)):
        leg = load(pairs, (hubs[m], DELIVER))
        if any_lane(leg < UNREACHABLE):
            cost, km = t.transfer[hubs[k], hubs[m], 0], t.transfer[hubs[k], hubs[m], 1]
            _add_way(t, ways, hubs[k], leg + cost, km, load(pairs, (hubs[m], KM)))
            store(t.last_hub, (ways,), m)
            ways += 1
    return ways


@inlined
def _load_way(t: Tables, way: int) -> tuple[Vector, Vector, Vector, Vector]:
    cost, low = load(t.onward, (way, 0)), load(t.onward, (way, 1))
    return cost, low, load(t.onward, (way, 2)), load(t.onward, (way, 3))


@inlined
def _drop_dominated(t: Tables, ways: int) -> int:
    """Packs each lane's ways into few, without those that are dearer and less liked than another.

    Only for a price without fallbacks: a dominated way counts again when its better closes.
    """
    for way in range(ways):
        cost, low, mode, high = _load_way(t, way)
        for other in range(ways):
            rival = _load_way(t, other)
            liked = rival[2] < mode
            if t.fuzzy:
                liked = liked & (rival[1] < low) & (rival[3] < high)
            cost = where(liked & (rival[0] < cost), UNREACHABLE, cost)
        store(t.onward, (way, 0), cost)
    packed = 0
    for way in range(ways):
        moving = _load_way(t, way)
        for layer in range(packed + 1):
            if not any_lane(moving[0] < UNREACHABLE):
                break
            held = _load_way(t, layer)
            cheaper = moving[0] < (held[0] if layer < packed else moving[0] + 1)
            for field in range(4):
                store(t.onward, (layer, field), where(cheaper, moving[field], held[field]))
            moving = (
                where(cheaper, held[0], moving[0]),
                where(cheaper, held[1], moving[1]),
                where(cheaper, held[2], moving[2]),
                where(cheaper, held[3], moving[3]),
            )
            if layer == packed:
                packed += 1
    return packed


@inlined
def _way_to_hubs(t: Tables, hubs: np.ndarray, k: int, first: int) -> int:
    for lane in range(WIDTH):
        m = min(first + lane, len(hubs) - 1)
        t.onward[0, 0, lane] = t.transfer[hubs[k], hubs[m], 0]
        t.onward[0, 1, lane] = t.transfer[hubs[k], hubs[m], 1]
        t.last_hub[0, lane] = m
    trunk_km = load(t.onward, (0, 1))
    _add_way(t, 0, hubs[k], load(t.onward, (0, 0)), trunk_km, trunk_km * 0)
    return 1


@inlined
def _gather_hubs(t: Tables, hubs: np.ndarray, first: int) -> None:
    for i in range(len(t.to_hubs)):
        store(t.to_hubs, (i, WEIGHT), 0)
    for lane in range(min(WIDTH, len(hubs) - first)):
        source = t.pairs[hubs[first + lane] // WIDTH, :, :, hubs[first + lane] % WIDTH]
        for i in range(len(t.to_hubs)):
            for field in range(DELIVER):
                t.to_hubs[i, field, lane] = source[i, field]


@inlined
def _route_through(
    t: Tables, pairs: np.ndarray, hub: int, k: int, ways: int, to_hubs: int, spares: bool
) -> None:
    """Offers every origin the `ways` from its first hub to the block."""
    n = len(pairs)
    cheapest = load(t.onward, (0, 0))
    for way in range(1, ways):
        cheapest = smaller(cheapest, load(t.onward, (way, 0)))
    for origin in range(n + 1):
        i, row, ends = (origin, origin, to_hubs) if origin < n else (hub, n + k, to_hubs + 1)
        if t.collect[hub, i, 0] >= UNREACHABLE:
            continue
        routes = load_routes(t.routes, row)
        best = routes[0]
        bar = smaller(routes[3], routes[4]) if spares else best
        margin, weight = load(pairs, (i, DIRECT)) - t.collect[hub, i, 0], load(pairs, (i, WEIGHT))
        # A share is at most 1, so most routes lose before any exponential.
        if not any_lane(convert(larger(margin - cheapest, 0) * weight, np.int32) > bar):
            continue
        km, spoke_km = load(pairs, (i, KM)), t.collect[hub, i, 1]
        low = _exponent(t, hub, 0, ends, km, spoke_km)
        mode = _exponent(t, hub, 1, ends, km, spoke_km)
        high = _exponent(t, hub, 2, ends, km, spoke_km)
        for way in range(ways):
            gain = larger(margin - load(t.onward, (way, 0)), 0) * weight
            if not any_lane(convert(gain, np.int32) > bar):
                continue
            y = _one_plus_exp2(mode + load(t.onward, (way, 2)))
            if t.fuzzy:
                x = _one_plus_exp2(low + load(t.onward, (way, 1)))
                z = _one_plus_exp2(high + load(t.onward, (way, 3)))
                saved = smaller(fma(x + y, z, x * y) / (x * y * z * 3), 1) * gain
            else:
                saved = gain / y
            if spares:
                routes = offer(routes, convert(saved, np.int32), k, load(t.last_hub, (way,)))
            else:
                best = larger(best, convert(saved, np.int32))
        if spares:
            store_routes(t.routes, row, routes)
        else:
            store(t.routes, (row, 0), best)


@inlined
def _tally(t: Tables, block: int, size: int, spares: bool) -> None:
    """Adds the block's savings to `totals`: with each hub closed if `spares`, and with none."""
    n = len(t.to_hubs)
    place = load(t.place, (min(block, len(t.pairs)),))
    spoke = place < 0
    for row in range(n + size):
        own = t.place[row // WIDTH, row % WIDTH] if row < n else -1
        routes = load_routes(t.routes, row)
        if own < 0:
            for closed in range(0 if spares else size, size + 1):
                value = without(routes, closed) if spares else routes[0]
                value = convert(where(spoke | (place == closed), value, 0), np.int64)
                store(t.totals, (closed,), load(t.totals, (closed,)) + value)
        elif spares:
            value = convert(where(spoke, without(routes, own), 0), np.int64)
            store(t.totals, (own,), load(t.totals, (own,)) + value)


@inlined
def _cover(t: Tables, hubs: np.ndarray, known: int, kept: np.ndarray, spares: bool) -> None:
    n, size, blocks = len(t.to_hubs), len(hubs), len(t.pairs)
    t.place[:] = -1
    for k in range(size):
        t.place[hubs[k] // WIDTH, hubs[k] % WIDTH] = k
    t.totals[: size + 1] = 0
    for block in range(blocks + (size + WIDTH - 1) // WIDTH):
        to_hubs, first = int(block >= blocks), (block - blocks) * WIDTH
        for row in range(n + size):
            if known and not to_hubs and row < n + known:
                for field in range(FIELDS if spares else 1):
                    store(t.routes, (row, field), load(kept[block], (row, field)))
            else:
                for field in range(FIELDS if spares else 1):
                    store(t.routes, (row, field), 0)
        if to_hubs:
            _gather_hubs(t, hubs, first)
        pairs = t.to_hubs if to_hubs else t.pairs[block]
        for k in range(size):
            if to_hubs:
                ways = _way_to_hubs(t, hubs, k, first)
            else:
                ways = _ways_to_spokes(t, pairs, hubs, k, known if k < known else 0)
            if not spares:
                ways = _drop_dominated(t, ways)
            if ways:
                _route_through(t, pairs, hubs[k], k, ways, to_hubs, spares)
        _tally(t, block, size, spares)
        if spares and not known and not to_hubs:
            for row in range(n + size):
                store_routes(kept[block], row, load_routes(t.routes, row))


@kernel
def price_each(
    t: Tables, hub_sets: np.ndarray, known: int, kept: np.ndarray, out: np.ndarray
) -> None:
    """What the network of each row of `hub_sets` saves. `known` and `kept` are as in `survey`."""
    for index in range(len(out)):
        _cover(t, hub_sets[index], known, kept, False)
        out[index] = t.totals[hub_sets.shape[1]].sum()


@kernel
def survey(t: Tables, hubs: np.ndarray, known: int, kept: np.ndarray, out: np.ndarray) -> None:
    """What `hubs` save with each of them closed, and last with none.

    With `known` = 0 this fills `kept`. Otherwise `kept` holds the routes of the first `known` hubs
    and is left as it is, and only routes through the later hubs are computed.
    """
    _cover(t, hubs, known, kept, True)
    for closed in range(len(out)):
        out[closed] = t.totals[closed].sum()
