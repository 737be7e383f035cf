"""The report's figures. Each gives a picture, or None if it has nothing to show."""

from collections.abc import Callable

from sweep.report.canvas import Picture
from sweep.report.figures import comparison, costs, replicates, tuning
from sweep.report.figures.solved import Solved
from sweep.results.comparison import Comparison
from sweep.results.summary import Summary
from sweep.tuning.findings import Findings

SWEEP_FIGURES: tuple[Callable[[Solved], Picture | None], ...] = (
    costs.cost_by_hubs,
    costs.split,
    replicates.spread,
    replicates.convergence,
    replicates.chosen,
    replicates.time,
)
COMPARISON_FIGURES: tuple[Callable[[Comparison], Picture | None], ...] = (
    comparison.standings,
    comparison.effects,
    comparison.heat_map,
    comparison.budgets,
)
TUNING_FIGURES: tuple[Callable[[Findings], Picture | None], ...] = (
    tuning.contest,
    tuning.fleet,
    tuning.history,
    tuning.work,
    tuning.importance,
    tuning.effects,
    tuning.effort_front,
    tuning.discounts,
)


def sweep_pictures(summaries: list[Summary], settings: list[str]) -> list[Picture]:
    """Of those `settings` alone."""
    solved = Solved([summary for summary in summaries if summary.ga1], settings)
    if not solved.summaries:
        return []
    return [picture for draw in SWEEP_FIGURES if (picture := draw(solved))]


def comparison_pictures(found: Comparison) -> list[Picture]:
    return [picture for draw in COMPARISON_FIGURES if (picture := draw(found))]


def tuning_pictures(findings: Findings) -> list[Picture]:
    return [picture for draw in TUNING_FIGURES if (picture := draw(findings))]
