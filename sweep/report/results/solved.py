"""The cases that have results, arranged for map."""

from typing import Any

from sweep.report.canvas import COLOURS, PANELS, short, some
from sweep.report.results.tables import first_phase
from sweep.results.summary import Summary
from sweep.study.grouping import grouped

BARS = 40  # The most cases in a figure that has a bar or box for each.


class Solved:
    def __init__(self, every: list[Summary], shown: list[str]) -> None:
        summaries = [summary for summary in every if summary.case.settings_name in shown]
        self.summaries = summaries
        self.settings = list(by_settings(summaries))
        self.series = some(list(grouped(summaries, lambda s: s.case.series).values()), PANELS)
        self.ga1 = first_phase(summaries)
        self.replicated = any(summary.first.done > 1 for summary in summaries)
        by_case = grouped(every, lambda s: s.case.label)
        # Each case's best GA1 cost under any settings, by its label.
        self.best = {
            label: min(s.first.best.cost for s in own) or 1 for label, own in by_case.items()
        }

    def colour(self, settings: str) -> str:
        return COLOURS[self.settings.index(settings) % len(COLOURS)]


def by_settings(summaries: list[Summary]) -> dict[str, list[Summary]]:
    return grouped(summaries, lambda summary: summary.case.settings_name)


def label_cases(ax: Any, labels: list[str]) -> None:
    shown = [short(label, 26) for label in labels]
    ax.set_xticks(range(len(labels)), shown, rotation=60, ha="right", rotation_mode="anchor")
