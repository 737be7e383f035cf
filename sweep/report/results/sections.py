"""The sections of a page on a sweep's comparison of settings."""

from dataclasses import replace

from sweep.report.blocks import Block, Section
from sweep.report.canvas import COLOURS, Palette
from sweep.report.results import article_figures, comparison_figures
from sweep.report.results.article_tables import instance_table
from sweep.report.results.comparison import (
    caveats,
    comparison_headline,
    pairwise_table,
    sweep_comparison_table,
    verdicts,
)
from sweep.results.comparison import Comparison
from sweep.results.sweep import SweepResults


def ranked(results: SweepResults) -> list[str]:
    """The names of the settings, the best first."""
    return list(results.comparison.named if results.comparison else results.compared)


def comparison_section(results: SweepResults, found: Comparison, colours: Palette) -> Section:
    words = [comparison_headline(found), *verdicts(found), *caveats(results, found)]
    mean_gaps = comparison_figures.mean_gaps(found, colours, "standings")
    figures = [
        comparison_figures.effects(results, found),
        comparison_figures.heat_map(results, found),
        comparison_figures.budgets(found, colours),
    ]
    summary: list[Block] = [*words, sweep_comparison_table(results, found), mean_gaps]
    return Section("The settings compared", summary, figures)


def article_section(results: SweepResults, colours: Palette) -> Section:
    """What the computational section of an article shows."""
    found = results.comparison
    names = ranked(results)
    shown = names[: len(COLOURS)]
    section = Section("Tables and figures for an article", is_folded=not found)
    if not shown:
        return section
    curves = results.curves_of(shown)
    blocks: list[Block | None] = []
    if names[len(shown) :]:
        blocks.append(f"These show the best {len(shown)} of {len(names):,} settings.")
    if found or results.runs["known"].notna().any():
        notes = list(caveats(results, found)) if found else []
        blocks.append(instance_table(results, shown, notes))
        if found:
            blocks += [pairwise_table(found, notes), article_figures.critical_difference(found)]
        blocks += [
            article_figures.performance_profile(results.runs_of(shown), colours),
            article_figures.time_to_target(curves, colours),
            article_figures.gap_curves(curves, colours, "seconds"),
        ]
    blocks.append(article_figures.gap_curves(curves, colours, "evaluations"))
    return replace(section, details=blocks)
