"""Each pair's best route with its two fallbacks: what evaluates every swap of a hub at once.

A route passes at most two hubs. So whichever hub closes, a pair's best remaining route is one of
three: its best, its best without that route's first hub, or its best without the second. `Routes`
holds those for sixteen pairs, as (best, first hub, second hub, without first, without second).
Larger values are better, and hubs are numbered by their place in the hub set.
"""

import numpy as np

from hubsolver.compute.compiler import inlined
from hubsolver.compute.lanes import WIDTH, Vector, any_lane, load, store, where

FIELDS = 5

Routes = tuple[Vector, Vector, Vector, Vector, Vector]

# Of the routes through a node that a swap opens: the best, its other hub (its partner), and the
# best with another partner. They start at the pair's worse fallback: nothing below it matters.
New = tuple[Vector, Vector, Vector]


@inlined
def larger(a: Vector, b: Vector) -> Vector:
    return where(a > b, a, b)


@inlined
def smaller(a: Vector, b: Vector) -> Vector:
    return where(a < b, a, b)


@inlined
def without(routes: Routes, hub: Vector) -> Vector:
    """The value of the best route that avoids `hub`."""
    best, first, second, without_first, without_second = routes
    return where(first == hub, without_first, where(second == hub, without_second, best))


@inlined
def offer(routes: Routes, value: Vector, k: Vector, m: Vector) -> Routes:
    """`routes` with one more to choose from, through hubs k and m."""
    best, first, second, without_first, without_second = routes
    without_first = where((first != k) & (first != m), larger(value, without_first), without_first)
    without_second = where(
        (second != k) & (second != m), larger(value, without_second), without_second
    )
    wins = value > best
    return (
        where(wins, value, best),
        where(wins, k, first),
        where(wins, m, second),
        where(wins, without(routes, k), without_first),
        where(wins, without(routes, m), without_second),
    )


@inlined
def offer_new(new: New, value: Vector, partner: Vector) -> New:
    best, best_partner, second_best = new
    second_best = where(
        best_partner == partner, second_best, larger(second_best, smaller(value, best))
    )
    return larger(value, best), where(value > best, partner, best_partner), second_best


@inlined
def gains(old: Routes, new: New) -> tuple[Vector, Vector, Vector, Vector]:
    """The new routes' gain, and its change if the first hub, the second or the partner closes."""
    best, first, second, without_first, without_second = old
    value, partner, second_best = new
    gain = larger(value, best) - best
    left_first = larger(where(partner == first, second_best, value), without_first)
    left_second = larger(where(partner == second, second_best, value), without_second)
    is_third = (partner != first) & (partner != second)
    return (
        gain,
        left_first - without_first - gain,
        where(first != second, left_second - without_second - gain, 0),
        where(is_third, larger(second_best, best) - best - gain, 0),
    )


@inlined
def scatter(totals: np.ndarray, words: np.ndarray, hubs: Vector, changes: Vector) -> None:
    """Adds each lane's change to totals[its hub, lane], by way of two rows of `words`."""
    if any_lane(changes != 0):
        store(words, (0,), hubs)
        store(words, (1,), changes)
        for lane in range(WIDTH):
            totals[np.uint32(words[0, lane]), lane] += words[1, lane]


@inlined
def load_routes(table: np.ndarray, i: int) -> Routes:
    best, first, second = load(table, (i, 0)), load(table, (i, 1)), load(table, (i, 2))
    return best, first, second, load(table, (i, 3)), load(table, (i, 4))


@inlined
def store_routes(table: np.ndarray, i: int, routes: Routes) -> None:
    store(table, (i, 0), routes[0])
    store(table, (i, 1), routes[1])
    store(table, (i, 2), routes[2])
    store(table, (i, 3), routes[3])
    store(table, (i, 4), routes[4])
