"""Routes and their costs in float64: the source of every figure that is reported."""

import math
from typing import NamedTuple

import numpy as np

from hubsolver.compute.compiler import inlined, kernel

ORIGINS = 128  # In one call. Between calls, Python can notice Ctrl-C.


class RouteTables(NamedTuple):
    """Costs per ton, origins as rows. A leg that is too long costs infinity."""

    collect: np.ndarray
    transfer: np.ndarray
    deliver: np.ndarray
    direct: np.ndarray
    routable: np.ndarray  # whether a pair may use hubs
    distance: np.ndarray
    sensitivity: np.ndarray
    constant: np.ndarray
    pace: np.ndarray  # [ends that are hubs, low/mode/high speed] hours per km
    corners: int  # of the share: 3 for fuzzy, 1 for crisp, 0 where shippers have no choice


@inlined
def _exponent(t: RouteTables, i: int, j: int, k: int, m: int, corner: int) -> float:
    route = (t.distance[i, k] + t.distance[m, j]) * t.pace[1, 2 - corner]
    route += t.distance[k, m] * t.pace[2, 2 - corner]
    lead = t.distance[i, j] * t.pace[(i == k) + (j == m), corner] - route
    return t.sensitivity[k] * lead + t.constant[k]


@inlined
def _share(t: RouteTables, i: int, j: int, k: int, m: int) -> float:
    share = 0.0
    for corner in range(1 - t.corners // 2, 2 + t.corners // 2):
        share += 1 / (1 + math.exp(min(_exponent(t, i, j, k, m, corner), 700.0)))
    return share / t.corners


@inlined
def _share_at_most(t: RouteTables, i: int, j: int, k: int, m: int) -> float:
    """A bound that spares most routes their exponentials: e^x is at least 1 + x + x²/2."""
    share = 0.0
    for corner in range(1 - t.corners // 2, 2 + t.corners // 2):
        x = _exponent(t, i, j, k, m, corner)
        share += 1 / (2 + x + x * x / 2) if x > 0 else 1.0
    return share / t.corners


@inlined
def better_route(t: RouteTables, i: int, j: int, k: int, m: int, best: tuple) -> tuple:
    """The better of route (k, m) and `best`, which is (saving, k, m, share, route cost)."""
    route = t.collect[i, k] + t.transfer[k, m] + t.deliver[m, j]
    gain = t.direct[i, j] - route
    if gain <= best[0] or (t.corners and gain * _share_at_most(t, i, j, k, m) <= best[0]):
        return best
    share = _share(t, i, j, k, m) if t.corners else 1.0
    return (share * gain, k, m, share, route) if share * gain > best[0] else best


@kernel
def best_routes(
    t: RouteTables,
    first: int,
    usable: np.ndarray,
    counts: np.ndarray,
    via: np.ndarray,
    figures: np.ndarray,
) -> None:
    """Each pair's first and last hub in `via` (-1: direct), and share and route cost in `figures`.

    Node i may send through the first counts[0, i] hubs of usable[0, i], and receive through those
    of usable[1, i]; both lists start with the cheapest leg. It does `ORIGINS` rows from `first` on.
    """
    for i in range(first, min(first + ORIGINS, len(t.direct))):
        for j in range(len(t.direct)):
            best = (0.0 if t.corners else -np.inf, -1, -1, 0.0, 0.0)
            for k in usable[0, i, : counts[0, i] * t.routable[i, j]]:
                for m in usable[1, j, : counts[1, j]]:
                    if t.direct[i, j] - (t.collect[i, k] + t.deliver[m, j]) <= best[0]:
                        break
                    best = better_route(t, i, j, k, m, best)
            _, via[0, i, j], via[1, i, j], figures[0, i, j], figures[1, i, j] = best


@kernel
def pair_costs(t: RouteTables, i: int, j: int, hubs: np.ndarray, out: np.ndarray) -> None:
    """The expected cost per ton from i to j by every two of `hubs`; infinity where forbidden."""
    for a, k in enumerate(hubs):
        for b, m in enumerate(hubs):
            route = t.collect[i, k] + t.transfer[k, m] + t.deliver[m, j]
            if t.corners:
                gain = t.direct[i, j] - route
                useless = gain <= 0 or (m == i and k != i) or (k == j and m != j)
                route = np.inf if useless else t.direct[i, j] - _share(t, i, j, k, m) * gain
            out[a, b] = route
