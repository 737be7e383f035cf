"""The figures of results. Each gives a picture, or None if it has nothing to show."""

from collections.abc import Callable

from sweep.report.canvas import Picture
from sweep.report.results import comparison_figures, cost_figures, replicate_figures
from sweep.report.results.solved import Solved
from sweep.results.comparison import Comparison
from sweep.results.summary import Summary

SWEEP_FIGURES: tuple[Callable[[Solved], Picture | None], ...] = (
    cost_figures.cost_by_hubs,
    cost_figures.split,
    replicate_figures.spread,
    replicate_figures.convergence,
    replicate_figures.chosen,
    replicate_figures.time,
)
COMPARISON_FIGURES: tuple[Callable[[Comparison], Picture | None], ...] = (
    comparison_figures.standings,
    comparison_figures.effects,
    comparison_figures.heat_map,
    comparison_figures.budgets,
)


def sweep_pictures(summaries: list[Summary], settings: list[str]) -> list[Picture]:
    """Of those `settings` alone."""
    solved = Solved([summary for summary in summaries if summary.ga1], settings)
    if not solved.summaries:
        return []
    return [picture for draw in SWEEP_FIGURES if (picture := draw(solved))]


def comparison_pictures(found: Comparison) -> list[Picture]:
    return [picture for draw in COMPARISON_FIGURES if (picture := draw(found))]
