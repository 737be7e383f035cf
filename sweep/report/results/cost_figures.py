"""Figures of what the best networks cost."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from sweep.report.canvas import Figure, panels, short, some
from sweep.report.results.solved import BARS, Solved, by_settings, label_cases


def cost_by_hubs(solved: Solved) -> Figure | None:
    series = [[s for s in each if s.case.options.p != "free"] for each in solved.series]
    series = [each for each in series if len({s.case.options.p for s in each}) > 1]
    if not series or len(solved.settings) < 2:
        return None
    caption = f"The best {solved.ga1}cost under each of the settings. The star marks the cheapest."
    figure = Figure("cost", caption)
    with panels(figure, len(series)) as axes:
        for ax, summaries in zip(axes, series, strict=True):
            summaries.sort(key=lambda s: int(s.case.options.p))
            for name, own in by_settings(summaries).items():
                x = [s.case.options.p for s in own]
                y = [s.first.best.cost for s in own]
                ax.plot(x, y, "o-", ms=3, color=solved.colour(name), label=short(name))
            best = min(summaries, key=lambda s: s.first.best.cost)
            ax.plot(best.case.options.p, best.first.best.cost, "*", ms=13, color="black")
            ax.set(title=short(best.case.series), xlabel="hubs to open", ylabel="cost")
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    return figure


def split(solved: Solved) -> Figure | None:
    settings = solved.settings[0]
    shown = some([s for s in by_settings(solved.summaries)[settings] if s.changes], BARS)
    if not shown:
        return None
    parts = {
        "sunk_fixed": "fixed costs now sunk",
        "fuzzy_time": "fuzzy instead of crisp time",
        "new_hub_gain": "new hubs",
    }
    caption = f"Why GA2's cost differs from GA1's, with settings {settings!r}."
    figure = Figure("split", caption)
    with panels(figure, 1, height=3.8) as (ax,):
        ax.figure.set_figwidth(10)
        ax.use_sticky_edges = False
        above, below = np.zeros((2, len(shown)))
        for key, label in parts.items():
            change = np.array(
                [100 * getattr(s.changes, key) / (s.first.best.cost or 1) for s in shown]
            )
            ax.bar(
                range(len(shown)), change, bottom=np.where(change > 0, above, below), label=label
            )
            above = above + change.clip(min=0)
            below = below + change.clip(max=0)
        ax.plot(above + below, "D", ms=4, color="black", label="in all")
        ax.axhline(0, color="black", lw=0.6)
        ax.set_ylabel("change (% of GA1's cost)")
        label_cases(ax, [s.case.label for s in shown])
    return figure
