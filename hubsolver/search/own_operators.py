"""Calls a user's genetic operators, and checks what they return."""

import operator
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from random import Random
from typing import Any

import numpy as np

from hubsolver.core.errors import Misuse
from hubsolver.core.functions.loading import failure_of
from hubsolver.core.functions.parameters import bound
from hubsolver.core.functions.source import UserFunction
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs
from hubsolver.search.settings import Settings

Loaded = dict[str, tuple[UserFunction, Callable[..., Any]]]  # By role.


class OwnOperators:
    def __init__(self, problem: Problem, functions: Loaded, rng: Random) -> None:
        self._problem = problem
        self._functions = functions
        if functions:  # Otherwise no random number may be drawn.
            self._rng = np.random.default_rng(rng.getrandbits(64))
            self._candidates = frozenset(problem.candidates)

    def __contains__(self, role: str) -> bool:
        return role in self._functions

    @contextmanager
    def _calling(self, role: str) -> Iterator[Callable[..., Any]]:
        user, function = self._functions[role]
        try:
            yield function
        except (Exception, SystemExit) as error:
            raise failure_of(user, error) from error

    def select(self, costs: list[float]) -> int:
        with self._calling("selection") as function:
            index = function(self._rng, np.array(costs))
            if not isinstance(index, int | np.integer) or not 0 <= index < len(costs):
                raise Misuse(f"it must return an index below {len(costs)}, not {index!r:.80}")
            return int(index)

    def cross(self, mother: Hubs, father: Hubs) -> tuple[Hubs, Hubs]:
        with self._calling("crossover_operator") as function:
            children = function(self._problem, self._rng, list(mother), list(father))
            if not hasattr(children, "__len__") or len(children) != 2:
                raise Misuse(f"it must return two lists of hubs, not {children!r:.80}")
            first, second = map(self._hubs, children)
            return first, second

    def mutate(self, hubs: Hubs) -> Hubs:
        with self._calling("mutation_operator") as function:
            return self._hubs(function(self._problem, self._rng, list(hubs)))

    def _hubs(self, returned: Any) -> Hubs:
        """Without repeats, and without the nodes that may not become a new hub."""
        n = self._problem.instance.n
        try:
            nodes = set(map(operator.index, returned))
        except TypeError:
            nodes = {-1}
        if not all(0 <= node < n for node in nodes):
            raise Misuse(f"hubs are a list of indices from 0 to {n - 1}, not {returned!r:.80}")
        return tuple(sorted(nodes & self._candidates))


@contextmanager
def own_operators(problem: Problem, settings: Settings, rng: Random) -> Iterator[OwnOperators]:
    with ExitStack() as stack:
        functions = {
            each.role: (each, stack.enter_context(bound(each, settings.parameters)))
            for each in settings.functions
        }
        yield OwnOperators(problem, functions, rng)
