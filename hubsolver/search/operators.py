"""The genetic operators.

A chromosome is one bit a node, kept as the positions of its ones. Existing hubs and barred nodes
have no bit to flip: only candidates ever appear in it.
"""

from bisect import bisect, bisect_left
from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import accumulate, islice
from random import Random

from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs, closed, opened
from hubsolver.search.own_operators import OwnOperators
from hubsolver.search.settings import Settings

SPARSE = 3  # With a free number, a starting chromosome opens this many hubs on average.
NEARBY = 8  # The closed candidates to one of which a hub moves under `nearby`.


class Breeder:
    """Makes chromosomes. Stored results rest on the order in which it draws random numbers."""

    def __init__(
        self, problem: Problem, settings: Settings, rng: Random, own: OwnOperators | None = None
    ) -> None:
        self._own = own or OwnOperators(problem, {}, rng)
        self._nearest: dict[int, list[int]] = {}
        self._problem = problem
        self._settings = settings
        self._rng = rng
        self._nodes = problem.candidates
        self._n = problem.instance.n
        self._free = not isinstance(problem.p, int)
        self._least = 1 if problem.needs_new_hub else 0
        self._most = len(self._nodes)
        if isinstance(problem.p, int):
            self._least = self._most = problem.p

    def starting_population(self) -> list[Hubs]:
        """Distinct chromosomes, fewer than the population if the problem has few."""
        found: dict[Hubs, None] = {(): None} if self._free and not self._least else {}
        for _ in range(10 * self._settings.population):
            if len(found) < self._settings.population:
                found[self._random_chromosome()] = None
        return list(found)

    def _random_chromosome(self) -> Hubs:
        nodes = self._nodes
        p = self._most
        rng = self._rng
        if self._free:
            p = min(rng.randint(1, 2 * SPARSE - 1), len(nodes))
        elif self._settings.start == "paper" and not self._problem.frozen:
            hubs = {node for node in nodes if rng.random() < p / len(nodes)}
            for node in reversed(nodes):
                if len(hubs) < p:
                    hubs.add(node)
                elif len(hubs) > p:
                    hubs.discard(node)
            return tuple(sorted(hubs))
        return tuple(sorted(rng.sample(nodes, p)))

    def offspring(self, ranked: list[Hubs], costs: Mapping[Hubs, float], count: int) -> list[Hubs]:
        settings = self._settings
        random = self._rng.random
        select = self._selection(ranked, costs)
        found: list[Hubs] = []
        while len(found) < count:
            pair = ranked[select()], ranked[select()]
            if random() < settings.crossover:
                pair = self._cross(*pair)
            for child in pair[: count - len(found)]:
                if random() < settings.mutation:
                    for _ in range(settings.moves):
                        child = self._mutate(child)
                found.append(child)
        return found

    def _selection(self, ranked: list[Hubs], costs: Mapping[Hubs, float]) -> Callable[[], int]:
        """A function that draws a parent's rank."""
        size = len(ranked)
        if "selection" in self._own:
            return partial(self._own.select, [costs[hubs] for hubs in ranked])
        if self._settings.selection == "tournament":
            return lambda: min(self._below(size) for _ in range(self._settings.tournament_size))
        random = self._rng.random
        wheel = _wheel(size)
        return lambda: bisect(wheel, random() * wheel[-1], 0, size - 1)

    def _below(self, limit: int) -> int:
        """Draws as `Random.randrange` does, in a third of its time."""
        while (value := self._rng.getrandbits(limit.bit_length())) >= limit:
            pass
        return value

    def _cross(self, mother: Hubs, father: Hubs) -> tuple[Hubs, Hubs]:
        """A fixed number of hubs is restored at random."""
        if "crossover_operator" in self._own:
            first, second = self._own.cross(mother, father)
        elif self._settings.crossover_operator == "uniform":
            differing = sorted({*mother} ^ {*father})
            swapped = {node for node in differing if self._rng.random() < 0.5}
            first, second = (tuple(sorted({*each} ^ swapped)) for each in (mother, father))
        else:
            point = 1 + self._below(self._n - 1)
            first, second = _with_tails_swapped(mother, father, point)
            if self._settings.crossover_operator == "two_point" and self._n > 2:
                other = 1 + self._below(self._n - 2)
                first, second = _with_tails_swapped(first, second, other + (other >= point))
        return self.restored(first), self.restored(second)

    def restored(self, hubs: Hubs) -> Hubs:
        while len(hubs) > self._most:
            hubs = closed(hubs, self._below(len(hubs)))
        while len(hubs) < self._least:
            hubs = opened(hubs, self._spoke(hubs))
        return hubs

    def _mutate(self, hubs: Hubs) -> Hubs:
        """Moves a hub or, with a free number, may open or close one instead."""
        if "mutation_operator" in self._own:
            return self.restored(self._own.mutate(hubs))
        moves = ["move"] if 0 < len(hubs) < len(self._nodes) else []
        if len(hubs) < self._most:
            moves.append("open")
        if len(hubs) > self._least:
            moves.append("close")
        if not moves:
            return hubs
        move = moves[self._below(len(moves))]
        if move == "open":
            return opened(hubs, self._spoke(hubs))
        index = self._below(len(hubs))
        if move == "close":
            return closed(hubs, index)
        if self._settings.mutation_operator == "nearby":
            return opened(closed(hubs, index), self._spoke_near(hubs[index], hubs))
        return opened(closed(hubs, index), self._spoke(hubs))

    def _spoke_near(self, hub: int, hubs: Hubs) -> int:
        if hub not in self._nearest:
            km = self._problem.instance.distance[hub].tolist()
            self._nearest[hub] = sorted(self._nodes, key=km.__getitem__)
        near = list(islice((node for node in self._nearest[hub] if node not in hubs), NEARBY))
        return near[self._below(len(near))]

    def _spoke(self, hubs: Hubs) -> int:
        while (node := self._nodes[self._below(len(self._nodes))]) in hubs:
            pass
        return node


def _with_tails_swapped(mother: Hubs, father: Hubs, point: int) -> tuple[Hubs, Hubs]:
    a = bisect_left(mother, point)
    b = bisect_left(father, point)
    return mother[:a] + father[b:], father[:b] + mother[a:]


@cache
def _wheel(size: int) -> list[int]:
    """A roulette wheel on which the best of n chromosomes weighs n, and the worst 1."""
    return list(accumulate(range(size, 0, -1)))


def spaced(ranked: list[Hubs], spacing: int) -> list[Hubs]:
    """`ranked` without those that differ from a better one in fewer than `spacing` hubs."""
    if spacing == 1:
        return ranked
    kept: dict[Hubs, set[int]] = {}
    for hubs in ranked:
        own = set(hubs)
        if all(max(len(own - other), len(other - own)) >= spacing for other in kept.values()):
            kept[hubs] = own
    return list(kept)
