"""Figures of how the replicates fared."""

from collections import Counter
from statistics import fmean

import numpy as np

from sweep.report.canvas import PANELS, Figure, panels, plain_log, short, some
from sweep.report.results.solved import BARS, Solved, by_settings, label_cases
from sweep.study.grouping import grouped


def spread(solved: Solved) -> Figure | None:
    if not any(np.ptp(summary.first.quantiles) for summary in solved.summaries):
        return None
    cases = some(list(solved.best), BARS)
    width = 0.8 / len(solved.settings)
    caption = f"Spread over the {solved.ga1}replicates: range, quartiles and median."
    figure = Figure("spread", caption)
    with panels(figure, 1, height=3.8) as (ax,):
        ax.figure.set_figwidth(10)
        ax.use_sticky_edges = False
        for name, own in by_settings(
            [s for s in solved.summaries if s.case.label in cases]
        ).items():
            colour = solved.colour(name)
            place = width * (solved.settings.index(name) + 0.5)
            x = [cases.index(s.case.label) - 0.4 + place for s in own]
            above = [100 * (s.first.quantiles / solved.best[s.case.label] - 1) for s in own]
            low, lower, median, upper, high = np.transpose(above)
            ax.vlines(x, low, high, color=colour, lw=0.8)
            ax.bar(x, upper - lower, 0.85 * width, bottom=lower, color=colour, label=short(name))
            ax.plot(x, median, "o", ms=3, mfc="white", mec=colour)
        ax.set_ylabel("above the case's best cost (%)")
        label_cases(ax, cases)
    return figure


def convergence(solved: Solved) -> Figure | None:
    if not solved.replicated and len(solved.settings) < 2:
        return None
    caption = f"Convergence: the best cost so far, as the mean over the {solved.ga1}replicates."
    figure = Figure("convergence", caption)
    with panels(figure, len(solved.series)) as axes:
        for ax, summaries in zip(axes, solved.series, strict=True):
            label = summaries[-1].case.label
            for summary in summaries:
                if summary.case.label == label:
                    steps, costs = summary.first.curve
                    name = summary.case.settings_name
                    above = 100 * (costs / solved.best[label] - 1)
                    ax.plot(steps, above, color=solved.colour(name), label=short(name))
            ax.set(
                title=short(label), xscale="log", xlabel="evaluations", ylabel="above the best (%)"
            )
            plain_log(ax.xaxis)
    return figure


def chosen(solved: Solved) -> Figure | None:
    if not any(summary.first.at_best < summary.first.done for summary in solved.summaries):
        return None
    instances = some(list(grouped(solved.summaries, lambda s: s.case.instance).values()), PANELS)
    caption = (
        f"The nodes most often chosen as hubs, over all {solved.ga1}replicates on an instance."
    )
    figure = Figure("chosen", caption)
    with panels(figure, len(instances), height=3.0) as axes:
        for ax, own in zip(axes, instances, strict=True):
            counts = sum((s.first.chosen for s in own), Counter[str]()).most_common(15)[::-1]
            total = sum(s.first.done for s in own)
            ax.barh(range(len(counts)), [100 * count / total for _, count in counts])
            ax.set_yticks(range(len(counts)), [short(name, 20) for name, _ in counts], size=8)
            ax.set(
                title=short(own[0].case.series),
                xlabel="replicates (%)",
                ylabel="node",
                xlim=(0, 100),
            )
    return figure


def time(solved: Solved) -> Figure | None:
    if len({summary.case.n for summary in solved.summaries}) < 2:
        return None
    caption = f"The time of one {solved.ga1}replicate against the number of nodes."
    figure = Figure("time", caption)
    with panels(figure, 1, height=3.2) as (ax,):
        for name, own in by_settings(solved.summaries).items():
            by_size = grouped(own, lambda s: s.case.n)
            seconds = [fmean(s.first.seconds for s in by_size[n]) for n in sorted(by_size)]
            ax.loglog(sorted(by_size), seconds, "o-", color=solved.colour(name), label=short(name))
        ax.set(xlabel="nodes", ylabel="seconds")
        plain_log(ax.xaxis)
        plain_log(ax.yaxis)
    return figure
