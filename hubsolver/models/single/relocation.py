"""The search under single allocation: moves hubs, and improves the best sets' allocations."""

import math
from itertools import count, cycle
from random import Random

import numpy as np

from hubsolver.core.solution import Hubs, Solution, closed, opened
from hubsolver.models.single.allocator import Allocator
from hubsolver.models.state import SearchState, improves

TRIES = 40  # The moves that must fail before a hub set counts as a local optimum.
NEAR = 0.01  # A move whose first allocation is within this share of the cost gets a second look.
LOOK = 20  # The rounds of kicks in such a look.
SETTLE = 100  # The rounds at a local optimum.
POLISH = 200  # The rounds at the end of a search.
FINAL_SETS = 16
FINAL_SHARE = 0.5
TRY_WORK = 1e-5  # Python's part, in nominal seconds


class Relocation:
    """Leads hub sets to local optima. Moves are tried in the order of a guess at their gain."""

    def __init__(self, allocator: Allocator, state: SearchState, rng: Random) -> None:
        self._allocator = allocator
        self._state = state
        self._rng = rng
        self._problem = allocator.problem
        self._sites = np.array(self._problem.candidates, dtype=np.int64)
        self._leads_to: dict[Hubs, Hubs] = {}
        self._not_below: dict[Hubs, float] = {}

    def __call__(self, hubs: Hubs) -> Hubs:
        path = [hubs]
        while hubs not in self._leads_to:
            moved = self._first_gain(hubs)
            if moved is None:
                improve(self._allocator, self._state, hubs, SETTLE, self._rng.getrandbits(32))
                break
            hubs = moved
            path.append(hubs)
        optimum = self._leads_to.get(hubs, hubs)
        self._leads_to.update(dict.fromkeys(path, optimum))
        return optimum

    def _first_gain(self, hubs: Hubs) -> Hubs | None:
        allocator = self._allocator
        state = self._state
        now = state.costs[hubs]
        start = state.allocations.get(hubs)
        give_up = now * (1 + NEAR) if now < allocator.ceiling else math.inf
        for moved in self._moves(Solution(hubs, start)):
            if improves(state.costs.get(moved, math.inf), now):
                return moved
            if self._not_below.get(moved, 0.0) >= now:
                continue
            state.spend(moved not in self._not_below and moved not in state.costs, TRY_WORK)
            solution, cost = allocator.allocate(
                moved, start, LOOK, give_up, self._rng.getrandbits(32)
            )
            state.work += allocator.work
            if improves(cost, now):
                state.record(solution, cost)
                return moved
            self._not_below[moved] = now
        return None

    def _moves(self, solution: Solution) -> list[Hubs]:
        """The most promising hub sets one move away."""
        allocator = self._allocator
        hubs = solution.hubs
        problem = self._problem
        capacities = allocator.capacities
        own = list(hubs)
        nodes = np.setdiff1d(self._sites, own, assume_unique=True)

        def change(value: np.ndarray) -> np.ndarray:
            return np.append(value[nodes], 0)[:, None] - np.append(value[own], 0)

        guess = allocator.estimates(solution, nodes) + change(problem.opening_cost)
        self._state.spend(len(nodes), allocator.work + TRIES * TRY_WORK / 2)
        if capacities.bind:
            members = allocator.members(hubs)
            short = np.maximum(
                capacities.total - capacities.limit[members].sum() - change(capacities.limit), 0
            )
            short += capacities.unfit[members].sum() + change(capacities.unfit)
            guess += allocator.ceiling * ((short > 0) + short / capacities.total)
        if cover := allocator.cover:
            lacks = cover.without_each(hubs)
            lacking = np.vstack([*cover.lacking_with(nodes, lacks), lacks.sum(axis=1)])
            guess += 4 * allocator.ceiling * lacking
        guess[-1, -1] = np.inf
        if problem.p != "free":
            guess[-1] = np.inf
            guess[:, -1] = np.inf
        if len(hubs) == 1 and problem.needs_new_hub:
            guess[-1] = np.inf
        moves = []
        for place in guess.argsort(axis=None, kind="stable")[:TRIES].tolist():
            v, k = divmod(place, len(hubs) + 1)
            if guess[v, k] < np.inf:
                kept = closed(hubs, k)
                moves.append(opened(kept, int(nodes[v])) if v < len(nodes) else kept)
        return moves


def improve(allocator: Allocator, state: SearchState, hubs: Hubs, rounds: int, seed: int) -> None:
    solution, cost = allocator.allocate(hubs, state.allocations.get(hubs), rounds, seed=seed)
    state.work += allocator.work
    if improves(cost, state.costs.get(hubs, math.inf)):
        state.record(solution, cost)


def finish(allocator: Allocator, state: SearchState, hurried: bool) -> None:
    """Adds a share to the work done, on allocations to the best hub sets. The worse drop out."""
    if not state.has_network:
        improve(allocator, state, allocator.capacities.largest(), POLISH, 0)
    if hurried:
        return
    field = sorted(state.allocations, key=state.costs.__getitem__)[:FINAL_SETS]
    seeds = count()
    budget = FINAL_SHARE * state.work / FINAL_SETS.bit_length()
    for stage in range(FINAL_SETS.bit_length() if field else 0):
        end = state.work + budget
        turns = cycle(field[: FINAL_SETS >> stage])
        while state.work < end:
            state.check()
            improve(allocator, state, next(turns), POLISH, next(seeds))
        field.sort(key=state.costs.__getitem__)
