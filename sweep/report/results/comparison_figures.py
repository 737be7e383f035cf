"""Figures of the comparison of settings."""

from statistics import fmean
from typing import Any

import numpy as np

from sweep.report.canvas import COLOURS, GREY, Figure, painting, panels, plain_log, short, some
from sweep.report.results.comparison import gap_digits
from sweep.results.comparison import Comparison, Standing, Verdict
from sweep.study.grouping import grouped

BARS = 12
TICKS = 10
LABELLED = 100  # The most cells of a heat map that show their figure.
GAP = "mean gap (%)"


def standings(found: Comparison) -> Figure | None:
    shown = found.standings[:BARS]
    caption = "Mean gaps with 95% intervals. Grey settings are worse than the leader."
    if found.standings[BARS:]:
        caption += f" These are the first {BARS} of {len(found.standings):,}."
    figure = Figure("standings", caption)
    with painting(figure, (5.6, 0.9 + 0.26 * len(shown))) as canvas:
        ax: Any = canvas.add_subplot(xlabel=GAP)
        for place, each in enumerate(shown):
            colour = GREY if each.verdict is Verdict.WORSE else COLOURS[0]
            ax.hlines(place, *(each.interval or [each.mean_gap] * 2), color=colour)
            ax.plot(each.mean_gap, place, "o", color=colour)
        ax.set_yticks(range(len(shown)), [short(each.name, 40) for each in shown])
        ax.set_ylim(len(shown) - 0.5, -0.5)
    return figure


def _by_value(own: list[Standing], key: str) -> dict[Any, list[Standing]]:
    """Of the settings that sweep a key. Numbers are put in order."""
    groups = grouped(
        [each for each in own if key in each.case.swept], lambda e: e.case.inputs.get(key)
    )
    if all(isinstance(value, int | float) for value in groups):
        return dict(sorted(groups.items()))
    return groups


def _mean_gaps(groups: dict[Any, list[Standing]]) -> list[float]:
    return [fmean(each.mean_gap for each in own) for own in groups.values()]


def _swept(found: Comparison) -> list[str]:
    """The key of the largest effect first."""
    keys = dict.fromkeys(key for each in found.standings for key in each.case.swept)
    return sorted(keys, key=lambda key: -np.ptp(_mean_gaps(_by_value(found.standings, key))))


def _label(axis: Any, values: list[Any], key: str) -> None:
    places = some(list(range(len(values))), TICKS)
    axis.set_ticks(places, [short(str(values[place]), 14) for place in places])
    axis.set_label_text(short(key))


def effects(found: Comparison) -> Figure | None:
    keys = _swept(found)
    if not keys:
        return None
    caption = "Each swept key's effect. A dot is one choice of settings, and the line their mean."
    figure = Figure("effects-of-keys", caption)
    with panels(figure, len(keys)) as axes:
        for ax, key in zip(axes, keys, strict=True):
            groups = _by_value(found.standings, key)
            for place, own in enumerate(groups.values()):
                ax.plot([place] * len(own), [each.mean_gap for each in own], ".", color=GREY)
            ax.plot(_mean_gaps(groups), "o-", ms=4, color=COLOURS[0])
            _label(ax.xaxis, list(groups), key)
            ax.set_ylabel(GAP)
    return figure


def heat_map(found: Comparison) -> Figure | None:
    crossed = max((each.case.swept for each in found.standings), key=len)
    keys = [key for key in _swept(found) if key in crossed]
    if len(keys) < 2:
        return None
    across, down = keys[:2]
    both = [each for each in found.standings if {across, down} <= {*each.case.swept}]
    columns = list(_by_value(both, across))
    rows = _by_value(both, down)
    gaps = np.full((len(rows), len(columns)), np.nan)
    for row, own in enumerate(rows.values()):
        cells = _by_value(own, across)
        gaps[row, list(map(columns.index, cells))] = _mean_gaps(cells)
    caption = f"The mean gap by {across} and {down}"
    caption += ", averaged over the other keys." if keys[2:] else "."
    figure = Figure("heat-map", caption)
    with panels(figure, 1, height=3.6) as (ax,):
        image = ax.imshow(gaps, cmap="viridis_r", aspect="auto", origin="lower")
        ax.figure.colorbar(image, label=GAP)
        _label(ax.xaxis, columns, across)
        _label(ax.yaxis, list(rows), down)
        if gaps.size <= LABELLED and len(columns) <= TICKS:
            for row, column in np.argwhere(~np.isnan(gaps)):
                gap = gaps[row, column]
                colour = "white" if image.norm(gap) > 0.5 else "black"
                text = f"{gap:.{gap_digits(found)}f}"
                ax.text(column, row, text, ha="center", va="center", size=8, color=colour)
    return figure


def budgets(found: Comparison) -> Figure | None:
    caption = "The mean gap against what a run takes. Lower and further left is better."
    figure = Figure("budgets", caption)
    named = len(COLOURS) - 1
    with panels(figure, 2, height=3.6) as axes:
        for ax, key in zip(axes, ("evaluations", "seconds"), strict=True):
            rest = found.standings[named:]
            if rest:
                spent = [getattr(each, key) for each in rest]
                ax.plot(spent, [each.mean_gap for each in rest], ".", color=GREY, label="others")
            for each, colour in zip(found.standings[:named], COLOURS, strict=False):
                spent = getattr(each, key)
                ax.plot(spent, each.mean_gap, "o", color=colour, label=short(each.name))
            ax.set(xscale="log", xlabel=f"{key} per run", ylabel=GAP)
            low, high = ax.get_xlim()
            ax.set_xlim(low / 1.3, high * 1.3)
            plain_log(ax.xaxis)
    return figure
