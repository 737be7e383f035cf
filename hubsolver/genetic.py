"""The genetic algorithm: one loop for GA1, GA2 and the memetic search."""

from random import Random

from hubsolver import operators
from hubsolver.problem import Problem
from hubsolver.settings import Settings
from hubsolver.solution import Hubs
from hubsolver.state import SearchState, Stop


def evolve(state: SearchState, settings: Settings, rng: Random) -> None:
    """Searches until a stopping rule raises Stop. The answer is in `state`."""
    problem, descend = state.pricer.problem, state.pricer.local_search(state, rng)
    survivors = min(
        max(round(settings.population * settings.survivors), 1), settings.population - 1
    )

    def improved(chromosome: Hubs) -> Hubs:
        if settings.effort and state.evaluations >= settings.effort:
            raise Stop("effort")
        state.price(chromosome)
        if settings.method != "ga" and rng.random() < settings.local_search:
            return descend(chromosome)
        return chromosome

    def ranked(chromosomes: list[Hubs]) -> list[Hubs]:
        distinct = sorted(dict.fromkeys(chromosomes), key=state.costs.__getitem__)
        return operators.spaced(distinct, settings.spacing)

    population = ranked(
        [improved(c) for c in operators.starting_population(problem, settings, rng)]
    )
    stagnant = 0
    for _ in range(settings.iterations):
        state.check()
        best = state.best.hubs
        offspring = _breed(problem, settings, population, settings.population - survivors, rng)
        population = ranked(population[:survivors] + [improved(child) for child in offspring])
        stagnant = stagnant + 1 if state.best.hubs == best else 0
        if stagnant == settings.stagnation:
            raise Stop("stagnation")
    raise Stop("iterations")


def _breed(
    problem: Problem, settings: Settings, ranked: list[Hubs], count: int, rng: Random
) -> list[Hubs]:
    offspring: list[Hubs] = []
    while len(offspring) < count:
        pair = operators.select(ranked, rng)
        if rng.random() < settings.crossover:
            pair = operators.cross(problem, pair[0], pair[1], rng)
        for child in pair[: count - len(offspring)]:
            if rng.random() < settings.mutation:
                for _ in range(settings.moves):
                    child = operators.mutate(problem, child, rng)
            offspring.append(child)
    return offspring
