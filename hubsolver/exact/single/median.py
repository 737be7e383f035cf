"""`median` under single allocation: its Lagrangian bound, and its integer program."""

from collections.abc import Generator

import numpy as np

from hubsolver.core.instance import Floats
from hubsolver.core.solution import Solution
from hubsolver.exact.highs import Program
from hubsolver.exact.single.program import Assignment
from hubsolver.models.single.evaluator import SingleEvaluator

STEPS = 1500
PATIENCE = 20


def bounds(
    evaluator: SingleEvaluator, best: Solution, cost: float, allowed: np.ndarray
) -> Generator[float, None, np.ndarray]:
    """Yields bounds, and returns `allowed` without what is more expensive than the best network.

    Transfers are bounded by a cost that is linear in the allocation. That leaves a facility
    location problem, in which a Lagrange multiplier on each node stands in for its need of exactly
    one hub.
    """
    assert best.allocation is not None
    linear = np.where(allowed, _linear_costs(evaluator, best.allocation).T, np.inf)
    flow = evaluator.problem.instance.flow
    multiplier = linear.min(axis=1)
    weight = np.sqrt((flow.sum(axis=0) + flow.sum(axis=1)) / (flow.sum() or 1) + 1e-6)
    bound, rise, direction = _relaxed(evaluator, linear, multiplier)
    pace = 0.1
    idle = 0
    for _ in range(STEPS):
        yield bound
        norm = weight @ direction**2
        if norm < 1e-9 or pace < 1e-4:
            break
        trial = multiplier + (pace * (cost - bound) / norm * weight * direction).clip(-cost, cost)
        value, its_rise, lacking = _relaxed(evaluator, linear, trial)
        direction = 0.9 * direction + 0.1 * lacking
        if value > bound:
            multiplier = trial
            bound = value
            rise = its_rise
            pace = min(1.2 * pace, 2)
            idle = 0
        else:
            idle += 1
            if idle % PATIENCE == 0:
                pace /= 2
    kept = allowed & (bound + rise <= cost * (1 + 1e-9))
    return kept & kept.diagonal()


def _linear_costs(evaluator: SingleEvaluator, allocation: np.ndarray) -> Floats:
    """[hub, node] costs whose sum is at most an allocation's, and equal to it for this one.

    A pair that now goes from hub a to hub b pays u(k) + v(m) <= transfer(k, m) instead. That is
    the mean of two such forms, which charge the way to b at the origin, or the way from a at the
    destination, and leave to the other end what they can.
    """
    t = evaluator.tables
    hubs, place = np.unique(allocation, return_inverse=True)
    member = np.eye(len(hubs))[place]
    linear = t.collect.copy()
    for transfer, flow in ((t.transfer, t.flow), (t.transfer.T, t.inflow)):
        left = np.array([(transfer - transfer[:, [hub]]).min(axis=0) for hub in hubs])
        linear += (transfer[:, hubs] @ (flow @ member).T + left[place].T * flow.sum(axis=0)) / 2
    return linear


def _relaxed(
    evaluator: SingleEvaluator, linear: Floats, multiplier: Floats
) -> tuple[float, Floats, Floats]:
    """The bound at these multipliers, the reduced cost of each choice, and the subgradient."""
    problem = evaluator.problem
    capacities = evaluator.capacities
    reduced = linear - multiplier[:, None]
    value = problem.opening_cost + reduced.diagonal()
    np.fill_diagonal(reduced, 0)
    taken = 1.0 * (reduced < 0)
    spare = np.maximum(capacities.limit - capacities.demand, 0)
    for hub in np.flatnonzero(capacities.demand @ taken > spare):
        # A knapsack, in which the last node fits in part and sets the multiplier.
        nodes = np.flatnonzero(taken[:, hub] * capacities.demand)
        nodes = nodes[(reduced[nodes, hub] / capacities.demand[nodes]).argsort()]
        demand = capacities.demand[nodes]
        taken[nodes, hub] = share = ((spare[hub] - demand.cumsum()) / demand + 1).clip(0, 1)
        last = (share < 1).argmax()
        capacity_multiplier = -reduced[nodes[last], hub] / demand[last]
        reduced[:, hub] += capacity_multiplier * capacities.demand
        reduced[hub, hub] = 0
        value[hub] -= capacity_multiplier * spare[hub]
    value += np.minimum(reduced, 0).sum(axis=0)
    np.fill_diagonal(taken, 1)
    sites = np.array(problem.candidates, dtype=np.int64)
    new = sites[value[sites].argsort(kind="stable")]
    new = new[: problem.p] if isinstance(problem.p, int) else new[value[new] < 0]
    displaced = value[new[-1]] if len(new) and problem.p != "free" else 0
    hubs = evaluator.allocator.members(tuple(new))
    opening = np.maximum(value - displaced, 0)
    opening[hubs] = 0
    rise = opening + np.maximum(reduced, 0)
    return float(multiplier.sum() + value[hubs].sum()), rise, 1 - taken[:, hubs].sum(axis=1)


def program(
    evaluator: SingleEvaluator, assignment: Assignment, start: np.ndarray | None
) -> Program:
    """A variable for the share of each origin's flow that goes from one hub to another.

    It leaves the origin's hub and reaches its destinations' hubs directly, so distances need not
    keep the triangle inequality.
    """
    t = evaluator.tables
    node = assignment.node
    hub = assignment.hub
    sites = assignment.sites
    sent = t.flow.sum(axis=1)
    binaries = np.arange(len(node))
    senders = np.flatnonzero(sent[node])
    shares = len(node) + np.arange(len(senders) * len(sites)).reshape(len(senders), len(sites))
    each = np.arange(len(senders))
    assignment.add(len(each), 0, 0, (each[:, None], shares, 1), (each, senders, -1))
    for i in np.flatnonzero(sent):
        arriving = np.arange(len(sites)), shares[node[senders] == i], 1
        wanted = sites.searchsorted(hub), binaries, -t.flow[i, node] / sent[i]
        assignment.add(len(sites), 0, 0, arriving, wanted)
    access = t.collect[hub, node] + evaluator.problem.opening_cost[hub] * (node == hub)
    transfers = sent[node[senders], None] * t.transfer[np.ix_(hub[senders], sites)]
    return assignment.program(np.append(access, transfers), start)
