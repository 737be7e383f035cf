"""The genetic operators.

A chromosome is one bit a node, kept as the positions of its ones. Existing hubs and barred nodes
have no bit to flip: only candidates ever appear in it.
"""

from bisect import bisect_left
from functools import cache
from itertools import accumulate
from random import Random

from hubsolver.problem import Problem
from hubsolver.settings import Settings
from hubsolver.solution import Hubs, closed, opened

SPARSE = 3  # With a free number, a starting chromosome opens this many hubs on average.


def starting_population(problem: Problem, settings: Settings, rng: Random) -> list[Hubs]:
    """Distinct chromosomes, fewer than the population if the problem has few."""
    found: dict[Hubs, None] = {}
    if problem.p == "free" and not problem.needs_new_hub:
        found[()] = None
    for _ in range(10 * settings.population):
        if len(found) < settings.population:
            found[_random_chromosome(problem, settings, rng)] = None
    return list(found)


def _random_chromosome(problem: Problem, settings: Settings, rng: Random) -> Hubs:
    nodes, p = problem.candidates, problem.p
    if not isinstance(p, int):
        p = min(rng.randint(1, 2 * SPARSE - 1), len(nodes))
    elif settings.start == "paper" and not problem.frozen:
        hubs = {node for node in nodes if rng.random() < p / len(nodes)}
        for node in reversed(nodes):
            if len(hubs) < p:
                hubs.add(node)
            elif len(hubs) > p:
                hubs.discard(node)
        return tuple(sorted(hubs))
    return tuple(sorted(rng.sample(nodes, p)))


@cache
def _wheel(size: int) -> list[int]:
    return list(accumulate(range(size, 0, -1)))


def select(ranked: list[Hubs], rng: Random) -> list[Hubs]:
    """Two parents by roulette wheel: of n chromosomes the best weighs n, the worst 1."""
    return rng.choices(ranked, cum_weights=_wheel(len(ranked)), k=2)


def cross(problem: Problem, mother: Hubs, father: Hubs, rng: Random) -> list[Hubs]:
    """The two offspring of a one-point crossover, restored at random to a fixed number of hubs."""
    point = rng.randrange(1, problem.instance.n)
    a, b = bisect_left(mother, point), bisect_left(father, point)
    offspring = mother[:a] + father[b:], father[:b] + mother[a:]
    return [_restored(problem, hubs, rng) for hubs in offspring]


def _restored(problem: Problem, hubs: Hubs, rng: Random) -> Hubs:
    least, most = (problem.p, problem.p) if isinstance(problem.p, int) else (0, len(hubs) + 1)
    while len(hubs) > most:
        hubs = closed(hubs, rng.randrange(len(hubs)))
    while len(hubs) < least or (not hubs and problem.needs_new_hub):
        hubs = opened(hubs, _spoke(problem, hubs, rng))
    return hubs


def mutate(problem: Problem, hubs: Hubs, rng: Random) -> Hubs:
    """Moves a hub or, with a free number, may open or close one instead."""
    room = len(hubs) < len(problem.candidates)
    moves = ["move"] if hubs and room else []
    if problem.p == "free":
        if room:
            moves.append("open")
        if len(hubs) > (1 if problem.needs_new_hub else 0):
            moves.append("close")
    move = rng.choice(moves) if moves else None
    kept = closed(hubs, rng.randrange(len(hubs))) if move in ("move", "close") else hubs
    return opened(kept, _spoke(problem, hubs, rng)) if move in ("move", "open") else kept


def _spoke(problem: Problem, hubs: Hubs, rng: Random) -> int:
    while (node := rng.choice(problem.candidates)) in hubs:
        pass
    return node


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
