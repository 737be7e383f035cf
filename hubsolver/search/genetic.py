"""The genetic algorithm: one loop for GA1, GA2 and the memetic search."""

import math
from random import Random

from hubsolver.core.notes import StopReason
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs
from hubsolver.models.evaluator import Evaluator
from hubsolver.models.state import SearchState, Stop
from hubsolver.search.operators import Breeder, spaced
from hubsolver.search.own_operators import OwnOperators, own_operators
from hubsolver.search.settings import Settings

# The work of each step, in nominal seconds.
GENERATION_WORK = 6e-7
OFFSPRING_WORK = 1.1e-6
MOVE_WORK = 8e-7

LOOK_EVERY = 50  # Generations between looks at whether any hub set is left to try.
# Descents on a sample need half as many evaluations as others, so they get that share of `effort`.
SAMPLED_EFFORT = 0.5


def evolve(
    evaluator: Evaluator, state: SearchState, settings: Settings, rng: Random, start: Hubs | None
) -> None:
    """Searches until a stopping rule raises Stop. The answer is in `state`."""
    with own_operators(evaluator.problem, settings, rng) as own:
        _evolve(evaluator, state, settings, rng, start, own)


def _evolve(
    evaluator: Evaluator,
    state: SearchState,
    settings: Settings,
    rng: Random,
    start: Hubs | None,
    own: OwnOperators,
) -> None:
    problem = evaluator.problem
    costs = state.costs
    breeder = Breeder(problem, settings, rng, own)
    descend = evaluator.local_search(state, rng)
    survivors = min(
        max(round(settings.population * settings.survivors), 1), settings.population - 1
    )
    count = settings.population - survivors
    every_set = _hub_sets(problem)
    memetic = settings.method != "ga"
    on_samples = memetic and evaluator.samples_flows
    effort = (settings.effort or math.inf) * (SAMPLED_EFFORT if on_samples else 1)
    breeding = OFFSPRING_WORK + MOVE_WORK * settings.mutation * settings.moves

    def ranked(kept: list[Hubs], new: list[Hubs]) -> list[Hubs]:
        for hubs in new:
            if state.evaluations >= effort:
                raise Stop(StopReason.EFFORT)
            is_improved = memetic and rng.random() < settings.local_search
            if hubs not in costs and not (is_improved and costs and on_samples):
                evaluator.evaluate(state, hubs)
            if is_improved:
                hubs = descend(hubs)
            if hubs not in kept:
                kept.append(hubs)
        kept.sort(key=costs.__getitem__)
        return spaced(kept, settings.spacing)

    first = breeder.starting_population()
    if evaluator.cover and (covering := evaluator.cover.start()) is not None:
        first = [covering, *first[1:]]  # Under a tight cover, chance would find none.
    if start is not None:
        first = [breeder.restored(start), *first[: settings.population - 1]]
    population = ranked([], first)
    stagnant = 0
    for generation in range(1, settings.iterations + 1):
        state.spend(0, GENERATION_WORK + count * breeding)
        best = state.best
        population = ranked(population[:survivors], breeder.offspring(population, costs, count))
        stagnant = stagnant + 1 if state.best is best else 0
        if stagnant / evaluator.patience == settings.stagnation:
            raise Stop(StopReason.STAGNATION)
        if generation % LOOK_EVERY == 0 and len(costs) >= every_set:
            raise Stop(StopReason.EXHAUSTED)
    raise Stop(StopReason.ITERATIONS)


def _hub_sets(problem: Problem) -> int:
    if isinstance(problem.p, int):
        return math.comb(len(problem.candidates), problem.p)
    return 2 ** len(problem.candidates) - (1 if problem.needs_new_hub else 0)
