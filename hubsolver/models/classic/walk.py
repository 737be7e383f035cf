"""The local search of `center` under multiple allocation.

A maximum ignores most swaps, so a descent would stand on a plateau. This walk sets a limit just
under the best cost, and lowers the weighted number of pairs above it. Pairs that stay above gain
weight. It watches only pairs that have been found above a limit, and looks for more when all of
those are under it.
"""

from random import Random

import numpy as np

from hubsolver.core.solution import Hubs
from hubsolver.models.classic import limits
from hubsolver.models.multiple import legs
from hubsolver.models.multiple.evaluator import RouteEvaluator
from hubsolver.models.state import SearchState, improves

PATIENCE = 120  # A walk ends after so many steps without a better network.
TENURE = 3  # A site that has opened or closed stays so for fewer steps than this.
TRIED = 40  # The sites that a step tries for its pair, at most.
ADDED = 20  # The pairs that are added at a look, at most.
UNDER = 1 - 1e-9
STEP_WORK = 3e-5  # nominal seconds
PAIR_WORK = 1e-9  # for each pair and site


class Walk:
    """A step counts as one evaluation."""

    def __init__(self, evaluator: RouteEvaluator, state: SearchState, rng: Random) -> None:
        problem = evaluator.problem
        self._evaluator = evaluator
        self._state = state
        self._rng = rng
        self._nodes = np.array([*problem.frozen, *problem.candidates], dtype=np.int64)
        self._frozen = len(problem.frozen)
        self._place = {node: place for place, node in enumerate(self._nodes.tolist())}
        tables = evaluator.route_tables
        self._collect = tables.collect[:, self._nodes]
        self._deliver = tables.deliver[self._nodes].T
        transfer = tables.transfer[np.ix_(self._nodes, self._nodes)]
        self._transfer = np.stack([transfer, transfer.T]).copy()
        self._pairs = _watched(self._collect[:0], self._deliver[:0])
        if (
            evaluator.cover
        ):  # Each need is like a pair that any route through one of its sites serves.
            for need in evaluator.cover.needs(self._nodes):
                meets = np.isin(np.arange(len(self._nodes)), need)
                self._watch(np.where(meets, -np.inf, np.inf)[None], np.zeros((1, len(meets))))

    @staticmethod
    def load() -> None:
        """Compiles or loads the kernels."""
        pairs = _watched(np.zeros((0, 2)), np.zeros((0, 2)))
        sites = _sites(np.zeros((2, 2, 2)), [0], 0)
        limits.count(pairs, sites, 0.0)
        legs.load()
        _step(pairs, sites, 0.0, np.array([1]), 0, 0)

    def __call__(self, hubs: Hubs) -> Hubs:
        """The best hub set that a walk from these hubs has evaluated."""
        state = self._state
        if not 0 < len(hubs) < len(self._nodes) - self._frozen:
            return hubs
        places = [*range(self._frozen), *(self._place[hub] for hub in hubs)]
        sites = _sites(self._transfer, places, self._frozen)
        limit = self._recount(sites)
        number = 0
        idle = 0
        while idle < PATIENCE:
            above = np.flatnonzero(self._pairs.routes == 0)
            if len(above):
                tried = self._helpful(sites, self._rng.choice(above))
                state.spend(1, STEP_WORK + PAIR_WORK * self._pairs.through.size)
                _step(self._pairs, sites, limit, tried, number, self._rng.randrange(TENURE))
                number += 1
                idle += 1
                continue
            reached = self._hubs(sites)
            best = state.best_cost
            if improves(self._evaluator.evaluate(state, reached), state.costs[hubs]):
                hubs = reached
            if state.best_cost < best:
                idle = 0
            if not self._watch_worst(sites):
                break
            limit = self._recount(sites)
        reached = self._hubs(sites)
        return min(hubs, reached, key=lambda each: self._evaluator.evaluate(state, each))

    def _hubs(self, sites: limits.Sites) -> Hubs:
        return tuple(sorted(self._nodes[sites.hubs[self._frozen :]].tolist()))

    def _limit(self) -> float:
        return min(self._state.best_cost, self._evaluator.ceiling) * UNDER

    def _recount(self, sites: limits.Sites) -> float:
        limit = self._limit()
        self._state.spend(0, PAIR_WORK / 2 * self._pairs.through.size * len(sites.hubs))
        limits.count(self._pairs, sites, limit)
        return limit

    def _helpful(self, sites: limits.Sites, pair: int) -> np.ndarray:
        """Closed sites that would serve the pair or, if it needs two, lie nearest to an end."""
        closed = np.flatnonzero(~sites.is_open)
        found = closed[self._pairs.through[pair, closed] > 0]
        if not len(found):
            legs = self._rng.choice([self._pairs.collect, self._pairs.deliver])
            found = closed[legs[pair, closed].argsort(kind="stable")[:TENURE]]
        if len(found) > TRIED:
            found = found[self._rng.sample(range(len(found)), TRIED)]
        return found

    def _watch_worst(self, sites: limits.Sites) -> bool:
        """Adds pairs that are above the limit, no two with one end. False if there are none."""
        hubs = sites.hubs
        n = len(self._collect)
        onward = legs.joined(self._transfer[0][np.ix_(hubs, hubs)], self._deliver.T[hubs])
        route = legs.joined(self._collect[:, hubs], onward)
        self._state.spend(0, PAIR_WORK * n * n * len(hubs))
        worst = worst_served(route, self._limit(), ADDED)
        origins = [i for i, _ in worst]
        destinations = [j for _, j in worst]
        self._watch(self._collect[origins], self._deliver[destinations])
        return bool(worst)

    def _watch(self, collect: np.ndarray, deliver: np.ndarray) -> None:
        both = zip(self._pairs, _watched(collect, deliver), strict=True)
        self._pairs = limits.Pairs(*map(np.concatenate, both))


def worst_served(route: np.ndarray, limit: float, most: int) -> list[tuple[int, int]]:
    """Pairs at or above the limit, no two with one origin or one destination."""
    route = route.copy()
    found: list[tuple[int, int]] = []
    while len(found) < most and route.max() >= limit:
        i, j = divmod(int(route.argmax()), len(route))
        found.append((i, j))
        route[i] = -1
        route[:, j] = -1
    return found


def _watched(collect: np.ndarray, deliver: np.ndarray) -> limits.Pairs:
    return limits.Pairs(
        collect=np.ascontiguousarray(collect),
        deliver=np.ascontiguousarray(deliver),
        weight=np.ones(len(collect)),
        routes=np.zeros(len(collect), dtype=np.int32),
        through=np.zeros(collect.shape, dtype=np.int32),
    )


def _sites(transfer: np.ndarray, places: list[int], frozen: int) -> limits.Sites:
    size = transfer.shape[1]
    is_open = np.isin(np.arange(size), places)
    held_until = np.zeros(size, dtype=np.int64)
    return limits.Sites(transfer, np.array(places, dtype=np.int64), frozen, is_open, held_until)


def _step(
    pairs: limits.Pairs,
    sites: limits.Sites,
    limit: float,
    tried: np.ndarray,
    number: int,
    tenure: int,
) -> None:
    losses = np.empty((len(tried), len(sites.hubs)))
    limits.step(pairs, sites, limit, tried, number, tenure, losses)
