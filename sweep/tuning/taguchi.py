"""Taguchi's method, as the paper uses it: an L9 array over three levels of four settings."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from sweep.engine.pool import Job
from sweep.results.outcome import Row
from sweep.tuning.trial import Trial, Yardstick, measure

LEVELS: dict[str, list[Any]] = {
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


def main_effects(gaps: Sequence[Sequence[float]]) -> list[Row]:
    """Each level's mean S/N and RPD, from the RPDs of the array's nine rows."""
    effects = []
    for column, (factor, levels) in enumerate(LEVELS.items()):
        own = []
        for index, level in enumerate(levels):
            rows = [found for row, found in zip(L9, gaps, strict=True) if row[column] == index]
            means = {"sn": fmean(map(signal_to_noise, rows)), "rpd": fmean(map(fmean, rows))}
            own.append({"factor": factor, "level": level} | means)
        best = max(own, key=lambda effect: (round(effect["sn"], 12), -effect["rpd"]))
        effects += [effect | {"chosen": effect is best} for effect in own]
    return effects


def chosen_levels(effects: list[Row]) -> dict[str, Any]:
    return {effect["factor"]: effect["level"] for effect in effects if effect["chosen"]}


def experiment(
    base: dict[str, Any], sticks: list[Yardstick], rounds: int, budget: float
) -> Job[list[Trial]]:
    """The nine rows on every case: for `rounds` seeds, then for more until `budget` is spent."""
    trials = []
    for number, row in enumerate(L9):
        params = {name: LEVELS[name][level] for name, level in zip(LEVELS, row, strict=True)}
        trials.append(Trial(number, params, base | params))
    seed = 0
    while seed < rounds or budget > 0:
        tries = [(trial.settings, stick) for stick in sticks for trial in trials]
        measured = yield from measure(tries, 1, "train", start=seed)
        for start in range(0, len(measured), len(trials)):
            if seed < rounds or budget > 0:  # All nine rows see a case, or none does.
                for trial, rows in zip(trials, measured[start:], strict=False):
                    trial.rows += rows
                    budget -= sum(row["evaluations"] for row in rows)
        seed += 1
    return trials
