"""The evaluator of a user's cost model, which is a Python function."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from numbers import Real
from random import Random
from typing import Any, NamedTuple

import numpy as np

from hubsolver.core.errors import Impossible, Misuse, UserCodeError
from hubsolver.core.functions.loading import failure_of
from hubsolver.core.functions.parameters import bound
from hubsolver.core.generator import generate
from hubsolver.core.network import Network
from hubsolver.core.problem import Problem
from hubsolver.core.reserved import is_reserved
from hubsolver.core.solution import Hubs, Solution, closed, opened
from hubsolver.models.evaluator import Evaluator
from hubsolver.models.state import SearchState, improves

WORK = 1e-3  # Of any evaluation, so that a search's work is a count of those.


class Answer(NamedTuple):
    cost: float
    metrics: dict[str, float]


class OwnEvaluator(Evaluator):
    ceiling = 1e100

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        (self._model,) = problem.functions
        self._parameters = problem.model_parameters or {}
        self._function: Callable[..., Any] | None = None  # While it is loaded.
        self._names = {"cost"}  # Those that have been checked.
        self._last: dict[Hubs, Answer] = {}  # The answer of the last search.

    @contextmanager
    def using(self, threads: int) -> Iterator[None]:
        try:
            with bound(self._model, self._parameters) as self._function:
                yield
        finally:
            self._function = None

    def load(self, local_search: bool) -> None:
        _load_routes()

    def _ask(self, hubs: Hubs) -> Answer:
        if not self._function:
            with self.using(1):
                return self._ask(hubs)
        members = sorted((*self.problem.frozen, *hubs))
        try:
            return self._checked(self._function(self.problem, np.array(members, dtype=np.int64)))
        except (Exception, SystemExit) as error:
            if not members:  # A model that cannot cope with no hub at all needs one.
                return Answer(math.inf, {})
            raise failure_of(self._model, error) from error

    def _checked(self, returned: Any) -> Answer:
        if not isinstance(returned, Mapping):
            returned = {"cost": returned}
        if "cost" not in returned:
            raise Misuse(f"it must return a cost, but its keys are {list(returned)!r:.80}")
        cost = _number("cost", returned["cost"])
        if cost == math.inf:
            return Answer(cost, {})
        metrics = {name: _number(name, value) for name, value in returned.items()}
        for name in metrics.keys() - self._names:
            if not isinstance(name, str) or not re.fullmatch(r"\w[\w .-]{0,99}", name):
                raise Misuse(
                    f"a number's name may have letters, digits and _ . -, not {name!r:.80}"
                )
            if is_reserved(name) or name in self._parameters:
                raise Misuse(f"it returned a number called {name!r}, and that name is reserved")
            self._names.add(name)
        for name, value in metrics.items():
            if not abs(value) < self.ceiling:
                raise Misuse(f"it returned {value} as its {name}")
        return Answer(metrics.pop("cost"), metrics)

    def complete(self, hubs: Hubs) -> tuple[Solution, float]:
        return Solution(hubs), self.penalty(hubs) or self._ask(hubs).cost

    def work_to_evaluate(self, hubs: Hubs) -> float:
        return WORK

    def network(self, solution: Solution) -> Network:
        problem = self.problem
        cost, metrics = self._last.get(solution.hubs) or self._ask(solution.hubs)
        names = problem.instance.names(sorted((*problem.frozen, *solution.hubs)))
        if cost == math.inf:
            which = f"the hubs {', '.join(names)}" if names else "a network without hubs"
            raise Impossible(f"{self._model} does not allow {which}", problem.instance.source)
        return Network(problem, names, cost, metrics=metrics)

    def finish(self, state: SearchState, hurried: bool) -> None:
        """Asks for the best hubs once more, to find out if the model's costs are random."""
        if not state.has_network:
            return
        again = self._ask(state.best.hubs)
        if not math.isclose(again.cost, state.best_cost):
            raise two_costs(self._model.label, state.best_cost, again.cost)
        self._last = {state.best.hubs: again}

    def local_search(self, state: SearchState, rng: Random) -> Callable[[Hubs], Hubs]:
        return partial(self._descend, state, rng)

    def _descend(self, state: SearchState, rng: Random, hubs: Hubs) -> Hubs:
        """Goes round the sites and makes any move that gains, until a whole round finds none.

        A site takes the place of its nearest hub first, which finds most gains for few evaluations.
        """
        sites = rng.sample(self.problem.candidates, len(self.problem.candidates))
        for is_thorough in (False, True):
            turn = 0
            in_vain = 0
            while in_vain < len(sites):
                in_vain += 1
                for moved in self._moves(hubs, sites[turn % len(sites)], is_thorough):
                    if improves(self.evaluate(state, moved), state.costs[hubs]):
                        hubs = moved
                        in_vain = 0
                        break
                turn += 1
        return hubs

    def _moves(self, hubs: Hubs, site: int, is_thorough: bool) -> Iterator[Hubs]:
        is_free = self.problem.p == "free"
        if site in hubs:
            if is_free:
                yield closed(hubs, hubs.index(site))
            return
        km = self.problem.instance.distance[site]
        places = sorted(range(len(hubs)), key=lambda index: km[hubs[index]])
        for index in places if is_thorough else places[:1]:
            yield opened(closed(hubs, index), site)
        if is_free:
            yield opened(hubs, site)


def two_costs(model: str, one: float, other: float) -> UserCodeError:
    return UserCodeError(
        f"it gave two costs for the same hubs, {one:,.12g} and {other:,.12g}. "
        "If it draws random numbers, give them a fixed seed in each call",
        model,
    )


def _number(name: object, value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, Real) or isinstance(value, bool):
        raise Misuse(f"its {name} must be a number, not {value!r:.80}")
    return float(value)


@cache
def _load_routes() -> None:
    """Compiles what `Problem.network` needs, which must not count as the model's time."""
    Problem(generate(5)).network([0])
