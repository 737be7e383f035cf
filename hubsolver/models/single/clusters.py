"""Single allocation: the nodes of each hub, and what each node would pay at each hub.

Hubs are numbered by their place in the hub set. Under `median` a node's score is its share of the
cost, so a move's effect is a difference of two scores. Under `center` it is a high power of the
node's most expensive route, which only guides the moves.
"""

from typing import NamedTuple

import numpy as np

from hubsolver.compute.compiler import inlined, kernel

COLLECT, DELIVER, ONWARD, INWARD = range(4)
TIE = 1e-7  # The most by which breaking ties raises a cost under `center`, as a share.


class AllocationTables(NamedTuple):
    """A problem as the kernels read it."""

    collect: np.ndarray  # [hub, node]; under `median` times flow, and with distribution added
    deliver: np.ndarray  # [hub, node], under `center` alone
    transfer: np.ndarray  # [hub, hub]
    flow: np.ndarray  # [origin, destination], without a node's flow to itself
    inflow: np.ndarray  # the same, transposed
    demand: np.ndarray  # All the flow that starts at a node, rounded so that sums are exact.
    capacity: np.ndarray
    center: bool
    scale: float  # Under `center`, the inverse of a typical route.


class Clusters(NamedTuple):
    """An allocation, with all that evaluates its moves."""

    hubs: np.ndarray
    place: np.ndarray  # [node] its hub
    score: np.ndarray  # [hub, node]
    load: np.ndarray  # [hub]
    cost: np.ndarray  # [1] of transport
    trunk: np.ndarray  # [hub, hub] `transfer` between these hubs
    sent: np.ndarray  # [hub, node] the node's flow to that hub's nodes, as of `build`
    received: np.ndarray  # likewise
    # [COLLECT/DELIVER/ONWARD/INWARD, hub] the most expensive such part of a route
    reach: np.ndarray


@inlined
def _center_scores(
    t: AllocationTables, hub: int, onward: float, inward: float, out: np.ndarray
) -> None:
    collect, deliver = t.collect[hub], t.deliver[hub]
    for i in range(len(out)):
        route = max(collect[i] + max(onward, deliver[i]), inward + deliver[i]) * t.scale
        route *= route
        route *= route
        out[i] = route * route


@inlined
def _evaluate_center(t: AllocationTables, c: Clusters) -> None:
    reach, size = c.reach, len(c.hubs)
    reach[:] = 0
    for i in range(len(c.place)):
        k = c.place[i]
        reach[COLLECT, k] = max(reach[COLLECT, k], t.collect[c.hubs[k], i])
        reach[DELIVER, k] = max(reach[DELIVER, k], t.deliver[c.hubs[k], i])
    c.cost[0] = 0
    for k in range(size):
        for m in range(size):
            reach[ONWARD, k] = max(reach[ONWARD, k], c.trunk[k, m] + reach[DELIVER, m])
            reach[INWARD, k] = max(reach[INWARD, k], reach[COLLECT, m] + c.trunk[m, k])
        c.cost[0] = max(c.cost[0], reach[COLLECT, k] + reach[ONWARD, k])
        _center_scores(t, c.hubs[k], reach[ONWARD, k], reach[INWARD, k], c.score[k])
    # If two allocations have the same maximum, the one with fewer routes near it is better.
    near = 0.0
    for i in range(len(c.place)):
        near += c.score[c.place[i], i]
    c.cost[0] *= 1 + TIE * near / (len(c.place) * (c.cost[0] * t.scale) ** 8 + 1e-300)


@inlined
def _median_scores(t: AllocationTables, c: Clusters, hub: int, out: np.ndarray) -> None:
    collect = t.collect[hub]
    for i in range(len(out)):
        out[i] = collect[i]
    for m in range(len(c.hubs)):
        sent, received = c.sent[m], c.received[m]
        there, back = t.transfer[hub, c.hubs[m]], t.transfer[c.hubs[m], hub]
        for i in range(len(out)):
            out[i] += sent[i] * there + received[i] * back


@kernel
def seat(t: AllocationTables, c: Clusters) -> None:
    """Turns `c.place` from hubs' nodes into places. Where that is no hub, it takes the nearest."""
    for i in range(len(c.place)):
        was, least = c.place[i], np.inf
        for k, hub in enumerate(c.hubs):
            score = t.collect[hub, i] + (t.deliver[hub, i] if t.center else 0.0)
            if hub == was or score < least:
                c.place[i], least = k, -1.0 if hub == was else score
    for k, hub in enumerate(c.hubs):
        c.place[hub] = k


@kernel
def build(t: AllocationTables, c: Clusters) -> None:
    """Fills `c` from its hubs and places."""
    n, size = len(c.place), len(c.hubs)
    c.load[:] = 0
    for i in range(n):
        c.load[c.place[i]] += t.demand[i]
    for k in range(size):
        for m in range(size):
            c.trunk[k, m] = t.transfer[c.hubs[k], c.hubs[m]]
    if t.center:
        _evaluate_center(t, c)
        return
    c.sent[:], c.received[:] = 0, 0
    for j in range(n):
        sent, received, inflow, flow = (
            c.sent[c.place[j]],
            c.received[c.place[j]],
            t.inflow[j],
            t.flow[j],
        )
        for i in range(n):
            sent[i] += inflow[i]
            received[i] += flow[i]
    for k in range(size):
        _median_scores(t, c, c.hubs[k], c.score[k])
    # The scores count each transfer at both its ends.
    c.cost[0] = 0
    for i in range(n):
        c.cost[0] += (c.score[c.place[i], i] + t.collect[c.hubs[c.place[i]], i]) / 2


@inlined
def move(t: AllocationTables, c: Clusters, j: int, to: int) -> None:
    was, c.place[j] = c.place[j], to
    c.load[was] -= t.demand[j]
    c.load[to] += t.demand[j]
    if t.center:
        _evaluate_center(t, c)
        return
    c.cost[0] += c.score[to, j] - c.score[was, j]
    inflow, flow = t.inflow[j], t.flow[j]
    for k in range(len(c.hubs)):
        score = c.score[k]
        there, back = c.trunk[k, to] - c.trunk[k, was], c.trunk[to, k] - c.trunk[was, k]
        for i in range(len(score)):
            score[i] += inflow[i] * there + flow[i] * back


@inlined
def _costs_at(t: AllocationTables, c: Clusters, hub: int, out: np.ndarray) -> None:
    if not t.center:
        _median_scores(t, c, hub, out)
        return
    onward = inward = 0.0
    for m in range(len(c.hubs)):
        onward = max(onward, t.transfer[hub, c.hubs[m]] + c.reach[DELIVER, m])
        inward = max(inward, c.reach[COLLECT, m] + t.transfer[c.hubs[m], hub])
    _center_scores(t, hub, onward, inward, out)


@inlined
def _steepen(t: AllocationTables, c: Clusters, scores: np.ndarray) -> None:
    """Under `center` a hub's move has to help the few nodes of the most expensive routes."""
    worst = (c.cost[0] * t.scale) ** 8 + 1e-300
    for i in range(len(scores) if t.center else 0):
        scores[i] = min(scores[i] / worst, 1e3) ** 8


@kernel
def estimate(
    t: AllocationTables, c: Clusters, nodes: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> None:
    """Guesses the change in cost by each move of a hub, as if capacities did not count.

    out[v, k] is for opening nodes[v] and closing hub k, or with the last k none. The last row opens
    nothing. `c` must be fresh from `build`, and `rows` is working space.
    """
    n, size = len(c.place), len(c.hubs)
    now, second_best, there, among, moved = rows[0], rows[1], rows[2], rows[3], rows[4]
    out[:], among[:] = 0, 0
    for i in range(n):
        own = c.place[i]
        now[i], second_best[i] = c.score[own, i], np.inf
        for k in range(size):
            if k != own:
                second_best[i] = min(second_best[i], c.score[k, i])
        if not t.center:
            among[own] += c.sent[own, i]
    _steepen(t, c, now)
    _steepen(t, c, second_best)
    for i in range(n):
        out[len(nodes), c.place[i]] += second_best[i] - now[i]
    for v in range(len(nodes)):
        _costs_at(t, c, nodes[v], there)
        _steepen(t, c, there)
        changes, gain = out[v], 0.0
        moved[:size] = 0
        for i in range(n):
            stays = min(there[i], now[i])
            gain += stays - now[i]
            changes[c.place[i]] += min(there[i], second_best[i]) - stays
            moved[c.place[i]] += there[i] - now[i]
        for k in range(size):
            # If a hub's nodes all move along with it, the flow among them needs no transfer.
            saved = among[k] * (t.transfer[nodes[v], c.hubs[k]] + t.transfer[c.hubs[k], nodes[v]])
            changes[k] = min(changes[k] + gain, moved[k] - saved)
        changes[size] = gain
