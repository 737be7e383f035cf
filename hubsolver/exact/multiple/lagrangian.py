"""A lower bound under multiple allocation, by the volume algorithm.

In the integer program a pair may use a hub no more than it is open. Here that constraint is relaxed
with a Lagrange multiplier, and the sites with the largest sums of multipliers open. Any multipliers
give a valid bound.
"""

from collections.abc import Callable, Iterator
from copy import copy
from typing import Self

import numpy as np

from hubsolver.core.problem import Problem
from hubsolver.exact.multiple import duals
from hubsolver.exact.multiple.choice import SiteChoice
from hubsolver.models.multiple import routes
from hubsolver.models.multiple.blocks import neighbours_together
from hubsolver.models.multiple.evaluator import RouteEvaluator
from hubsolver.models.state import SearchState

MAX_MULTIPLIERS = 300**3  # Nodes squared times sites. Each takes 20 bytes.
STEPS = 5000  # At most.
WINDOW = 100  # steps
STALLED = 0.9  # It ends when a window leaves this share of the gap.
ROUNDING = 1e-12  # A bound that closes the gap must not pass the cost by its last bits.
ROUTE_WORK = 2e-10  # nominal seconds, averaged over the routes that are pruned

_BY_PLACE = ("as_first", "as_last", "best", "trial", "usage")


def multipliers_needed(problem: Problem) -> int:
    return problem.instance.n**2 * (len(problem.candidates) + len(problem.frozen))


def load(evaluator: RouteEvaluator) -> None:
    """Compiles or loads the kernels, on no data."""
    empty = _new_duals(evaluator.route_tables, np.zeros(0, dtype=np.int64), 0)
    scratch = _scratch(0)
    shared = (evaluator.route_tables, empty)
    tasks = np.zeros(1, dtype=np.int64)
    duals.cache_savings(*shared, 0, scratch, tasks, np.zeros(0))
    duals.relax(*shared, 0.0, 0.0, scratch, tasks, np.zeros((0, 0, 0)))


def _new_duals(tables: routes.RouteTables, sites: np.ndarray, n: int) -> duals.Duals:
    def by_place() -> np.ndarray:
        return np.zeros((n, n, len(sites) + duals.ENDS), dtype=np.float32)

    return duals.Duals(
        sites=sites,
        trunk=np.stack([each[np.ix_(sites, sites)] for each in (tables.transfer, tables.distance)]),
        weight=np.zeros((n, n)),
        is_open=np.zeros(n, dtype=bool),
        **{name: by_place() for name in _BY_PLACE},
        opening=np.zeros(len(sites) + n),
        route=np.full((n, n, 2), -1),
    )


def _scratch(size: int) -> duals.DualScratch:
    return duals.DualScratch(np.empty(size), np.empty(size), np.empty((4, size)))


class Relaxation:
    """`choice` holds every hub set that may be cheaper than the search's best."""

    def __init__(self, evaluator: RouteEvaluator, state: SearchState) -> None:
        self._evaluator = evaluator
        self._state = state
        self._problem = evaluator.problem
        problem = evaluator.problem
        tables = evaluator.route_tables
        n = evaluator.problem.instance.n
        self.choice = SiteChoice.of(problem)
        self.work = 0.0
        self._all_direct = float((problem.instance.flow * tables.direct).sum())
        sites = np.array([*problem.frozen, *problem.candidates], dtype=np.int64)
        sites = neighbours_together(tables.distance, sites)  # A pair's hopeful hubs lie close.
        self._duals = _new_duals(tables, sites, n)
        self._duals.weight[:] = problem.instance.flow * tables.routable
        self._duals.is_open[list(problem.frozen)] = problem.decentralized

    def bounds(self) -> Iterator[float]:
        """Ever higher bounds, until they stall."""
        self._cache_savings()
        self._step(0.0, 1.0)  # A step measures the direction that the one before it left.
        yield from self._ascent(pace=0.1, mix=0.1)

    def _ascent(self, pace: float, mix: float) -> Iterator[float]:
        cost = self._state.best_cost
        idle = 0
        bound, value, norm = self._step(0.0, mix)
        gap = cost - bound
        for turn in range(1, STEPS):
            yield bound
            if not norm or bound >= cost:
                return
            found, its_value, norm = self._step(pace * (cost - bound) / norm, mix)
            if found > bound:
                bound = found
                value = its_value
                pace = min(1.1 * pace, 2)
                idle = 0
                self._duals = self._duals._replace(best=self._duals.trial, trial=self._duals.best)
            else:
                idle += 1
                if idle % (3 if turn < WINDOW else 12) == 0:
                    pace *= 0.66
            if turn % 20 == 0:
                value = self._narrow(value, max(cost - bound, 0))
            if turn % (WINDOW // 2) == 0:
                mix = max(mix * 0.6, 0.002)
            if turn % WINDOW == 0:
                if cost - bound > STALLED * gap:
                    break
                gap = cost - bound
        self._narrow(value, max(cost - bound, 0))
        yield bound

    def resumed(self) -> Iterator[float]:
        """Ever higher bounds for one of `halves`, from the multipliers of the whole."""
        return self._ascent(pace=0.03, mix=0.05)

    def halves(self) -> Iterator[Self]:
        """The hub sets with the most fractional site, and those without it."""
        d = self._duals
        certain, possible, _ = self.choice
        decidedness = np.abs(d.opening[: len(d.sites)] - 0.5) + ~np.isin(d.sites, possible)
        site = int(d.sites[decidedness.argmin()])
        others = tuple(each for each in possible if each != site)
        for opened in ((*certain, site), certain):
            half = copy(self)
            half.choice = SiteChoice.of(self._problem, opened, others)
            half.work = 0.0
            half._duals = duals.Duals(*(array.copy() for array in d))
            yield half

    def _run(
        self, kernel: Callable[..., None], *arguments: float, work: float, out: np.ndarray
    ) -> np.ndarray:
        threads = self._evaluator.threads
        size = len(self._duals.sites)
        own = [_scratch(size) for _ in range(threads.useful(work))]
        self.work += work
        shared = self._evaluator.route_tables, self._duals, *arguments
        return threads.summed(kernel, shared, own, out)

    def _cache_savings(self) -> None:
        n = self._problem.instance.n
        size = len(self._duals.sites)
        for origin in range(n):
            self._state.check()
            self._run(
                duals.cache_savings, origin, work=10 * ROUTE_WORK * n * size**2, out=np.zeros(0)
            )

    def _step(self, step: float, mix: float) -> tuple[float, np.ndarray, float]:
        """The bound, what opening each site adds to it, and the direction's squared length."""
        d = self._duals
        n = self._problem.instance.n
        size = len(d.sites)
        work = ROUTE_WORK * n * n * (size + 20) ** 2
        out = np.zeros((n, 3, size + n))
        sums = self._run(duals.relax, step, mix, work=work, out=out).sum(axis=0)
        at_sites, at_ends = np.split(sums[duals.MULTIPLIERS], [size])
        value = self._problem.opening_cost[d.sites] - at_sites + at_ends[d.sites]
        opened = self._opened(value)
        d.opening[:] *= 1 - mix
        d.opening[[*opened, *(size + d.sites[opened])]] += mix
        bound = self._all_direct - sums[duals.SAVING, 0] - at_ends.sum() + value[opened].sum()
        return float(bound - ROUNDING * abs(bound)), value, float(sums[duals.NORM].sum())

    def _opened(self, value: np.ndarray) -> np.ndarray:
        """The places of the best hub set of `choice` for these values."""
        sites = self._duals.sites
        choice = self.choice
        ranked = np.flatnonzero(np.isin(sites, choice.possible))
        ranked = ranked[value[ranked].argsort(kind="stable")]
        count = (value[ranked] < 0).sum() if self._problem.p == "free" else choice.sizes[0]
        certain = np.isin(sites, [*self._problem.frozen, *choice.certain])
        return np.append(np.flatnonzero(certain), ranked[:count])

    def _narrow(self, value: np.ndarray, gap: float) -> np.ndarray:
        """Settles the sites whose opening or closing alone would use up the gap.

        Those that stay closed leave the arrays once they are many. Returns the others' values.
        """
        d = self._duals
        problem = self._problem
        chosen = np.zeros(len(value), dtype=bool)
        undecided = np.isin(d.sites, self.choice.possible)
        chosen[self._opened(value)] = True
        last_in = first_out = 0.0
        if problem.p != "free":
            last_in = value[undecided & chosen].max(initial=-np.inf)
            first_out = value[undecided & ~chosen].min(initial=np.inf)
        rise = np.where(chosen, first_out - value, value - last_in)
        settled = undecided & (rise > gap + 1e-9 * self._state.best_cost)
        certain = *self.choice.certain, *d.sites[settled & chosen].tolist()
        self.choice = SiteChoice.of(problem, certain, tuple(d.sites[undecided & ~settled].tolist()))
        kept = np.flatnonzero(chosen | undecided & ~settled)
        if len(kept) > 0.85 * len(value):
            return value
        places = [*kept, len(value), len(value) + 1]
        self._duals = d._replace(
            sites=d.sites[kept],
            trunk=d.trunk.take(kept, axis=1).take(kept, axis=2),
            opening=np.append(d.opening[kept], d.opening[len(value) :]),
            route=np.full_like(d.route, -1),
            **{name: getattr(d, name).take(places, axis=2) for name in _BY_PLACE},
        )
        self._cache_savings()
        return value[kept]
