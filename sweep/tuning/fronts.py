"""Pareto fronts of trials, and what the search over discounts found."""

import numpy as np

from sweep.tuning.findings import DiscountFindings, DiscountPoint, EffortPoint
from sweep.tuning.trial import BestNetwork, Trial

BEND = 0.25  # Of the front's whole height.


def front(trials: list[Trial], effort: str, result: str) -> list[Trial]:
    """The trials that no other matches in both figures and beats in one, by rising `effort`."""
    kept: list[Trial] = []
    for trial in sorted(trials, key=lambda t: (getattr(t, effort), getattr(t, result))):
        if not kept or getattr(trial, result) < getattr(kept[-1], result) - 1e-9:
            kept.append(trial)
    return kept


def knee(points: list[Trial], effort: str, result: str) -> Trial:
    """The point of a front that lies nearest to the best of both figures, each scaled to 0..1."""

    def scaled(trial: Trial, name: str) -> float:
        values = [getattr(point, name) for point in points]
        return (getattr(trial, name) - min(values)) / (max(values) - min(values) or 1)

    return min(points, key=lambda trial: scaled(trial, effort) ** 2 + scaled(trial, result) ** 2)


def bends(points: list[Trial], effort: str, result: str) -> bool:
    """Whether a front lies well below the straight line between its ends."""
    x, y = (np.array([getattr(point, name) for point in points]) for name in (effort, result))
    if len(points) < 3:
        return False
    below = 1 - (x - x.min()) / np.ptp(x) - (y - y.min()) / np.ptp(y)
    return bool(below.max() >= BEND)


def effort_front(trials: list[Trial]) -> tuple[dict[str, Trial], list[EffortPoint]]:
    """The picks `fast` and `thorough`, and the front that they lie on."""
    points = front(trials, "evaluations", "gap")
    picks = {"fast": knee(points, "evaluations", "gap"), "thorough": points[-1]}

    def point(trial: Trial) -> EffortPoint:
        names = " and ".join(name for name, pick in picks.items() if pick is trial)
        return EffortPoint(trial.number, trial.gap, trial.evaluations, trial.params, names)

    return picks, [point(trial) for trial in points]


def discount_findings(
    tuner: str, trials: list[Trial], lowest: dict[str, float], tradeoff: bool
) -> DiscountFindings:
    points = front(trials, "depth", "cost")
    pick: Trial | None = points[-1]
    if tradeoff:
        pick = knee(points, "depth", "cost") if bends(points, "depth", "cost") else None
    highest_cost = max(trial.cost for trial in trials)

    def point(trial: Trial) -> DiscountPoint:
        saving = 100 * (1 - trial.cost / highest_cost) if highest_cost else 0.0
        hubs = {network.case: network.hubs for network in trial.networks}
        figures = trial.depth, trial.cost, saving, trial.gap
        return DiscountPoint(trial.number, trial.discounts, *figures, hubs)

    return DiscountFindings(
        goal="tradeoff" if tradeoff else "cost",
        arm=tuner,
        pick=point(pick) if pick else None,
        on_lower_bounds=bool(pick and pick.discounts == lowest),
        front=[point(trial) for trial in points],
        staying={
            own[0].case: _in_all(own) for own in zip(*(t.networks for t in trials), strict=True)
        },
    )


def _in_all(networks: tuple[BestNetwork, ...]) -> tuple[str, ...]:
    return tuple(hub for hub in networks[0].hubs if all(hub in each.hubs for each in networks))
