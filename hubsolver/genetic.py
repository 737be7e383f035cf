"""The genetic algorithm: one loop for GA1, GA2 and the memetic search."""

from random import Random

from hubsolver import operators
from hubsolver.descent import Descent
from hubsolver.pricing import Hubs
from hubsolver.problem import Problem
from hubsolver.settings import Settings
from hubsolver.state import Ledger, Stop


def evolve(ledger: Ledger, settings: Settings, rng: Random) -> None:
    """Searches until a stopping rule raises Stop. The answer is in `ledger`."""
    problem, descend = ledger.pricer.problem, Descent(ledger, rng)
    survivors = min(
        max(round(settings.population * settings.survivors), 1), settings.population - 1
    )

    def raised(chromosome: Hubs) -> Hubs:
        if settings.effort and ledger.evaluations >= settings.effort:
            raise Stop("effort")
        ledger.price(chromosome)
        if settings.method != "ga" and rng.random() < settings.local_search:
            return descend(chromosome)
        return chromosome

    def ranked(chromosomes: list[Hubs]) -> list[Hubs]:
        distinct = sorted(dict.fromkeys(chromosomes), key=ledger.costs.__getitem__)
        return operators.spaced(distinct, settings.spacing)

    population = ranked([raised(c) for c in operators.starting_population(problem, settings, rng)])
    stagnant = 0
    for _ in range(settings.iterations):
        ledger.check()
        best = ledger.best
        offspring = _breed(problem, settings, population, settings.population - survivors, rng)
        population = ranked(population[:survivors] + [raised(child) for child in offspring])
        stagnant = stagnant + 1 if ledger.best == best else 0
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
