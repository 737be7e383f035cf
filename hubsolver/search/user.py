"""What a user's solver is given, and how it is run."""

import operator
from collections.abc import Iterable
from random import Random
from typing import Any

import numpy as np

from hubsolver.core.errors import SolverError
from hubsolver.core.notes import StopReason
from hubsolver.core.solution import Hubs
from hubsolver.models.evaluator import Evaluator
from hubsolver.models.state import SearchState, Stop
from hubsolver.search.loading import loaded, users_traceback
from hubsolver.search.parameters import Parameters, arguments
from hubsolver.search.source import Solver

MOST_REVISITS = 10_000  # In a row. They cost no evaluation, so no cap would ever end them.
REVISIT_WORK = 2e-6  # nominal seconds


class _Ended(BaseException):
    """Ends a user's function. It is no Exception, so that `except Exception` there lets it pass."""

    def __init__(self, reason: StopReason) -> None:
        self.reason = reason


class _Misuse(ValueError):
    """Hubs that are not allowed."""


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

    def cost(self, hubs: Iterable[int]) -> float:
        """The cost of opening the nodes with these indices. The best set evaluated is kept.

        A set counts as one evaluation, however often it is evaluated. One of another size than `p`
        may be evaluated, but is no answer. When `max_evaluations` or `time_limit` is spent, this
        ends the solver's function by an exception.
        """
        chosen = self._checked(hubs)
        try:
            return self._evaluate(chosen)
        except Stop as stop:
            raise _Ended(stop.reason) from None

    def improve(self, hubs: Iterable[int]) -> list[int]:
        """The hubs that the built-in local search reaches from these. It counts as `cost` does."""
        chosen = self._answer(hubs)
        try:
            self._evaluate(chosen)
            return list(self._descend(chosen))
        except Stop as stop:
            raise _Ended(stop.reason) from None

    def _evaluate(self, hubs: Hubs) -> float:
        state = self._state
        is_answer = self._is_answer(hubs)
        known = (state.costs if is_answer else self._other_sizes).get(hubs)
        if known is not None:
            self._revisits += 1
            if self._revisits > MOST_REVISITS:
                raise Stop(StopReason.REPEATING)
            state.work += REVISIT_WORK
            state.check()
            return known
        self._revisits = 0
        if is_answer:
            return self._evaluator.evaluate(state, hubs)
        state.spend(1, self._evaluator.work_to_evaluate(hubs), even_without_answer=True)
        self._other_sizes[hubs] = self._evaluator.complete(hubs)[1]
        return self._other_sizes[hubs]

    def _is_answer(self, hubs: Hubs) -> bool:
        if self.p == "free":
            return bool(hubs) or not self.problem.needs_new_hub
        return len(hubs) == self.p

    def _checked(self, hubs: Any) -> Hubs:
        try:
            listed = hubs.tolist() if isinstance(hubs, np.ndarray) else hubs
            chosen = sorted(map(operator.index, listed))
        except TypeError:
            raise _Misuse(f"hubs are indices from search.sites, not {hubs!r:.80}") from None
        if len(self._allowed.intersection(chosen)) < len(chosen):
            raise _Misuse(self._fault_in(chosen))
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
            raise _Misuse(f"the count of hubs is {len(chosen)}, but {wanted}")
        return chosen


def run_solver(
    evaluator: Evaluator, state: SearchState, solver: Solver, parameters: Parameters, seed: int
) -> StopReason:
    """Calls the user's function. The answer is in `state`. Raises SolverError if there is none."""
    search = Search(evaluator, state, seed)
    reason = StopReason.RETURNED
    returned = None
    with loaded(solver) as function:
        keywords = arguments(solver, function, parameters)
        try:
            returned = function(search, **keywords)
        except _Ended as end:
            reason = end.reason
        except (Exception, SystemExit) as error:
            raise SolverError(_cause(error), solver.name, users_traceback(error)) from error
    if returned is not None:
        try:
            hubs = search._answer(returned)
        except _Misuse as fault:
            raise SolverError(f"its answer is not allowed: {fault}", solver.name) from None
        if hubs not in state.costs:
            state.count_answer(evaluator.work_to_evaluate(hubs))
            state.record(*evaluator.complete(hubs))
    if not state.curve:
        size = "any" if search.p == "free" else f"a set of p={search.p}"
        cause = f"it gave no answer: it neither evaluated nor returned {size} hubs"
        raise SolverError(cause, solver.name)
    if evaluator.cover and (left_out := evaluator.cover.left_out(state.best.hubs)):
        raise SolverError(f"its best hubs do not cover: {left_out}", solver.name)
    return reason


def _cause(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"it called sys.exit({error.code!r})"
    if isinstance(error, _Misuse):
        return str(error)
    return f"{type(error).__name__}: {error!s:.300}"
