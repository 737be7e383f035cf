"""`center` under single allocation: an exact search for allocations under the best cost.

The quick allocation is led by scores that only guess at a maximum. This search misses nothing, and
most hub sets are ruled out at its first look. It has a share of the work, so on small problems it
settles every hub set, and on large ones it tries the best.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from hubsolver.core.solution import Hubs, Solution
from hubsolver.models.single.allocator import Allocator
from hubsolver.models.state import SearchState

EVERY_SET = 1000  # With up to so many hub sets, those not yet evaluated are tried too.
LEAST_WORK = 0.3  # nominal seconds
SHARE = 0.25  # of the work so far
ROUND_WORK = 3e-5
ENTRY_WORK = 4e-9  # for each node and pair of hubs
UNDER = 1 - 1e-9


def settle(allocator: Allocator, state: SearchState) -> None:
    end = state.work + max(LEAST_WORK, SHARE * state.work)
    for hubs in _hub_sets(allocator, state):
        state.spend(hubs not in state.costs, 0)
        search = _Backtracking(allocator, state, hubs)
        while search.branches:
            if state.work > end:
                return
            search.step()


def _hub_sets(allocator: Allocator, state: SearchState) -> Iterator[Hubs]:
    problem = allocator.problem
    assert isinstance(problem.p, int)
    evaluated = sorted(state.costs, key=state.costs.__getitem__)
    yield from evaluated
    if math.comb(len(problem.candidates), problem.p) <= EVERY_SET:
        yield from sorted(set(combinations(problem.candidates, problem.p)) - set(evaluated))


class _Backtracking:
    """A branch says, as [node, hub], which choices are left."""

    def __init__(self, allocator: Allocator, state: SearchState, hubs: Hubs) -> None:
        tables = allocator.tables
        self._allocator = allocator
        self._state = state
        self._hubs = hubs
        self._members = members = allocator.members(hubs)
        self._collect = tables.collect[members].T
        self._deliver = tables.deliver[members].T
        self._trunk = tables.transfer[np.ix_(members, members)]
        everything = np.ones(self._collect.shape, dtype=bool)
        everything[members] = np.eye(len(members))
        self.branches = [everything]

    def step(self) -> None:
        allowed = self._narrowed(self.branches.pop())
        if allowed is None:
            return
        is_open = allowed.sum(axis=1) > 1
        if not is_open.any():
            self._record(allowed.argmax(axis=1))
            return
        # The node that is furthest from its hubs goes to the nearest, or else to any other.
        legs = np.where(allowed, self._collect + self._deliver, np.inf)
        node = (is_open * (1 + legs.min(axis=1))).argmax()
        is_nearest = np.arange(len(self._members)) == legs[node].argmin()
        for choices in (allowed[node] & ~is_nearest, is_nearest):
            self.branches.append(allowed.copy())
            self.branches[-1][node] = choices

    def _narrowed(self, allowed: np.ndarray) -> np.ndarray | None:
        """Without the choices that must pass the limit or a capacity. None if a node has none."""
        tables = self._allocator.tables
        limit = min(self._state.best_cost, self._allocator.ceiling) * UNDER
        while allowed.any(axis=1).all():
            self._state.spend(0, ROUND_WORK + ENTRY_WORK * allowed.size * len(self._members))
            collect = np.where(allowed, self._collect, np.inf)
            deliver = np.where(allowed, self._deliver, np.inf)
            onward = (self._trunk + deliver[:, None]).min(axis=2).max(axis=0)
            inward = (self._trunk.T + collect[:, None]).min(axis=2).max(axis=0)
            left = (collect + onward < limit) & (inward + deliver < limit)
            left &= collect + self._trunk.diagonal() + deliver < limit
            is_placed = allowed.sum(axis=1) == 1
            load = (tables.demand * is_placed) @ allowed
            left &= load + (tables.demand * ~is_placed)[:, None] <= tables.capacity[self._members]
            if (left == allowed).all():
                return allowed
            allowed = left
        return None

    def _record(self, place: np.ndarray) -> None:
        nodes = np.arange(len(place))
        route = self._collect[nodes, place, None] + self._trunk[np.ix_(place, place)]
        cost = float((route + self._deliver[nodes, place]).max())
        self._state.record(Solution(self._hubs, self._members[place].astype(np.int16)), cost)
