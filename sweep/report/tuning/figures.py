"""A tuning's figures."""

from typing import Any

import numpy as np
import pandas as pd

from sweep.report.canvas import COLOURS, GREY, Figure, Palette, painting, panels, plain_log, short
from sweep.report.table import shown
from sweep.report.tuning.settings import title_of
from sweep.results.comparison import Comparison
from sweep.study.columns import Row
from sweep.study.grouping import grouped
from sweep.tuning.result import Effect, FleetResult


def history(trials: list[Row], colours: Palette) -> Figure | None:
    """Of the searches that have a colour."""
    trials = [t for t in trials if t["tuner"] in colours and not t.keys() & {"error", "work"}]
    if not trials:
        return None
    caption = (
        "Each trial's training gap, and the best so far. Where a model guides the search, "
        "the line follows its latest estimates."
    )
    figure = Figure("history", caption)
    with panels(figure, 1, height=3.4) as (ax,):
        for name, own in grouped(trials, lambda trial: trial["tuner"]).items():
            spent = np.cumsum([trial["spent"] for trial in own]) / 1000
            gaps = [trial["gap"] for trial in own]
            ax.scatter(spent, gaps, s=8, color=colours[name], alpha=0.3, linewidths=0)
            best = pd.Series(t.get("estimated_gap", t["gap"]) for t in own).cummin()
            ax.step(spent, best, where="post", color=colours[name], label=title_of(name))
        ax.set(xlabel="evaluations spent (thousands)", ylabel="gap (%)")
    return figure


def gap_by_effort(found: Comparison, colours: Palette) -> Figure:
    caption = "The mean gap, with its 95% interval, against the evaluations that a run makes."
    figure = Figure("gap-by-evaluations", caption)
    with painting(figure, (4.8, 2.9)) as canvas:
        canvas.set_dpi(200)
        ax: Any = canvas.add_subplot(xlabel="evaluations per run", ylabel="mean gap (%)")
        for row in found.rows:
            colour = colours[row.settings]
            ax.plot([row.evaluations] * 2, [row.gap_low, row.gap_high], color=colour)
            ax.plot(row.evaluations, row.mean_gap, "o", color=colour, label=title_of(row.settings))
        ax.set_xlim(0, 1.15 * max(row.evaluations for row in found.rows))
        ax.set_ylim(bottom=0)
        ax.grid(color="#E4E8EC")
        canvas.legend(loc="outside upper center", ncols=3, fontsize=8, handletextpad=0)
    return figure


def importance(shares: dict[str, float]) -> Figure:
    figure = Figure("importance", "How much each setting matters to the gap in Optuna's trials.")
    with panels(figure, 1, height=2.2) as (ax,):
        ax.barh(list(shares)[::-1], [100 * share for share in shares.values()][::-1])
        ax.set_xlabel("importance (%)")
    return figure


def effects(every: list[Effect], colour: str) -> Figure:
    factors = grouped(every, lambda effect: effect.factor)
    figure = Figure("effects", "Taguchi's main effects. A star marks each factor's chosen level.")
    with panels(figure, 2 * len(factors), across=len(factors), height=2.0) as axes:
        for row, (key, label) in enumerate([("sn", "mean S/N (dB)"), ("rpd", "mean RPD (%)")]):
            line = axes[row * len(factors) :][: len(factors)]
            line[0].set_ylabel(label)
            for ax, (factor, levels) in zip(line, factors.items(), strict=True):
                if ax is not line[0]:
                    ax.sharey(line[0])
                points = [short(shown(e.level), 12) for e in levels], [vars(e)[key] for e in levels]
                ax.plot(*points, "o-", color=colour)
                ax.plot(*points, "*", ms=12, color="black", markevery=[e.chosen for e in levels])
                ax.set_xlabel(factor)
                ax.margins(0.12)
    return figure


def work(trials: list[Row], tolerance: float | None) -> Figure | None:
    table = pd.DataFrame(trial for trial in trials if "work" in trial)
    if table.empty:
        return None
    caption = "The memetic trials' training gap against their work (hollow: stopped early)."
    figure = Figure("work", caption)
    with panels(figure, 1, height=3.2) as (ax,):
        faces = np.where(table["stopped_early"], "white", COLOURS[2])
        ax.scatter(100 * table["work"], table["gap"], s=16, facecolors=faces, edgecolors=COLOURS[2])
        if tolerance is not None:
            ax.axhline(tolerance, color=GREY, lw=1, label="tolerance")
        ax.set(xscale="log", xlabel="work (% of the default's)", ylabel="mean gap (%)")
        plain_log(ax.xaxis)
    return figure


def fleet(trials: list[Row], found: FleetResult) -> Figure:
    caption = "Each trial's fleet cost. The band spans the trials that are like the best."
    figure = Figure("fleet", caption)
    with panels(figure, len(found.region)) as axes:
        for ax, (name, ends) in zip(axes, found.region.items(), strict=True):
            ax.axvspan(*ends, color=GREY, alpha=0.2)
            ax.axhline(0, color=GREY, lw=1)
            ax.scatter([t[name] for t in trials], [t["gap"] for t in trials], s=10)
            ax.set(xlabel=name, ylabel="against the own factors (%)")
    return figure


def front(name: str, trials: list[Row], labels: dict[int, str], axes: dict[str, str]) -> Figure:
    """`labels` has the trials on the front, and `axes` the two columns with their names."""
    points = pd.DataFrame(trials)[list(axes)].to_numpy()
    across, up = axes.values()
    figure = Figure(name, f"The Pareto front of {up} against {across}.")
    with panels(figure, 1, height=3.4) as (ax,):
        ax.scatter(*points.T, s=12, color=GREY, label="trial")
        ax.step(*points[list(labels)].T, "o-", where="post", ms=4, label="front")
        for trial, colour in zip(filter(labels.get, labels), COLOURS[3:], strict=False):
            ax.plot(*points[trial], "*", ms=14, color=colour, label=labels[trial])
        ax.set(xlabel=across, ylabel=up)
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    return figure
