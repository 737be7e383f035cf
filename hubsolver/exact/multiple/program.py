"""The integer program: a variable for each hub, and for each route that is not dominated.

For each pair, the routes through a hub together may carry no more than that hub is open. This is
the paper's program with its constraints merged, which makes the relaxation much tighter. Under the
decentralized models, routes that treat an end as a spoke together need that end closed.
"""

import math
from collections.abc import Iterator
from random import Random

import numpy as np

from hubsolver.core.problem import Problem
from hubsolver.core.solution import Solution
from hubsolver.exact.highs import Program, minimise
from hubsolver.exact.multiple.choice import SiteChoice
from hubsolver.models.multiple import legs, routes
from hubsolver.models.multiple.evaluator import RouteEvaluator
from hubsolver.models.state import SearchState

MAX_ROUTES = 2_000_000


def _pairs(problem: Problem, tables: routes.RouteTables) -> np.ndarray:
    return np.argwhere(tables.routable & (problem.instance.flow > 0))


def _sites(problem: Problem, choice: SiteChoice) -> np.ndarray:
    return np.array(sorted([*problem.frozen, *choice.certain, *choice.possible]), dtype=np.int64)


def _useful_routes(
    problem: Problem, tables: routes.RouteTables, sites: np.ndarray, i: int, j: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A pair's routes as (first site, last site, cost per ton), without the dominated ones."""
    cost = np.empty((len(sites), len(sites)))
    routes.pair_costs(tables, i, j, sites, cost)
    # A route through an end is the only kind left when that end is a hub, so a route that treats
    # the end as a spoke cannot stand in for it.
    starts_at_hub = (sites == i)[:, None] & problem.decentralized
    ends_at_hub = (sites == j)[None, :] & problem.decentralized
    alone = cost.diagonal()
    dominated = (alone[:, None] <= cost) & ~ends_at_hub | (alone[None, :] <= cost) & ~starts_at_hub
    dominated |= (cost > cost.T) & ~starts_at_hub & ~ends_at_hub
    np.fill_diagonal(dominated, False)
    k, m = np.nonzero(~dominated & np.isfinite(cost))
    return k, m, cost[k, m]


def estimated_routes(evaluator: RouteEvaluator, choice: SiteChoice) -> float:
    """The program's size, from a sample of the pairs."""
    problem = evaluator.problem
    tables = evaluator.route_tables
    sites = _sites(evaluator.problem, choice)
    pairs = _pairs(problem, tables)
    size = min(len(pairs), max(3, 2_000_000 // max(len(sites), 100) ** 2))
    sample = pairs[Random(0).sample(range(len(pairs)), size)]
    found = sum(len(_useful_routes(problem, tables, sites, i, j)[0]) for i, j in sample)
    return found * len(pairs) / max(size, 1)


def simple_bound(evaluator: RouteEvaluator) -> float:
    """Every pair on its cheapest route with every site open and every shipper taking it."""
    problem = evaluator.problem
    tables = evaluator.route_tables
    sites = _sites(problem, SiteChoice.of(problem))
    inward = legs.joined(tables.collect[:, sites], tables.transfer[np.ix_(sites, sites)])
    cheapest = legs.joined(inward, tables.deliver[sites])
    if not problem.cost_model.sums_costs:
        return float(cheapest.max())
    if problem.decentralized:
        cheapest = np.where(tables.routable, np.minimum(cheapest, tables.direct), tables.direct)
    fixed = np.sort(problem.opening_cost[list(problem.candidates)])
    least = problem.p if isinstance(problem.p, int) else 0
    return float((problem.instance.flow * cheapest).sum() + fixed[:least].sum())


def _constraints(
    problem: Problem, sites: np.ndarray, i: int, j: int, k: np.ndarray, m: np.ndarray
) -> Iterator[tuple[np.ndarray, int | None, float, float, float]]:
    """A pair's rows, as (its routes, a site, that site's coefficient, lower, upper)."""
    yield np.arange(len(k)), None, 0, (-math.inf if problem.decentralized else 1), 1
    for site in np.union1d(k, m):
        yield np.flatnonzero((k == site) | (m == site)), site, -1, -math.inf, 0
    if problem.decentralized:
        for end, hub in ((i, k), (j, m)):
            for site in np.flatnonzero(sites == end).tolist():
                yield np.flatnonzero(hub != site), site, 1, -math.inf, 1


def _build(evaluator: RouteEvaluator, state: SearchState, choice: SiteChoice) -> Program:
    problem = evaluator.problem
    tables = evaluator.route_tables
    sites = _sites(evaluator.problem, choice)
    flow = problem.instance.flow
    forced = np.isin(sites, [*problem.frozen, *choice.certain])
    total = len(problem.frozen) + problem.p if isinstance(problem.p, int) else None
    costs = [problem.opening_cost[sites]]
    columns = len(sites)
    entries = [np.arange(len(sites))]
    values = [np.ones(len(sites))]
    limits: list[tuple[float, float]] = [(0, len(sites)) if total is None else (total, total)]
    for need in evaluator.cover.needs(sites) if evaluator.cover else []:
        entries.append(np.array(need))
        values.append(np.ones(len(need)))
        limits.append((1, math.inf))
    for i, j in _pairs(problem, tables):
        state.check()
        k, m, cost = _useful_routes(problem, tables, sites, i, j)
        costs.append(flow[i, j] * (cost - tables.direct[i, j]))
        for members, site, coefficient, lower, upper in _constraints(problem, sites, i, j, k, m):
            extra = [] if site is None else [site]
            entries.append(np.concatenate([extra, columns + members]))
            values.append(np.concatenate([[coefficient] * len(extra), np.ones(len(members))]))
            limits.append((lower, upper))
        columns += len(k)
    return Program(
        cost=np.concatenate(costs),
        offset=float((flow * tables.direct).sum()),
        row_starts=np.cumsum([0, *map(len, entries)], dtype=np.int32),
        columns=np.concatenate(entries).astype(np.int32),
        values=np.concatenate(values),
        row_limits=np.array(limits, dtype=float),
        forced=forced.astype(float),
        start=np.isin(sites, [*problem.frozen, *state.best.hubs]).astype(float),
    )


def prove(evaluator: RouteEvaluator, state: SearchState, choice: SiteChoice) -> Iterator[float]:
    """Yields bounds on the hub sets of `choice`."""
    problem = evaluator.problem
    sites = _sites(evaluator.problem, choice)
    for news in minimise(_build(evaluator, state, choice), state.best_cost, state.check):
        if news.chosen is not None:
            hubs = tuple(int(node) for node in sites[news.chosen] if node not in problem.frozen)
            if hubs or not problem.needs_new_hub:
                state.record(Solution(hubs), evaluator.precise_cost(hubs))
        yield news.bound
