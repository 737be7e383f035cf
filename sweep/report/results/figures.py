"""The figures of results. Each gives a figure, or None if it has nothing to show."""

from collections.abc import Callable

from sweep.report.canvas import Figure
from sweep.report.results import comparison_figures, cost_figures, replicate_figures
from sweep.report.results.solved import Solved
from sweep.results.comparison import Comparison
from sweep.results.summary import Summary

SWEEP_FIGURES: tuple[Callable[[Solved], Figure | None], ...] = (
    cost_figures.cost_by_hubs,
    cost_figures.split,
    replicate_figures.spread,
    replicate_figures.convergence,
    replicate_figures.chosen,
    replicate_figures.time,
)
COMPARISON_FIGURES: tuple[Callable[[Comparison], Figure | None], ...] = (
    comparison_figures.standings,
    comparison_figures.effects,
    comparison_figures.heat_map,
    comparison_figures.budgets,
)


def sweep_figures(summaries: list[Summary], settings: list[str]) -> list[Figure]:
    """Of those `settings` alone."""
    solved = Solved([summary for summary in summaries if summary.ga1], settings)
    if not solved.summaries:
        return []
    return [figure for draw in SWEEP_FIGURES if (figure := draw(solved))]


def comparison_figures_of(found: Comparison) -> list[Figure]:
    return [figure for draw in COMPARISON_FIGURES if (figure := draw(found))]
