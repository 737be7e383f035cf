"""The answer of a study that measures one choice of settings against best-known costs."""

from statistics import fmean

from sweep.report.table import Columns, Table, counted, number, percent, table_of
from sweep.results.stored import SweepResults
from sweep.results.summary import Summary
from sweep.study.grouping import grouped
from sweep.study.known import PUBLISHED_PRECISION


def with_best_known(results: SweepResults | None) -> list[Summary]:
    """The cases with a best-known cost, if they are most of a study whose settings do not vary."""
    summaries = results.summaries if results else []
    settings = {summary.case.settings_name for summary in summaries}
    known = [summary for summary in summaries if summary.gap_percent is not None]
    return known if len(settings) == 1 and len(known) > len(summaries) / 2 else []


def best_known_headline(summaries: list[Summary]) -> str:
    name = summaries[0].case.settings_name
    return (
        f"With settings {name!r}, the best run reaches the best-known cost in "
        f"{_reached(summaries):,} of {counted(len(summaries), 'case')}. "
        f"The mean gap of a run is {percent(_mean_gap(summaries))}."
    )


def best_known_table(summaries: list[Summary]) -> Table:
    by_size = grouped(summaries, lambda summary: summary.case.n)
    columns: Columns[list[Summary]] = {
        "nodes": lambda own: number(own[0].case.n),
        "cases": lambda own: number(len(own)),
        "reached": lambda own: number(_reached(own)),
        "gap of the best run": lambda own: percent(fmean(map(_best_gap, own))),
        "mean gap": lambda own: percent(_mean_gap(own)),
        "seconds per run": lambda own: number(fmean(each.first.seconds for each in own), ".3f"),
    }
    note = "A gap is a run's cost above the best known. Each row averages over its cases."
    sizes = [by_size[n] for n in sorted(by_size)]
    return table_of("Gaps to the best-known costs", sizes, columns, [note])


def _best_gap(summary: Summary) -> float:
    return summary.gap_percent or 0.0


def _reached(summaries: list[Summary]) -> int:
    return sum(_best_gap(summary) <= 100 * PUBLISHED_PRECISION for summary in summaries)


def _mean_gap(summaries: list[Summary]) -> float:
    return fmean(each.case.gap_percent("ga1", each.first.mean) or 0.0 for each in summaries)
