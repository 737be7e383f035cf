"""The Lagrangian bound's steps: every pair takes its best route at its own Lagrange multipliers.

Figures are savings per ton against the direct link, which costs nothing in the classic models.
Multipliers are stored in float32, but whatever is reckoned from them is in float64.
"""

from typing import NamedTuple

import numpy as np

from hubsolver.compute.compiler import inlined, kernel
from hubsolver.compute.tasks import claim
from hubsolver.models.multiple.routes import RouteTables, better_route

MULTIPLIERS, NORM, SAVING = range(3)
ENDS = 2  # Places after the sites', for routes that treat the origin or destination as a spoke.


class Duals(NamedTuple):
    """Arrays of three axes are [origin, destination, place]."""

    sites: np.ndarray
    trunk: np.ndarray  # [transfer/distance, place, place]
    weight: np.ndarray  # A pair's flow, if it may use hubs.
    is_open: np.ndarray  # [node] whether it is certain to be a hub, and must be its own
    as_first: np.ndarray  # The most that a route saves with this site as its first hub,
    as_last: np.ndarray  # and as its last.
    best: np.ndarray  # The multipliers of the best bound so far.
    trial: np.ndarray  # Those of this step.
    usage: np.ndarray  # How often the pair's route has used the place of late.
    opening: np.ndarray  # [site, and then node] how often it has been open of late
    route: np.ndarray  # [origin, destination, first/last] the latest route's places; -1 is direct


class DualScratch(NamedTuple):
    first: np.ndarray  # [place]
    last: np.ndarray
    ending: np.ndarray  # [cost of delivery/a corner's lead in time, place]


@inlined
def _saving(t: RouteTables, i: int, j: int, k: int, m: int, threshold: float) -> float:
    """The route's saving, or `threshold` if that is no less."""
    if t.corners and ((m == i and k != i) or (k == j and m != j)):
        return threshold
    return better_route(t, i, j, k, m, (threshold, -1, -1, 0.0, 0.0))[0]


@kernel
def cache_savings(
    t: RouteTables, d: Duals, i: int, s: DualScratch, tasks: np.ndarray, _out: np.ndarray
) -> None:
    """Fills `as_first` and `as_last` for origin i, rounded up."""
    size, least = len(d.sites), 0.0 if t.corners else -np.inf
    while True:
        j = claim(tasks)
        if j >= len(d.weight):
            break
        s.first[:], s.last[:] = least, least
        for a in range(size if d.weight[i, j] else 0):
            k = d.sites[a]
            for b in range(
                size if t.collect[i, k] < np.inf and (k == i or not d.is_open[i]) else 0
            ):
                if d.sites[b] == j or not d.is_open[j]:
                    saving = _saving(t, i, j, k, d.sites[b], min(s.first[a], s.last[b]))
                    s.first[a], s.last[b] = max(s.first[a], saving), max(s.last[b], saving)
        for a in range(size):
            d.as_first[i, j, a] = s.first[a] + 1e-6 * abs(s.first[a])
            d.as_last[i, j, a] = s.last[a] + 1e-6 * abs(s.last[a])


@inlined
def _set_multipliers(d: Duals, i: int, j: int, step: float, mix: float, out: np.ndarray) -> None:
    """Raises a multiplier where the pair uses a site more than it is open, and else lowers it."""
    best, trial, usage, weight = d.best[i, j], d.trial[i, j], d.usage[i, j], d.weight[i, j]
    size, opening, multipliers, norm = len(d.sites), d.opening, out[MULTIPLIERS], out[NORM]
    for a in range(size):
        excess = usage[a] - opening[a]
        trial[a] = max(best[a] + step * excess, 0.0)
        multipliers[a] += weight * trial[a]
        norm[a] += weight * excess * excess if best[a] > 0 or excess > 0 else 0.0
    for a, end in ((size, i), (size + 1, j)):
        excess = usage[a] - (1 - opening[size + end])
        trial[a] = max(best[a] + step * excess, 0.0)
        multipliers[size + end] += weight * trial[a]
        norm[0] += weight * excess * excess if best[a] > 0 or excess > 0 else 0.0
    for a in range(size + ENDS):
        usage[a] = usage[a] * (1 - mix) if usage[a] > 1e-20 else 0.0  # Denormals are slow.


@inlined
def _share_at_most(exponent: float) -> float:
    """e^x is at least (1 + x/16)^16."""
    power = max(1 + exponent / 16, 0.0)
    power *= power
    power *= power
    power *= power
    return 1 / (1 + power * power)


@inlined
def _count_promising(
    t: RouteTables,
    d: Duals,
    i: int,
    j: int,
    a: int,
    low: int,
    high: int,
    s: DualScratch,
    threshold: float,
) -> int:
    """Bounds in `s.first` the savings by site a and each last hub, less that hub's multiplier.

    Returns how many are above the threshold. Site a is not the origin. These loops compile to
    vectors.
    """
    k, count = d.sites[a], 0
    gain, out, multiplier = t.direct[i, j] - t.collect[i, k], s.first[low:high], s.last[low:high]
    transfer, deliver = d.trunk[0, a, low:high], s.ending[0, low:high]
    if not t.corners:
        for b in range(len(out)):
            out[b] = gain - transfer[b] - deliver[b] - multiplier[b]
            count += out[b] > threshold
        return count
    slope, length = t.sensitivity[k], d.trunk[1, a, low:high]
    for b in range(len(out)):
        out[b] = 0
    for corner in range(1 - t.corners // 2, 2 + t.corners // 2):
        lead, pace = s.ending[1 + corner, low:high], t.pace[2, 2 - corner]
        start = t.constant[k] - slope * t.distance[i, k] * t.pace[1, 2 - corner]
        for b in range(len(out)):
            out[b] += _share_at_most(start + slope * (lead[b] - length[b] * pace))
    each = 1 / t.corners
    for b in range(len(out)):
        out[b] = out[b] * each * max(gain - transfer[b] - deliver[b], 0.0) - multiplier[b]
        count += out[b] > threshold
    return count


@inlined
def _multiplier(d: Duals, i: int, j: int, end: int, a: int) -> float:
    """For site a as the hub of the origin (end 0) or the destination (end 1)."""
    node, multiplier = j if end else i, np.float64(d.trial[i, j, a])
    if d.sites[a] == node:
        return multiplier
    return np.inf if d.is_open[node] else multiplier + d.trial[i, j, len(d.sites) + end]


@inlined
def _tried(t: RouteTables, d: Duals, i: int, j: int, a: int, b: int, best: float) -> float:
    """The larger of `best` and this route's reduced saving. If it wins, it becomes the `route`."""
    due = (
        _multiplier(d, i, j, 0, a)
        + _multiplier(d, i, j, 1, b)
        - (d.trial[i, j, a] if a == b else 0.0)
    )
    if min(d.as_first[i, j, a], d.as_last[i, j, b]) > best + due:
        saving = _saving(t, i, j, d.sites[a], d.sites[b], best + due)
        if saving > best + due:
            d.route[i, j, 0], d.route[i, j, 1] = a, b
            return saving - due
    return best


@inlined
def _best_route(t: RouteTables, d: Duals, i: int, j: int, s: DualScratch) -> float:
    """The largest reduced saving of any route. The previous step's route is tried first."""
    size, best = len(d.sites), 0.0 if t.corners else -np.inf
    a, b, d.route[i, j, 0] = d.route[i, j, 0], d.route[i, j, 1], -1
    if a >= 0:
        best = _tried(t, d, i, j, a, b, best)
    low, high = size, 0
    for b in range(size):
        s.last[b] = _multiplier(d, i, j, 1, b)
        if d.as_last[i, j, b] - s.last[b] > best:
            best = _tried(t, d, i, j, b, b, best)
            low, high = min(low, b), b + 1
    for b in range(low, high):
        m = d.sites[b]
        s.ending[0, b] = t.deliver[m, j]
        for corner in range(3 if t.corners else 0):
            direct = t.distance[i, j] * t.pace[int(m == j), corner]
            s.ending[1 + corner, b] = direct - t.distance[m, j] * t.pace[1, 2 - corner]
    for a in range(size if low < high else 0):
        multiplier, at_origin = _multiplier(d, i, j, 0, a), t.corners > 0 and d.sites[a] == i
        if d.as_first[i, j, a] - multiplier <= best:
            continue
        if at_origin or _count_promising(t, d, i, j, a, low, high, s, best + multiplier):
            for b in range(low, high):
                if at_origin or s.first[b] > best + multiplier:
                    best = _tried(t, d, i, j, a, b, best)
    return best


@kernel
def relax(
    t: RouteTables,
    d: Duals,
    step: float,
    mix: float,
    s: DualScratch,
    tasks: np.ndarray,
    out: np.ndarray,
) -> None:
    """One step from the best multipliers. The new routes count in `usage` with the share `mix`.

    out[origin] gets the MULTIPLIERS laid out as `opening`, the squared NORM of the direction in
    parts, and in the first place the reduced SAVING.
    """
    size = len(d.sites)
    while True:
        i = claim(tasks)
        if i >= len(d.weight):
            break
        for j in range(len(d.weight)):
            if d.weight[i, j]:
                _set_multipliers(d, i, j, step, mix, out[i])
                out[i, SAVING, 0] += d.weight[i, j] * _best_route(t, d, i, j, s)
                usage, a, b = d.usage[i, j], d.route[i, j, 0], d.route[i, j, 1]
                if a >= 0:
                    usage[a] += mix
                    usage[b] += mix * (a != b)
                    usage[size] += mix * (t.corners > 0 and d.sites[a] != i)
                    usage[size + 1] += mix * (t.corners > 0 and d.sites[b] != j)
