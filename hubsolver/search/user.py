"""What a user's solver is given, and how it is run."""

import math
import operator
from collections.abc import Iterable
from numbers import Integral
from random import Random
from typing import Any, NamedTuple

import numpy as np

from hubsolver.core.errors import Misuse, UserCodeError
from hubsolver.core.functions.loading import failure_of
from hubsolver.core.functions.parameters import Parameters, bound
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.notes import StopReason
from hubsolver.core.solution import Hubs, Solution, closed, opened
from hubsolver.models.evaluator import Evaluator
from hubsolver.models.state import SearchState, Stop, improves

MOST_REVISITS = 10_000  # In a row. They cost no evaluation, so no cap would ever end them.
MOST_COUNTED = 10**15  # Evaluations, in one search.
REVISIT_WORK = 2e-6  # nominal seconds
GRACE = 0.05  # The share of its time limit, and the seconds, by which a solver may be late.


class Ended(BaseException):
    """Ends a user's function. It is no Exception, so that `except Exception` there lets it pass."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


class Remaining(NamedTuple):
    """What is left of the limits. Each is None where there is no such limit."""

    evaluations: int | None
    seconds: float | None


class Search:
    """What a solver's function is given as its first argument. Users do not make one.

    Attributes:
        problem: The `Problem`. Its instance's arrays are read-only.
        sites: An array of the indices of the nodes that may open. Existing hubs are always open,
            and are never listed.
        p: How many to open: a number, or "free".
        rng: A NumPy generator, seeded for this solve.

    Example:
        >>> def sample(search, tries=100):
        ...     for _ in range(tries):
        ...         search.cost(search.rng.choice(search.sites, search.p, replace=False))
        >>> problem = hubsolver.Problem(hubsolver.generate(20), p=3)
        >>> hubsolver.solve(problem, hubsolver.Settings(solver=sample)).stop_reason
        'returned'
    """

    def __init__(self, evaluator: Evaluator, state: SearchState, seed: int) -> None:
        problem = evaluator.problem
        assert problem.p is not None
        self.problem = problem
        self.sites = np.array(problem.candidates, dtype=np.int64)
        self.sites.flags.writeable = False
        self.p = problem.p
        self.rng = np.random.default_rng(abs(seed))
        self._evaluator = evaluator
        self._state = state
        self._allowed = frozenset(problem.candidates)
        self._descend = evaluator.local_search(state, Random(seed))
        self._other_sizes: dict[Hubs, float] = {}
        self._revisits = 0
        self._given: dict[Hubs, dict[int, float]] = {}  # Costs, by the hash of a given allocation.
        self._fault: str | None = None  # Of the last allocation that was not allowed.

    @property
    def remaining(self) -> Remaining:
        """What is left of `max_evaluations` and `time_limit`, as `.evaluations` and `.seconds`.

        Each is None where there is no such limit.
        """
        state = self._state
        seconds = max(state.time_limit - state.seconds, 0.0)
        return Remaining(state.evaluations_left, seconds if seconds < math.inf else None)

    def cost(self, hubs: Iterable[int], allocation: Iterable[int] | None = None) -> float:
        """The cost of opening the nodes with these indices. The best set evaluated is kept.

        A set counts as one evaluation, however often it is evaluated. One of another size than `p`
        may be evaluated, but is no answer. When `max_evaluations` or `time_limit` is spent, this
        ends the solver's function by an exception.

        Under single allocation, `allocation` may give each node's hub as an index. It is evaluated
        as given. If it breaks a capacity or the cover, its cost is infinite.
        """
        chosen = self._checked(hubs)
        try:
            if allocation is None:
                return self._evaluate(chosen)
            return self._evaluate_given(Solution(chosen, self._allocation(chosen, allocation)))
        except Stop as stop:
            raise Ended(stop.reason) from None

    def swaps(self, hubs: Iterable[int], site: int) -> np.ndarray:
        """The costs with `site` in the place of each of `hubs`, in their order.

        It counts as `len(hubs)` evaluations, and the best of the sets is kept. Under multiple
        allocation, calls with the same `hubs` in a row are many times faster than `cost`.
        """
        listed = list(hubs)
        chosen = self._checked(listed)
        (site,) = self._checked([site])
        if site in chosen:
            raise Misuse(f"site {site} is among the hubs already")
        if not chosen:
            return np.empty(0)
        evaluator = self._evaluator
        self._spend(len(chosen), evaluator.work_of_swap_costs(chosen))
        costs = evaluator.swap_costs(chosen, site)
        if self._is_answer(chosen) and improves(costs.min(), self._state.best_cost):
            best = opened(closed(chosen, int(costs.argmin())), site)
            self._state.record(*evaluator.complete(best))
        return costs[[chosen.index(hub) for hub in listed]]

    def count(self, n: int) -> None:
        """Counts `n` evaluations that the solver has made itself.

        If that passes a limit, it ends the function, as `cost` does. So report the best hubs to
        `cost` first.
        """
        if not isinstance(n, Integral) or n < 0:
            raise Misuse(f"count takes a whole number of 0 or more, not {n!r}")
        state = self._state
        if n > MOST_COUNTED - state.evaluations:
            raise Misuse(f"count passes the limit of {MOST_COUNTED:.0e} evaluations")
        typical = tuple(range(self.p if isinstance(self.p, int) else 3))
        left = state.evaluations_left
        counted = int(n if left is None else min(n, max(left, 0)))
        state.evaluations += counted
        state.work += counted * self._evaluator.work_to_evaluate(typical)
        if counted < n:
            raise Ended(StopReason.EVALUATIONS)
        self._spend(0, 0)

    def _spend(self, evaluations: int, work: float) -> None:
        """A first set of swaps may be evaluated whatever the limits, but never counts beyond."""
        state = self._state
        try:
            state.spend(evaluations, work, even_without_answer=state.evaluations > 0)
        except Stop as stop:
            raise Ended(stop.reason) from None
        state.evaluations += min(state.evaluations_left or 0, 0)

    def improve(self, hubs: Iterable[int]) -> list[int]:
        """The hubs that the built-in local search reaches from these. It counts as `cost` does."""
        chosen = self._answer(hubs)
        try:
            self._evaluate(chosen)
            return list(self._descend(chosen))
        except Stop as stop:
            raise Ended(stop.reason) from None

    def _evaluate(self, hubs: Hubs) -> float:
        state = self._state
        is_answer = self._is_answer(hubs)
        known = (state.costs if is_answer else self._other_sizes).get(hubs)
        if known is not None:
            return self._revisited(known)
        self._revisits = 0
        if is_answer:
            return self._evaluator.evaluate(state, hubs)
        state.spend(1, self._evaluator.work_to_evaluate(hubs), even_without_answer=True)
        self._other_sizes[hubs] = self._evaluator.complete(hubs)[1]
        return self._other_sizes[hubs]

    def _revisited(self, cost: float) -> float:
        self._revisits += 1
        if self._revisits > MOST_REVISITS:
            raise Stop(StopReason.REPEATING)
        self._state.work += REVISIT_WORK
        self._state.check()
        return cost

    def _evaluate_given(self, solution: Solution) -> float:
        assert solution.allocation is not None
        evaluator = self._evaluator
        known = self._given.setdefault(solution.hubs, {})
        key = hash(solution.allocation.tobytes())
        if key in known:
            return self._revisited(known[key])
        self._revisits = 0
        work = evaluator.work_to_evaluate(solution.hubs)
        self._state.spend(1, work, even_without_answer=self._state.evaluations > 0)
        fault = evaluator.fault_in(solution)
        self._fault = fault or self._fault
        known[key] = math.inf if fault else evaluator.network(solution).cost
        if not fault and self._is_answer(solution.hubs):
            self._state.offer(solution, known[key], is_given=True)
        return known[key]

    def _allocation(self, hubs: Hubs, allocation: Any) -> np.ndarray:
        if not self.problem.allocates:
            raise Misuse("an allocation can be given only under single allocation")
        n = self.problem.instance.n
        given = np.array(allocation if isinstance(allocation, np.ndarray) else list(allocation))
        if given.shape != (n,) or given.dtype.kind not in "iu" or isinstance(allocation, dict):
            raise Misuse(f"an allocation is a sequence of {n} indices, one for each node's hub")
        members = [*self.problem.frozen, *hubs]
        for node in np.flatnonzero(~np.isin(given, members)):
            raise Misuse(f"node {node} is allocated to {given[node]}, which is not an open hub")
        for hub in members:
            if given[hub] != hub:
                raise Misuse(f"the hub {hub} must be allocated to itself, not to {given[hub]}")
        return given.astype(np.int64)

    def _is_answer(self, hubs: Hubs) -> bool:
        if self.p == "free":
            return bool(hubs) or not self.problem.needs_new_hub
        return len(hubs) == self.p

    def _checked(self, hubs: Any) -> Hubs:
        try:
            listed = hubs.tolist() if isinstance(hubs, np.ndarray) else hubs
            chosen = sorted(map(operator.index, listed))
        except TypeError:
            raise Misuse(f"hubs are indices from search.sites, not {hubs!r:.80}") from None
        if len(self._allowed.intersection(chosen)) < len(chosen):
            raise Misuse(self._fault_in(chosen))
        return tuple(chosen)

    def _fault_in(self, hubs: list[int]) -> str:
        site = next(hub for hub in hubs if hub not in self._allowed or hubs.count(hub) > 1)
        if site in self._allowed:
            return f"site {site} is repeated"
        nodes = self.problem.instance.nodes
        if not 0 <= site < len(nodes):
            return f"there is no site {site}: indices run from 0 to {len(nodes) - 1}"
        why = "is a hub already" if site in self.problem.frozen else "may not become a hub"
        return f"site {site} ({nodes[site]!r}) {why}, so it is not in search.sites"

    def _answer(self, hubs: Any) -> Hubs:
        chosen = self._checked(hubs)
        if not self._is_answer(chosen):
            wanted = "at least 1 is needed" if self.p == "free" else f"p is {self.p}"
            raise Misuse(f"the count of hubs is {len(chosen)}, but {wanted}")
        return chosen


def run_solver(
    evaluator: Evaluator,
    state: SearchState,
    solver: UserFunction,
    parameters: Parameters,
    seed: int,
) -> StopReason:
    """Calls the solver. The answer is in `state`. Raises UserCodeError if there is none."""
    search = Search(evaluator, state, seed)
    reason = StopReason.RETURNED
    returned = None
    with bound(solver, parameters) as function:
        try:
            returned = function(search)
        except Ended as end:
            reason = end.reason
        except (Exception, SystemExit) as error:
            raise failure_of(solver, error) from error
    if state.seconds > state.time_limit * (1 + GRACE) + GRACE:
        reason = StopReason.OVERRUN
    # An answer counts as it stood at the limit, unless there was none by then.
    if returned is not None and not (reason is StopReason.OVERRUN and state.curve):
        try:
            hubs = search._answer(returned)
        except Misuse as fault:
            raise UserCodeError(f"its answer is not allowed: {fault}", solver.label) from None
        if hubs not in state.costs and hubs not in search._given:
            state.count_answer(evaluator.work_to_evaluate(hubs))
            state.record(*evaluator.complete(hubs))
    if not state.curve:
        size = "any" if search.p == "free" else f"a set of p={search.p}"
        cause = f"it gave no answer: it neither evaluated nor returned {size} hubs"
        if state.costs:
            cause = f"{evaluator.problem.model} allows none of its hub sets"
        elif search._fault:
            cause = f"none of its allocations is allowed. In the last, {search._fault}"
        elif reason is StopReason.OVERRUN:
            cause = f"it overran its time limit of {state.time_limit:g} s, and gave no answer"
        raise UserCodeError(cause, solver.label)
    if evaluator.cover and (left_out := evaluator.cover.left_out(state.best.hubs)):
        raise UserCodeError(f"its best hubs do not cover: {left_out}", solver.label)
    return reason
