"""The figures of an article's computational section. Each is None without enough data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sweep.report.canvas import GREY, Figure, Palette, painting, panels, plain_log, short
from sweep.results import paired
from sweep.results.comparison import MOST_PAIRED, Comparison

FEWEST_CASES = 5  # For a performance profile.
FEWEST_RUNS = 10  # Of each settings, for a distribution of times.
TARGETS = (1.0, 0.1, 0.0)  # gaps, in percent
SHORTEST = 1e-5  # The seconds that stand for none on a logarithmic axis.


def _by_settings(frame: pd.DataFrame, colours: Palette) -> Iterator[tuple[pd.DataFrame, Any]]:
    """Each one's rows, with the style of its line."""
    for name, own in frame.groupby("settings", observed=True):
        yield own, {"color": colours[name], "label": short(name)}


def _distribution(ax: Any, values: Any, total: int, ends: tuple[float, float], style: Any) -> None:
    shares = 100 * np.arange(len(values) + 1) / total
    ax.step([ends[0], *np.sort(values), ends[1]], [*shares, shares[-1]], where="post", **style)
    ax.set(xlim=ends, ylim=(-2, 102))


def performance_profile(runs: pd.DataFrame, colours: Palette) -> Figure | None:
    means = runs.groupby(["case", "settings"], as_index=False, observed=True)["cost"].mean()
    means["ratio"] = means["cost"] / means.groupby("case", observed=True)["cost"].transform("min")
    if means["case"].nunique() < FEWEST_CASES or means["ratio"].max() <= 1 + 1e-9:
        return None
    caption = (
        "Performance profile: the share of the cases in which the mean cost is within a factor of "
        "the lowest mean cost of any settings. Higher is better."
    )
    figure = Figure("performance-profile", caption, is_named_alone=True)
    with panels(figure, 1, height=3.2) as (ax,):
        ends = 1.0, 1 + 1.05 * (means["ratio"].max() - 1)
        for own, style in _by_settings(means, colours):
            _distribution(ax, own["ratio"], len(own), ends, style)
        ax.set(xlabel="cost as a multiple of the lowest", ylabel="cases (%)")
    return figure


def _has_enough(curves: pd.DataFrame) -> bool:
    return curves.groupby("settings", observed=True)["run"].nunique().min() >= FEWEST_RUNS


def time_to_target(curves: pd.DataFrame, colours: Palette) -> Figure | None:
    if not _has_enough(curves) or curves["gap"].min() > TARGETS[0]:
        return None
    curves = curves.assign(seconds=curves["seconds"].clip(lower=SHORTEST))
    caption = "Time to target: the share of all runs that have reached a gap by each time."
    figure = Figure("time-to-target", caption, is_named_alone=True)
    ends = curves["seconds"].min() / 1.5, curves["seconds"].max() * 1.5
    with panels(figure, len(TARGETS)) as axes:
        for ax, target in zip(axes, TARGETS, strict=True):
            ax.set_xscale("log")
            for own, style in _by_settings(curves, colours):
                reached = own[own["gap"] <= target].groupby("run")["seconds"].min()
                _distribution(ax, reached, own["run"].nunique(), ends, style)
            title = f"within {target:g}%" if target else "the best cost"
            ax.set(title=title, xlabel="seconds", ylabel="runs (%)")
            ax.xaxis.set_major_formatter(lambda x, _: f"{x:g}")
    return figure


def gap_curves(curves: pd.DataFrame, colours: Palette, across: str) -> Figure | None:
    """`across` is seconds or evaluations."""
    if not _has_enough(curves) or not curves["gap"].any():
        return None
    caption = (
        f"The mean gap of all runs against their {across}. A line starts when every run has a "
        "network, and ends at the last improvement of any."
    )
    figure = Figure("gap-over-time" if across == "seconds" else "convergence", caption)
    with panels(figure, 1, height=3.2) as (ax,):
        for own, style in _by_settings(curves, colours):
            by_run = own.groupby("run")
            steps = by_run["gap"].diff().fillna(own["gap"]).groupby(own[across]).sum()
            line = (steps.cumsum() / by_run.ngroups).loc[by_run[across].min().max() :]
            x = np.maximum(line.index, SHORTEST)
            ax.step(x, line, where="post", marker="o", ms=3, markevery=[-1], **style)
        ax.set(xscale="log", xlabel=across, ylabel="mean gap (%)")
        plain_log(ax.xaxis)
    return figure


def critical_difference(found: Comparison) -> Figure | None:
    if len(found.rows) > MOST_PAIRED or found.friedman_p is None:
        return None
    difference = paired.critical_difference(len(found.rows), found.cases)
    ranked = sorted(found.rows, key=lambda row: row.mean_rank or 0)
    ranks = np.array([each.mean_rank for each in ranked])
    ends = np.searchsorted(ranks, ranks + difference) - 1
    if found.friedman_p >= paired.LEVEL:
        ends[:] = len(ranks) - 1
    groups = [(i, end) for i, end in enumerate(ends) if end > i and end not in ends[:i]]
    caption = (
        f"Critical-difference diagram over {found.cases:,} cases "
        f"(Friedman's p = {found.friedman_p:.2g}). "
        "A thick bar joins settings that Nemenyi's test does not separate at the 5% level."
    )
    figure = Figure("critical-difference", caption, is_named_alone=True)
    half = (len(ranked) + 1) // 2
    top = 1 + 0.5 * len(groups)
    with painting(figure, (8, 0.9 + 0.24 * (top + half))) as canvas:
        ax: Any = canvas.add_subplot(yticks=[], xticks=range(1, len(ranked) + 1))
        for place, each in enumerate(ranked):
            is_left = place < half
            edge = 0.9 if is_left else len(ranked) + 0.1
            depth = top + (place if is_left else len(ranked) - 1 - place)
            ax.plot([each.mean_rank] * 2 + [edge], [0, depth, depth], color=GREY, lw=1)
            text = f" {short(each.settings, 26)} ({each.mean_rank:.2f}) "
            ax.text(edge, depth, text, ha="right" if is_left else "left", va="center")
        for row, (first, last) in enumerate(groups, 1):
            ax.plot([ranks[first], ranks[last]], [row / 2] * 2, color="black", lw=4)
        ax.set(xlim=(0.9, len(ranked) + 0.1), ylim=(top + half - 0.5, 0))
        ax.set_title(f"mean rank; the critical difference is {difference:.2f}")
        ax.xaxis.tick_top()
        ax.spines[["left", "bottom"]].set_visible(False)
        ax.spines["top"].set_visible(True)
    return figure
