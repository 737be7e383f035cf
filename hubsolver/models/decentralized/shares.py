"""What one route saves under `fuzzy` and `crisp`, for a vector of pairs at a time.

Savings are computed in float32 and rounded to integers. Sums and maxima of integers are exact, so
the order of the work plays no part: a hub set saves the same on any machine and number of threads.
"""

from typing import Any, NamedTuple

import numpy as np

from hubsolver.compute.compiler import inlined
from hubsolver.compute.lanes import (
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
from hubsolver.models.multiple.fallbacks import larger, smaller

UNREACHABLE = 2.0  # The cost of a forbidden leg, where the most expensive direct link costs 1.
DIRECT, KM, WEIGHT, DELIVER = range(4)
LEG_FIELDS = 6
COST = 0  # Beside KM, in the tables of legs.

Corners = tuple[Vector, Vector, Vector]  # A part of the share's exponent, at the triangle's three.
PartialRoute = tuple[
    Vector, Vector, Vector, Vector
]  # From a first hub on: its cost, and its `Corners`.


class SavingsTables(NamedTuple):
    """A problem as the kernels read it."""

    # [block, origin, DIRECT/KM/WEIGHT/DELIVER, lane]. A weight is a flow in integer units of
    # saving, or 0 where the pair must go direct.
    pairs: np.ndarray
    collect: np.ndarray  # [hub, block of origins, COST/KM, lane]
    transfer: np.ndarray  # [hub, hub, COST/KM]
    choice: np.ndarray  # [hub, a/a⁰], times log2(e)
    pace: np.ndarray  # [ends that are hubs, low/mode/high speed] hours per km
    slope: np.ndarray  # [hub, ends, corner] a times pace: the exponent for a km of the direct link
    fuzzy: bool
    # These two make a sample of the flows. Their last block stands for all blocks of hubs.
    scale: np.ndarray  # [block, origin] the factor of its weights, which is 0 if it is left out
    senders: np.ndarray  # [block, place] their number, and then the origins whose scale is not 0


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
def collection(t: SavingsTables, hub: int, origin: int) -> tuple[float, float]:
    """The cost and the km of that leg."""
    block, lane = np.uint64(origin) // np.uint64(WIDTH), np.uint64(origin) % np.uint64(WIDTH)
    return t.collect[hub, block, COST, lane], t.collect[hub, block, KM, lane]


@inlined
def offset(t: SavingsTables, hub: int, corner: int, spoke_km: Vector) -> Vector:
    """What the leg to the first `hub` adds to the exponent."""
    return spoke_km * -t.choice[hub, 0] * t.pace[1, 2 - corner] + t.choice[hub, 1]


@inlined
def from_origin(t: SavingsTables, hub: int, ends: int, km: Vector, spoke_km: Vector) -> Corners:
    low = fma(km, t.slope[hub, ends, 0], offset(t, hub, 0, spoke_km))
    mode = fma(km, t.slope[hub, ends, 1], offset(t, hub, 1, spoke_km))
    return low, mode, fma(km, t.slope[hub, ends, 2], offset(t, hub, 2, spoke_km))


@inlined
def rank_legs(t: SavingsTables, hubs: np.ndarray, nearest: np.ndarray) -> None:
    """Gives each origin its legs to the hubs in reach, the cheapest first, and an unreachable one.

    A leg is its cost, the hub's place in `hubs`, its node, and the three `offset`s.
    """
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
            leg[2] = hub = hubs[int(leg[1])]
            for corner in range(3):
                leg[3 + corner] = offset(t, hub, corner, collection(t, hub, i)[1])


@inlined
def from_leg(t: SavingsTables, leg: np.ndarray, ends: int, km: Vector) -> Corners:
    """`from_origin` for a leg of `rank_legs`."""
    slope = t.slope[np.uint32(leg[2]), ends]
    return fma(km, slope[0], leg[3]), fma(km, slope[1], leg[4]), fma(km, slope[2], leg[5])


@inlined
def _onward(t: SavingsTables, hub: int, corner: int, trunk_km: Vector, km: Vector) -> Vector:
    return fma(km, t.pace[1, 2 - corner], trunk_km * t.pace[2, 2 - corner]) * -t.choice[hub, 0]


@inlined
def partial_route_of(
    t: SavingsTables, hub: int, cost: Vector, trunk_km: Vector, km: Vector
) -> PartialRoute:
    low, mode = _onward(t, hub, 0, trunk_km, km), _onward(t, hub, 1, trunk_km, km)
    return cost, low, mode, _onward(t, hub, 2, trunk_km, km)


@inlined
def load_partial(partial_routes: np.ndarray, at: Any) -> PartialRoute:
    return (
        load(partial_routes, (at, 0)),
        load(partial_routes, (at, 1)),
        load(partial_routes, (at, 2)),
        load(partial_routes, (at, 3)),
    )


@inlined
def store_partial(partial_routes: np.ndarray, at: int, partial_route: PartialRoute) -> None:
    store(partial_routes, (at, 0), partial_route[0])
    store(partial_routes, (at, 1), partial_route[1])
    store(partial_routes, (at, 2), partial_route[2])
    store(partial_routes, (at, 3), partial_route[3])


@inlined
def _either(mask: Vector, a: PartialRoute, b: PartialRoute) -> PartialRoute:
    cost, low = where(mask, a[0], b[0]), where(mask, a[1], b[1])
    return cost, low, where(mask, a[2], b[2]), where(mask, a[3], b[3])


@inlined
def packed(
    t: SavingsTables, partial_routes: np.ndarray, last_hub: np.ndarray, count: int, ranks_kept: int
) -> int:
    """Sorts each lane's partial routes from one hub by cost, and returns the number of layers.

    A partial route is dropped if more than `ranks_kept` others are both cheaper and better liked.
    """
    for at in range(count):
        cost, low, mode, high = load_partial(partial_routes, at)
        betters = cost * 0
        for other in range(count):
            rival = load_partial(partial_routes, other)
            liked = rival[2] < mode
            if t.fuzzy:
                liked = liked & (rival[1] < low) & (rival[3] < high)
            betters = where(liked & (rival[0] < cost), betters + 1, betters)
        store(partial_routes, (at, 0), where(betters > ranks_kept, UNREACHABLE, cost))
    layers = 0
    for at in range(count):
        moving, hub = load_partial(partial_routes, at), load(last_hub, (at,))
        for layer in range(layers + 1):
            if not any_lane(moving[0] < UNREACHABLE):
                break
            held, held_hub = load_partial(partial_routes, layer), load(last_hub, (layer,))
            cheaper = moving[0] < (held[0] if layer < layers else moving[0] + 1)
            store_partial(partial_routes, layer, _either(cheaper, moving, held))
            store(last_hub, (layer,), where(cheaper, hub, held_hub))
            moving, hub = _either(cheaper, held, moving), where(cheaper, held_hub, hub)
            if layer == layers:
                layers += 1
    return layers


@inlined
def scale_of(t: SavingsTables, block: int, origin: int) -> float:
    return t.scale[min(block, len(t.pairs)), origin]


@inlined
def rows_of(t: SavingsTables, block: int, size: int) -> int:
    """The number of a block's rows that may count: those of its senders, then those of the hubs."""
    return t.senders[min(block, len(t.pairs)), 0] + size


@inlined
def row_at(t: SavingsTables, block: int, place: int) -> int:
    beyond = place - rows_of(t, block, 0)
    return t.senders[min(block, len(t.pairs)), place + 1] if beyond < 0 else len(t.choice) + beyond


@inlined
def may_beat(gain: Vector, threshold: Vector) -> bool:
    """A share is at most 1, so most routes lose before any exponential."""
    return any_lane(convert(gain, np.int32) > threshold)


@inlined
def saving(t: SavingsTables, gain: Vector, origin: Corners, partial_route: PartialRoute) -> Vector:
    """`gain` is what the route would save if every shipper took it."""
    y = _one_plus_exp2(origin[1] + partial_route[2])
    if not t.fuzzy:
        return convert(gain / y, np.int32)
    x, z = (
        _one_plus_exp2(origin[0] + partial_route[1]),
        _one_plus_exp2(origin[2] + partial_route[3]),
    )
    return convert(smaller(fma(x + y, z, x * y) / (x * y * z * 3), 1) * gain, np.int32)


@inlined
def _share_at_most(x: Vector) -> Vector:
    """A line with two level ends that lies above 1 / (1 + 2^x)."""
    return larger(smaller(fma(x, -0.122, 0.565), 1), 0.055)


@inlined
def may_save(
    t: SavingsTables, gain: Vector, origin: Corners, partial_route: PartialRoute, threshold: Vector
) -> bool:
    """Whether `saving` may beat `threshold`, in a quarter of its time."""
    share = _share_at_most(origin[1] + partial_route[2])
    if t.fuzzy:
        others = _share_at_most(origin[0] + partial_route[1]) + _share_at_most(
            origin[2] + partial_route[3]
        )
        share = (share + others) * 0.33334
    return may_beat(gain * share, threshold)
