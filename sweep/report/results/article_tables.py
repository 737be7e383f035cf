"""The table of results by instance, for the computational section of an article."""

import math

import pandas as pd

from sweep.report.results.tables import marked, tuned_on_note
from sweep.report.table import Best, Number, Table, money, number, percent
from sweep.results.sweep import SweepResults

MOST_CASES = 1000


def _seconds(value: float) -> str:
    return number(None if math.isnan(value) else value, ".3f")


def _cells(figures: pd.DataFrame, is_mean: bool = False) -> list[str]:
    """`figures` has a row for each settings. The lowest cost and the lowest gap are marked."""
    cells = []
    for own in figures.itertuples():
        best = "" if is_mean else money(own.best)
        gap = percent(own.gap, 3)
        if len(figures) > 1 and best and own.best <= figures.best.min() * (1 + 1e-9):
            best = Best(best, own.best)
        if len(figures) > 1 and own.gap <= figures.gap.min() + 1e-7:
            gap = Best(gap, own.gap)
        hits = Number(f"{own.hits:.0f}/{own.runs:.0f}", int(own.hits), of=int(own.runs))
        if is_mean:
            hits = Number(percent(100 * own.rate, 0), own.hits, of=own.runs)
        cells += [best, gap, _seconds(own.seconds), hits]
    return cells


def instance_table(results: SweepResults, settings: list[str], notes: list[str]) -> Table | None:
    runs = results.runs_of(settings)
    if not 0 < runs["case"].nunique() <= MOST_CASES:
        return None
    figures = runs.groupby(["case", "settings"], observed=True).agg(
        reference=("reference", "first"),
        best=("cost", "min"),
        gap=("gap", "mean"),
        seconds=("seconds_to_best", "mean"),
        hits=("is_hit", "sum"),
        rate=("is_hit", "mean"),
        runs=("cost", "size"),
    )
    rows = []
    for label in runs["case"].unique():
        own = figures.loc[label].loc[settings]
        rows.append(
            [
                marked(label, [results.by_case[label][name] for name in settings]),
                money(own.reference.iloc[0]),
                *_cells(own),
            ]
        )
    means = figures.groupby("settings", observed=True).mean(skipna=False).loc[settings]
    rows.append(["mean", "", *_cells(means, is_mean=True)])
    columns = "best", "mean gap", "seconds to best", "hits"
    headings = ["instance", results.reference_name.removeprefix("the ")]
    headings += [f"{name}\n{column}" for name in settings for column in columns]
    note = (
        f"A gap is a {results.run_name}'s cost above {results.reference_name}, and a hit is a run "
        "that reaches it. The seconds are the mean time at which a run found its own best network."
    )
    return Table(
        "Results by instance",
        headings,
        rows,
        [note, *tuned_on_note(results.summaries, settings), *notes],
        "instances",
    )
