"""Taguchi's method, as the paper uses it: an L9 array over three levels of up to four settings."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from sweep.tuning.result import Effect, Params
from sweep.tuning.search import SearchPlan, SearchResult
from sweep.tuning.space import Space
from sweep.tuning.trial import Trial

Levels = dict[str, list[Any]]

# The paper's, for its GA.
LEVELS: Levels = {
    "crossover": [0.7, 0.8, 0.9],
    "mutation": [0.1, 0.2, 0.3],
    "population": [10, 20, 30],
    "iterations": [10, 20, 30],
}

# The paper's table 8, without its misprint: any two columns hold each pair of levels once.
L9 = [(a, b, (2 * a + 2 * b) % 3, (2 * a + b) % 3) for a in range(3) for b in range(3)]


def signal_to_noise(gaps: Sequence[float]) -> float:
    """-10·log10(mean y²), smaller y being better, where y is the cost over the reference."""
    return -10 * math.log10(fmean((1 + gap / 100) ** 2 for gap in gaps))


def main_effects(gaps: Sequence[Sequence[float]], factors: Levels = LEVELS) -> list[Effect]:
    """Each level's mean S/N and RPD, from the RPDs of the array's nine rows."""
    effects = []
    for column, (factor, levels) in enumerate(factors.items()):
        means = {}
        for level in levels:
            rows = [own for row, own in zip(L9, gaps, strict=True) if levels[row[column]] == level]
            means[level] = fmean(map(signal_to_noise, rows)), fmean(map(fmean, rows))
        best = max(levels, key=lambda level: (round(means[level][0], 12), -means[level][1]))
        effects += [Effect(factor, level, *means[level], level == best) for level in means]
    return effects


def chosen_levels(effects: list[Effect]) -> Params:
    return {effect.factor: effect.level for effect in effects if effect.chosen}


def levels_in(space: Space) -> Levels | None:
    """The ends and the middle of each range, or None if the array cannot hold the space."""
    ranges = {name: within for name, within in space.ranges.items() if within.size > 1}
    fits = all(within.size <= 3 or not within.is_choice for within in ranges.values())
    is_plain = not space.forbidden and not any(within.when for within in space.ranges.values())
    if fits and is_plain and len(ranges) <= len(L9[0]):
        return {name: within.levels(3) for name, within in ranges.items()}
    return None


def rows_of(levels: Levels) -> list[Params]:
    return [
        {name: own[index] for (name, own), index in zip(levels.items(), row, strict=False)}
        for row in L9
    ]


def best_levels(levels: Levels, search: SearchPlan, trials: list[Trial]) -> SearchResult:
    """The selector: each factor takes its best level, though no row may have had them together."""
    effects = main_effects([[each.gap for each in trial.observations] for trial in trials], levels)
    winner = search.trial(len(trials), trials[0].params | chosen_levels(effects))
    return SearchResult(trials, winner, effects=effects)
