"""`center` under multiple allocation: whether any hubs keep every route below a limit.

Hubs that fail a pair name a set of other sites, one of which any answer must have. HiGHS looks for
hubs that meet all such needs so far, until it finds an answer, or that there are no such hubs.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import count

import numpy as np

from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs, Solution
from hubsolver.exact.highs import News, Program, minimise
from hubsolver.models.classic.walk import worst_served
from hubsolver.models.multiple import routes
from hubsolver.models.multiple.evaluator import RouteEvaluator
from hubsolver.models.state import SearchState

# Limits as shares of the best cost. The lower are quickly shown to be out of reach.
LADDER = (0.7, 0.85, 0.92, 0.96, 0.99, 1 - 1e-9)
PAIRS = 40  # Of one hub set, the worst served.
REMEMBERED = 10  # The hub sets whose needs begin the next limit.
BOUND_ROUNDS = 40  # Where no proof is asked for.


def bounds(evaluator: RouteEvaluator, state: SearchState, proof: bool) -> Iterator[float]:
    problem = evaluator.problem
    rounds = count()
    tried = deque[Hubs](maxlen=REMEMBERED)
    sites = np.array([*problem.frozen, *problem.candidates], dtype=np.int64)
    covering = evaluator.cover.needs(sites) if evaluator.cover else []
    for share in LADDER:
        needs = dict.fromkeys(covering)  # They hold for any lower limit too.
        fresh = [state.best.hubs, *tried]
        while fresh:
            for hubs in fresh:
                state.check()
                network = evaluator.network(Solution(hubs))
                state.record(Solution(hubs), network.cost + evaluator.penalty(hubs))
                limit = share * state.best_cost
                is_open = np.isin(sites, [*problem.frozen, *hubs])
                for i, j in worst_served(network.unit_cost, limit, PAIRS):
                    needs |= dict.fromkeys(
                        _needs(evaluator.route_tables, sites, is_open, i, j, limit)
                    )
            if not proof and next(rounds) == BOUND_ROUNDS:
                return
            program = _program(problem, len(sites), [*needs])
            *_, last = News(0, None), *minimise(program, 1, state.check)
            if last.chosen is not None:
                tried.append(tuple(sites[last.chosen[len(problem.frozen) :]].tolist()))
            elif last.bound < math.inf:  # HiGHS gave up.
                return
            fresh = [] if last.chosen is None else [tried[-1]]
        yield limit


def _needs(
    tables: routes.RouteTables, sites: np.ndarray, is_open: np.ndarray, i: int, j: int, limit: float
) -> Iterator[tuple[int, ...]]:
    """What is left when as many sites as possible join the open ones, and still fail the pair."""
    cost = np.empty((len(sites), len(sites)))
    routes.pair_costs(tables, i, j, sites, cost)
    serve = np.minimum(cost, cost.T) < limit
    uses = serve.sum(axis=1)
    for rank in (uses, tables.collect[i, sites], tables.deliver[sites, j]):
        needed = serve.diagonal() | serve[is_open].any(axis=0)
        for site in rank.argsort(kind="stable"):
            if uses[site] and not needed[site]:
                needed |= serve[site]
        yield tuple(np.flatnonzero(needed).tolist())


def _program(problem: Problem, size: int, needs: list[tuple[int, ...]]) -> Program:
    assert isinstance(problem.p, int)
    rows = [range(size), *needs]
    total = len(problem.frozen) + problem.p
    columns = np.array([place for row in rows for place in row], dtype=np.int32)
    return Program(
        cost=np.zeros(size),
        offset=0.0,
        row_starts=np.cumsum([0, *map(len, rows)], dtype=np.int32),
        columns=columns,
        values=np.ones(len(columns)),
        row_limits=np.array([(total, total), *[(1, math.inf)] * len(needs)]),
        forced=1.0 * (np.arange(size) < len(problem.frozen)),
        start=np.zeros(0),
    )
