"""`center` under single allocation: whether any network keeps all routes within a limit."""

import math
from collections.abc import Iterator

import numpy as np

from hubsolver.exact.highs import Program
from hubsolver.exact.single.program import Assignment, possible
from hubsolver.models.single.evaluator import SingleEvaluator

HALVINGS = 12
STEPS_A_ROUND = 8_000_000  # With many sites, routes to the remotest nodes alone are looked at.


def bounds(evaluator: SingleEvaluator, cost: float) -> Iterator[float]:
    """The highest limits that `within` shows to be out of reach."""
    low = 0.0
    high = cost
    for _ in range(HALVINGS):
        limit = (low + high) / 2
        low, high = (limit, high) if within(evaluator, limit) is None else (low, limit)
        yield low


def within(evaluator: SingleEvaluator, limit: float) -> np.ndarray | None:
    """[node, hub] the choices that may keep all routes within the limit; None if none can."""
    t = evaluator.tables
    allowed = possible(evaluator)
    before = -1
    allowed &= limit >= (t.collect + t.deliver).T
    remote = (-(t.collect + t.deliver).max(axis=0)).argsort()
    while before != allowed.sum():
        before = allowed.sum()
        for j in remote[: max(20, STEPS_A_ROUND // allowed.size)]:
            hubs = np.flatnonzero(allowed[j])
            if not len(hubs):
                return None
            onward = (t.transfer[:, hubs] + t.deliver[hubs, j]).min(axis=1)
            inward = (t.transfer[hubs] + t.collect[hubs, j, None]).min(axis=0)
            allowed &= (t.collect.T + onward <= limit) & (t.deliver.T + inward <= limit)
        allowed &= allowed.diagonal().copy()
    # Nodes that have no possible hub in common need one each.
    taken = np.zeros(len(allowed), dtype=bool)
    needed = 0
    problem = evaluator.problem
    for choices in allowed[allowed.sum(axis=1).argsort(kind="stable")]:
        if not (choices & taken).any():
            taken = taken | choices
            needed = needed + 1
    assert isinstance(problem.p, int)
    most = problem.p + len(problem.frozen)
    return allowed if allowed.any(axis=1).all() and needed <= most else None


def program(evaluator: SingleEvaluator, assignment: Assignment, limit: float) -> Program:
    """Each choice excludes those of every later node with which a route passes the limit."""
    t = evaluator.tables
    node = assignment.node
    hub = assignment.hub
    too_expensive = t.collect[hub, node, None] + t.transfer[np.ix_(hub, hub)] + t.deliver[hub, node]
    too_expensive = too_expensive > limit
    first, second = np.nonzero((too_expensive | too_expensive.T) & (node[:, None] < node))
    n = len(t.transfer)
    pairs, row = np.unique(first * n + node[second], return_inverse=True)
    assignment.add(
        len(pairs), -math.inf, 1, (row, second, 1), (np.arange(len(pairs)), pairs // n, 1)
    )
    return assignment.program(np.zeros(len(node)), None)
