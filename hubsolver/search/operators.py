"""The genetic operators.

A chromosome is one bit a node, kept as the positions of its ones. Existing hubs and barred nodes
have no bit to flip: only candidates ever appear in it.
"""

from bisect import bisect, bisect_left
from functools import cache
from itertools import accumulate
from random import Random

from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs, closed, opened
from hubsolver.search.settings import Settings

SPARSE = 3  # With a free number, a starting chromosome opens this many hubs on average.


class Breeder:
    """Makes chromosomes. Stored results rest on the order in which it draws random numbers."""

    def __init__(self, problem: Problem, settings: Settings, rng: Random) -> None:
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

    def offspring(self, ranked: list[Hubs], count: int) -> list[Hubs]:
        """Parents are drawn by roulette wheel: of n chromosomes the best weighs n, the worst 1."""
        settings = self._settings
        random = self._rng.random
        wheel = _wheel(len(ranked))
        last = len(ranked) - 1
        found: list[Hubs] = []
        while len(found) < count:
            pair = (
                ranked[bisect(wheel, random() * wheel[last], 0, last)],
                ranked[bisect(wheel, random() * wheel[last], 0, last)],
            )
            if random() < settings.crossover:
                pair = self._cross(*pair)
            for child in pair[: count - len(found)]:
                if random() < settings.mutation:
                    for _ in range(settings.moves):
                        child = self._mutate(child)
                found.append(child)
        return found

    def _below(self, limit: int) -> int:
        """Draws as `Random.randrange` does, in a third of its time."""
        while (value := self._rng.getrandbits(limit.bit_length())) >= limit:
            pass
        return value

    def _cross(self, mother: Hubs, father: Hubs) -> tuple[Hubs, Hubs]:
        """One-point crossover. A fixed number of hubs is then restored at random."""
        point = 1 + self._below(self._n - 1)
        if mother == father:
            return mother, father
        a = bisect_left(mother, point)
        b = bisect_left(father, point)
        return self.restored(mother[:a] + father[b:]), self.restored(father[:b] + mother[a:])

    def restored(self, hubs: Hubs) -> Hubs:
        while len(hubs) > self._most:
            hubs = closed(hubs, self._below(len(hubs)))
        while len(hubs) < self._least:
            hubs = opened(hubs, self._spoke(hubs))
        return hubs

    def _mutate(self, hubs: Hubs) -> Hubs:
        """Moves a hub or, with a free number, may open or close one instead."""
        moves = ["move"] if 0 < len(hubs) < len(self._nodes) else []
        if len(hubs) < self._most:
            moves.append("open")
        if len(hubs) > self._least:
            moves.append("close")
        if not moves:
            return hubs
        move = moves[self._below(len(moves))]
        kept = hubs if move == "open" else closed(hubs, self._below(len(hubs)))
        return kept if move == "close" else opened(kept, self._spoke(hubs))

    def _spoke(self, hubs: Hubs) -> int:
        while (node := self._nodes[self._below(len(self._nodes))]) in hubs:
            pass
        return node


@cache
def _wheel(size: int) -> list[int]:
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
