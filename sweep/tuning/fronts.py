"""Pareto fronts of trials, and what the search over discounts found."""

from sweep.results.outcome import Row
from sweep.tuning.design import Arm
from sweep.tuning.trial import Trial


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


def discount_findings(arm: Arm, trials: list[Trial]) -> Row:
    points = front(trials, "depth", "cost")
    goal = "tradeoff" if "depth" in arm.objectives else "cost"
    pick = knee(points, "depth", "cost") if goal == "tradeoff" else points[-1]
    dearest = max(trial.cost for trial in trials)

    def row(trial: Trial) -> Row:
        saving = 100 * (1 - trial.cost / dearest) if dearest else 0.0
        hubs = {network["case"]: network["hubs"] for network in trial.networks}
        figures = {"depth": trial.depth, "cost": trial.cost, "saving": saving, "gap": trial.gap}
        return {"trial": trial.number, "factors": trial.discounts, **figures, "hubs": hubs}

    return {
        "goal": goal,
        "arm": arm.name,
        "pick": row(pick),
        "on_lower_bounds": all(
            pick.discounts[name] == low for name, (low, _) in arm.discounts.items()
        ),
        "front": [row(trial) for trial in points],
    }
