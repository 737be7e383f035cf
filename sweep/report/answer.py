"""A study's answer in a few sentences."""

from collections.abc import Iterator
from statistics import fmean

from sweep.report.sweep_tables import cheapest_by_series
from sweep.report.table import money, names, percent
from sweep.report.tuning_tables import cases_judged, contest_outcome, production_outcome, title_of
from sweep.results.grouping import grouped
from sweep.results.summary import Summary
from sweep.tuning.findings import Findings

ANSWERS = 8


def sweep_answer(summaries: list[Summary]) -> Iterator[str]:
    if missing := sum(summary.case.total - summary.done for summary in summaries):
        yield f"Incomplete: {missing:,} replicates have failed or are still to be computed."
    solved = [summary for summary in summaries if summary.ga1]
    cheapest = cheapest_by_series(summaries)
    for best in cheapest[:ANSWERS]:
        line = f"{best.case.series}: the cheapest network has hubs {names(best.first.best.hubs)}"
        line += f" and costs {money(best.first.best.cost)}"
        if best.ga2 and best.changes:
            changed = best.case.first_model != best.case.options.model
            time = " and fuzzy instead of crisp time" if changed else ""
            added = names(best.changes.new_hubs) if best.changes.new_hubs else "no hub"
            line += f". With them paid for{time}, GA2 adds {added}: {money(best.ga2.best.cost)}"
        yield line + "."
    if len(cheapest) > ANSWERS:
        yield f"The tables below have {len(cheapest) - ANSWERS} more problems."
    for name, own in grouped(solved, lambda summary: summary.case.settings_name).items():
        if gaps := [s.gap_percent for s in own if s.gap_percent is not None]:
            yield (
                f"Settings {name!r} are {percent(fmean(gaps))} above the best-known costs "
                f"on average, {percent(max(gaps))} at worst."
            )


def tuning_answer(found: Findings) -> Iterator[str]:
    gaps = ", ".join(f"{title_of(e.entrant)} {percent(e.gap)}" for e in found.contest.entrants)
    yield f"Mean gap of the paper's GA on {cases_judged(found)}: {gaps}."
    yield from contest_outcome(found)
    yield from production_outcome(found)
