"""Taguchi's method, as the paper uses it: an L9 array over three levels of up to four settings."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from hubsolver import InputError, Settings
from sweep.engine.jobs import Job, together
from sweep.tuning.findings import Effect, Params
from sweep.tuning.measuring import check_some_work, observe, solve_references
from sweep.tuning.space import Range, Space, configured
from sweep.tuning.trial import Trial
from sweep.tuning.tuners.base import Proposal, Setup, Tuner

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


class Taguchi(Tuner):
    name = "taguchi"

    def __init__(self, setup: Setup, levels: Levels) -> None:
        self._setup = setup
        self._levels = levels
        space = setup.space if setup.own else {}
        self._fixed = {name: space[name].values[0] for name in space if name not in levels}
        tune = setup.tune
        self._rounds = math.ceil(tune.trials * tune.seeds / len(L9))
        if tune.method == "both":
            self._rounds = 1
            self.budget_from = "optuna"

    @property
    def space(self) -> Space:
        return {name: Range(tuple(own), is_choice=True) for name, own in self._levels.items()}

    @property
    def replicates(self) -> int:
        return 2 * self._rounds * len(L9) * len(self._setup.train)

    @property
    def seconds(self) -> float:
        trials = self._setup.tune.trials * self._setup.tune.seeds
        return (
            (0.9 if self.budget_from else 0.3)
            * trials
            * self._setup.seconds_at_cap(self._setup.train)
        )

    @property
    def description(self) -> str:
        return f"the L9 array over {self._levels}"

    def search(
        self, folder: Path, budget: int | None, on_trial: Callable[[Trial], None]
    ) -> Job[Proposal]:
        """The nine rows on every case: for some seeds, then for more until `budget` is spent."""
        references = yield from solve_references(self._setup.train)
        trials = []
        for number, row in enumerate(L9):
            params = {
                name: own[i] for (name, own), i in zip(self._levels.items(), row, strict=False)
            }
            trials.append(Trial(number, params, self._settings(params)))
        seed = 0
        left = budget or 0
        while seed < self._rounds or left > 0:
            by_case = yield from together(
                together(
                    [
                        observe(trial.settings, reference, range(seed, seed + 1), "train")
                        for trial in trials
                    ]
                )
                for reference in references
            )
            for by_trial in by_case:
                if seed < self._rounds or left > 0:  # All nine rows see a case, or none does.
                    for trial, observations in zip(trials, by_trial, strict=True):
                        trial.observations += observations
                        left -= sum(each.evaluations for each in observations)
            seed += 1
            check_some_work(trials)
        for trial in trials:
            on_trial(trial)
        effects = main_effects(
            [[each.gap for each in trial.observations] for trial in trials], self._levels
        )
        return Proposal(trials, {self.name: self._settings(chosen_levels(effects))}, effects)

    def _settings(self, params: Params) -> Settings:
        return configured(self._setup.capped, self._fixed | params)


def tuners(setup: Setup) -> list[Tuner]:
    if not setup.own:
        return [Taguchi(setup, LEVELS)]
    ranges = {name: within for name, within in setup.space.items() if within.size > 1}
    fits = all(within.size <= 3 or not within.is_choice for within in ranges.values())
    if fits and len(ranges) <= len(L9[0]):
        return [Taguchi(setup, {name: within.levels(3) for name, within in ranges.items()})]
    cause = "Taguchi's array holds up to four ranges, and three choices of each"
    if setup.tune.method == "taguchi":
        raise InputError(cause, f"{setup.source}.method")
    setup.inputs.note(f"taguchi is left out: {cause}")
    return []
