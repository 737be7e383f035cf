"""What a study's replicates show, in plain words."""

from collections.abc import Iterator
from statistics import fmean

from sweep.report.table import percent
from sweep.results.summary import Summary
from sweep.study.grouping import grouped

NAMED = 6  # The most settings that get a sentence each.


def search_answer(summaries: list[Summary]) -> Iterator[str]:
    if missing := sum(summary.case.total - summary.done for summary in summaries):
        yield f"Incomplete: {missing:,} replicates have failed or are still to be computed."
    if any(summary.ga2 for summary in summaries):
        yield "GA1 places the hubs. GA2 keeps those, as already paid for, and may add more."
    by_settings = grouped(summaries, lambda summary: summary.case.settings_name)
    for name, own in by_settings.items():
        gaps = [summary.gap_percent for summary in own if summary.gap_percent is not None]
        if gaps and len(by_settings) <= NAMED:
            yield (
                f"With settings {name!r}, a case's best replicate is {percent(fmean(gaps))} above "
                f"its best-known cost on average, and {percent(max(gaps))} at worst."
            )
