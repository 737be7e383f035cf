"""The search for the best allocation to given hubs: shifts and exchanges of nodes.

Capacities are soft here. Each hub has a penalty weight on its excess load, which rises while the
hub is over and falls while none is, so the search crosses infeasible ground and comes back
elsewhere. Only allocations within the capacities are kept.
"""

from typing import NamedTuple

import numpy as np

from hubsolver.compute.compiler import inlined, kernel
from hubsolver.models.single.clusters import AllocationTables, Clusters, build, move

COST, EXCESS, STEPS, TINY = range(4)
SWEEPS = 50  # At most, in a descent: under `center` scores may lead in a circle.
REPAIRS = 80  # Rises of the penalty weights, by which they outweigh any cost.


class AllocationState(NamedTuple):
    best: np.ndarray  # [node] the places of the least excess, and then the least cost
    figures: np.ndarray  # Their COST and EXCESS, the STEPS taken, and a gain too TINY to take.
    penalty_weight: np.ndarray  # [hub]
    held: np.ndarray  # [node] whether it may not move
    near: np.ndarray  # [2 n] working space
    random: np.ndarray  # [1]


@inlined
def _below(s: AllocationState, limit: int) -> int:
    s.random[0] = s.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return int(np.int64(s.random[0] >> np.uint64(33))) % limit


@inlined
def _over(t: AllocationTables, c: Clusters, k: int, more: float) -> float:
    return max(c.load[k] + more - t.capacity[c.hubs[k]], 0.0)


@inlined
def _penalty_change(
    t: AllocationTables, c: Clusters, s: AllocationState, k: int, more: float
) -> float:
    """The change in hub k's penalty with `more` load."""
    return s.penalty_weight[k] * (_over(t, c, k, more) - _over(t, c, k, 0.0))


@inlined
def _excess(t: AllocationTables, c: Clusters) -> float:
    excess = 0.0
    for k in range(len(c.hubs)):
        excess += _over(t, c, k, 0.0)
    return excess


@inlined
def _keep(t: AllocationTables, c: Clusters, s: AllocationState) -> None:
    excess, least = _excess(t, c), s.figures[EXCESS]
    if excess < least or (excess == least and c.cost[0] < s.figures[COST] * (1 - 1e-12)):
        s.figures[COST], s.figures[EXCESS] = c.cost[0], excess
        for i in range(len(c.place)):
            s.best[i] = c.place[i]


@kernel
def _move(t: AllocationTables, c: Clusters, s: AllocationState, i: int, to: int) -> None:
    move(t, c, i, to)
    s.figures[STEPS] += c.score.size * (0.6 if t.center else 0.25) + 40


@kernel
def _shifts(t: AllocationTables, c: Clusters, s: AllocationState) -> None:
    """Moves nodes to their best hubs, one at a time, until all are there."""
    n, size = len(c.place), len(c.hubs)
    i, idle = _below(s, n), 0
    for _ in range(SWEEPS * n):
        own, demand = c.place[i], t.demand[i]
        to, least = own, c.score[own, i] - _penalty_change(t, c, s, own, -demand) - s.figures[TINY]
        for k in range(size):
            if c.score[k, i] < least and k != own and not s.held[i]:
                score = c.score[k, i] + _penalty_change(t, c, s, k, demand)
                if score < least:
                    to, least = k, score
        s.figures[STEPS] += size + 5
        idle += 1
        if to != own:
            _move(t, c, s, i, to)
            idle = 0
        if idle == n:
            break
        i = i + 1 if i + 1 < n else 0
    _keep(t, c, s)


@inlined
def _exchange_gain(t: AllocationTables, c: Clusters, s: AllocationState, i: int, j: int) -> float:
    a, b, more = c.place[i], c.place[j], t.demand[j] - t.demand[i]
    gain = c.score[a, i] - c.score[b, i] + c.score[b, j] - c.score[a, j]
    gain -= _penalty_change(t, c, s, a, more) + _penalty_change(t, c, s, b, -more)
    if gain > 0 and not t.center:  # Each score takes the flow between the two to need no transfer.
        gain -= (t.flow[i, j] + t.inflow[i, j]) * (c.trunk[a, b] + c.trunk[b, a])
    return gain


@kernel
def _exchanges(t: AllocationTables, c: Clusters, s: AllocationState) -> bool:
    """Exchanges nodes of which one would gain by moving, were there room. True if any helped."""
    n, found = len(c.place), False
    for a in range(len(c.hubs)):
        for b in range(len(c.hubs)):
            relief, eager = s.penalty_weight[a] * (_over(t, c, a, 0.0) > 0), 0
            for i in range(n if a != b else 0):
                if c.place[i] == a and c.score[b, i] - c.score[a, i] < relief * t.demand[i]:
                    s.near[eager] = i
                    eager += not s.held[i]
            partners = 0
            for j in range(n if eager else 0):
                s.near[n + partners] = j
                partners += c.place[j] == b and not s.held[j]
            s.figures[STEPS] += n + 5 * eager * partners
            for i in s.near[:eager]:
                best, most = -1, s.figures[TINY]
                for j in s.near[n : n + partners]:
                    gain = _exchange_gain(t, c, s, i, j) if c.place[j] == b else 0.0
                    if gain > most:
                        best, most = j, gain
                if best >= 0:
                    _move(t, c, s, i, b)
                    _move(t, c, s, best, a)
                    _keep(t, c, s)
                    found = True
    return found


@inlined
def _descend(t: AllocationTables, c: Clusters, s: AllocationState, tight: bool) -> None:
    for _ in range(SWEEPS):
        _shifts(t, c, s)
        if not tight or not _exchanges(t, c, s):
            break


@inlined
def _raise_weights(t: AllocationTables, c: Clusters, s: AllocationState, factor: float) -> None:
    for k in range(len(c.hubs)):
        if _over(t, c, k, 0.0) > 0:
            s.penalty_weight[k] *= factor


@inlined
def _kick(t: AllocationTables, c: Clusters, s: AllocationState) -> None:
    """Sends a node to its next best hub and holds it there: the cheapest of a few such moves."""
    chosen, to, least = -1, -1, np.inf
    for _ in range(1 + _below(s, 8)):
        i = _below(s, len(c.place))
        for k in range(len(c.hubs)):
            rise = (c.score[k, i] - c.score[c.place[i], i]) / (c.score[k, i] + s.figures[TINY])
            if k != c.place[i] and not s.held[i] and rise < least:
                chosen, to, least = i, k, rise
    if chosen >= 0:
        _move(t, c, s, chosen, to)
        s.held[chosen] = True


@inlined
def _release(c: Clusters, s: AllocationState) -> None:
    s.held[:] = False
    for hub in c.hubs:
        s.held[hub] = True


@kernel
def allocate(
    t: AllocationTables, c: Clusters, s: AllocationState, rounds: int, give_up: float
) -> bool:
    """Improves on `c.place`, with `rounds` of kicks. False once `give_up` looks out of reach.

    The answer is `s.best`, and `c` is left at the search's last step.
    """
    n, size = len(c.place), len(c.hubs)
    build(t, c)
    _release(c, s)
    paid = demand = 0.0
    for i in range(n):
        paid += c.score[c.place[i], i]
        demand += t.demand[i]
    s.figures[COST], s.figures[EXCESS], s.figures[TINY] = np.inf, np.inf, 1e-12 * paid + 1e-300
    s.figures[STEPS] = 4 * c.score.size if t.center else n * (n + size * size) / 3
    _keep(t, c, s)
    s.penalty_weight[:] = 0
    _shifts(t, c, s)
    tight = _excess(t, c) > 0
    s.penalty_weight[:] = least_weight = 0.01 * (paid or 1.0) / (demand or 1.0)
    for repair in range(REPAIRS):
        owed = 0.0
        for k in range(0 if t.center else size):
            owed += s.penalty_weight[k] * _over(t, c, k, 0.0) * (repair > 0)
        if c.cost[0] + owed > give_up:
            return False
        if not _excess(t, c):
            break
        _raise_weights(t, c, s, 1.4)
        _descend(t, c, s, repair > 15)
    _descend(t, c, s, tight)
    for turn in range(rounds if 1 < size < n else 0):
        if turn % (50 if tight else 1) == 0:
            for i in range(n):
                if c.place[i] != s.best[i]:
                    _move(t, c, s, i, s.best[i])
        if _excess(t, c):
            _raise_weights(t, c, s, 1.1 + _below(s, 30) / 100)
        else:
            for k in range(size):
                s.penalty_weight[k] = max(
                    s.penalty_weight[k] * (0.6 + _below(s, 40) / 100), least_weight
                )
        for k in range(size):
            s.penalty_weight[k] = min(s.penalty_weight[k], 1e12 * least_weight)
        for _ in range(1 + _below(s, 3)):
            _kick(t, c, s)
        _descend(t, c, s, tight)
        _release(c, s)
        _descend(t, c, s, tight)
    return True
