"""Figures of the comparison of settings."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from sweep.report.canvas import GREY, Figure, Palette, painting, panels, plain_log, short, some
from sweep.report.results.comparison import gap_digits
from sweep.report.table import shown
from sweep.results.comparison import Comparison, Verdict
from sweep.results.sweep import SweepResults

BARS = 12
TICKS = 10
LABELLED = 100  # The most cells of a heat map that show their figure.
GAP = "mean gap (%)"


def mean_gaps(
    found: Comparison, colours: Palette, name: str, title_of: Callable[[str], str] = str
) -> Figure:
    shown = found.rows[:BARS]
    caption = "Mean gaps with 95% intervals. A hollow mark is significantly worse than the leader."
    if found.rows[BARS:]:
        caption += f" These are the first {BARS} of {len(found.rows):,}."
    figure = Figure(name, caption)
    with painting(figure, (5.6, 0.9 + 0.26 * len(shown))) as canvas:
        ax: Any = canvas.add_subplot(xlabel=GAP)
        for place, row in enumerate(shown):
            colour = colours[row.settings]
            face = "white" if found.verdict(row.settings) is Verdict.WORSE else colour
            ax.plot([row.gap_low, row.gap_high], [place] * 2, color=colour)
            ax.plot(row.mean_gap, place, "o", color=colour, mfc=face)
        ax.set_yticks(range(len(shown)), [short(title_of(row.settings), 40) for row in shown])
        ax.set_ylim(len(shown) - 0.5, -0.5)
    return figure


def _swept(results: SweepResults, found: Comparison) -> tuple[pd.DataFrame, pd.Series]:
    """Each one's swept values, with the key of the largest effect first, and its mean gap."""
    cases = (results.by_settings[name][0].case for name in found.named)
    values = pd.DataFrame([{key: case.inputs.get(key) for key in case.swept} for case in cases])
    gaps = pd.Series([row.mean_gap for row in found.rows])
    means = {key: gaps.groupby(values[key], sort=False).mean() for key in values}
    return values[sorted(means, key=lambda key: means[key].min() - means[key].max())], gaps


def _label(axis: Any, values: list[Any], key: str) -> None:
    places = some(list(range(len(values))), TICKS)
    axis.set_ticks(places, [short(shown(values[place]), 14) for place in places])
    axis.set_label_text(short(key))


def effects(results: SweepResults, found: Comparison) -> Figure | None:
    values, gaps = _swept(results, found)
    if values.empty:
        return None
    caption = "Each swept key's effect. A dot is one choice of settings, and the line their mean."
    figure = Figure("effects-of-keys", caption)
    with panels(figure, len(values.columns)) as axes:
        for ax, key in zip(axes, values, strict=True):
            groups = gaps.groupby(values[key])
            ax.plot(groups.ngroup(), gaps, ".", color=GREY)
            ax.plot(groups.mean().to_numpy(), "o-", ms=4, color="black")
            _label(ax.xaxis, list(groups.mean().index), key)
            ax.set_ylabel(GAP)
    return figure


def heat_map(results: SweepResults, found: Comparison) -> Figure | None:
    values, gaps = _swept(results, found)
    keys = list(values.loc[values.count(axis=1).idxmax()].dropna().index)
    if len(keys) < 2:
        return None
    across, down = keys[:2]
    cells = gaps.groupby([values[down], values[across]]).mean().unstack()
    caption = f"The mean gap by {across} and {down}"
    figure = Figure("heat-map", caption + (", averaged over the other keys." if keys[2:] else "."))
    with panels(figure, 1, height=3.6) as (ax,):
        image = ax.imshow(cells, cmap="viridis_r", aspect="auto", origin="lower")
        ax.figure.colorbar(image, label=GAP)
        _label(ax.xaxis, list(cells.columns), across)
        _label(ax.yaxis, list(cells.index), down)
        if cells.size <= LABELLED and len(cells.columns) <= TICKS:
            for row, column in zip(*cells.notna().to_numpy().nonzero(), strict=True):
                gap = cells.iloc[row, column]
                colour = "white" if image.norm(gap) > 0.5 else "black"
                text = f"{gap:.{gap_digits(found)}f}"
                ax.text(column, row, text, ha="center", va="center", size=8, color=colour)
    return figure


def budgets(found: Comparison, colours: Palette) -> Figure:
    caption = "The mean gap against what a run takes. Lower and further left is better."
    figure = Figure("budgets", caption)
    table = pd.DataFrame(map(vars, found.rows))
    table["colour"] = table["settings"].map(colours)
    with panels(figure, 2, height=3.6) as axes:
        for ax, key in zip(axes, ("evaluations", "seconds"), strict=True):
            for colour, own in table.groupby("colour", sort=False):
                label = "others" if colour == GREY else short(own["settings"].iloc[0])
                marker = "." if colour == GREY else "o"
                ax.plot(own[key], own["mean_gap"], marker, color=colour, label=label)
            ax.set(xscale="log", xlabel=f"{key} per run", ylabel=GAP)
            low, high = ax.get_xlim()
            ax.set_xlim(low / 1.3, high * 1.3)
            plain_log(ax.xaxis)
    return figure
