"""Each pair's best route with its two fallbacks: what prices every swap of a hub at once.

A route passes at most two hubs. So whichever hub closes, a pair's best remaining route is one of
three: its best, its best without that route's first hub, or its best without the second. `Routes`
holds those for sixteen pairs, as (best, first hub, second hub, without first, without second).
Larger values are better, and hubs are numbered by their place in the hub set.
"""

import numpy as np

from hubsolver.compute.compiler import inlined
from hubsolver.compute.lanes import Vector, load, store, where

FIELDS = 5

Routes = tuple[Vector, Vector, Vector, Vector, Vector]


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
