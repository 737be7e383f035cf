"""The tables of a paper's computational section."""

import math

import pandas as pd

from sweep.report.results.comparison import gap_digits
from sweep.report.table import Best, Number, Table, money, number, percent
from sweep.results import paired
from sweep.results.comparison import Comparison, without_difference
from sweep.results.frames import Frames

MOST_PAIRED = 12  # settings


def _seconds(value: float) -> str:
    return number(None if math.isnan(value) else value, ".3f")


def _cells(figures: pd.DataFrame, is_mean: bool = False) -> list[str]:
    """`figures` has a row for each settings. The lowest cost and the lowest gap are marked."""
    cells = []
    for own in figures.itertuples():
        best = "" if is_mean else money(own.best)
        gap = percent(own.gap, 3)
        if len(figures) > 1 and best and own.best <= figures.best.min() * (1 + 1e-9):
            best = Best(best)
        if len(figures) > 1 and own.gap <= figures.gap.min() + 1e-7:
            gap = Best(gap)
        hits = percent(100 * own.rate, 0) if is_mean else Number(f"{own.hits:.0f}/{own.runs:.0f}")
        cells += [best, gap, _seconds(own.seconds), hits]
    return cells


def instance_table(frames: Frames) -> Table:
    figures = frames.runs.groupby(["case", "settings"], sort=False).agg(
        reference=("reference", "first"),
        best=("cost", "min"),
        gap=("gap", "mean"),
        seconds=("seconds_to_best", "mean"),
        hits=("is_hit", "sum"),
        rate=("is_hit", "mean"),
        runs=("cost", "size"),
    )
    rows = []
    for label in frames.runs["case"].unique():
        own = figures.loc[label].loc[frames.settings]
        rows.append([label, money(own.reference.iloc[0]), *_cells(own)])
    means = figures.groupby("settings").mean(skipna=False).loc[frames.settings]
    rows.append(["mean", "", *_cells(means, is_mean=True)])
    columns = "best", "mean gap", "seconds to best", "hits"
    headings = [f"{name}\n{column}" for name in frames.settings for column in columns]
    reference = "best known" if frames.has_best_known else "best found"
    note = f"Gaps are to the {reference} cost, and a hit is a run that reaches it."
    if frames.has_best_known:
        note += " Where no cost is known, it is the best that any run found."
    note += " The seconds are the mean time at which a run found its own best network."
    return Table(
        "Results by instance", ["instance", reference, *headings], rows, [note], "instances"
    )


def pairwise_table(found: Comparison) -> Table | None:
    if len(found.standings) > MOST_PAIRED or found.has_too_few:
        return None
    pairs = found.pairs()
    rows = []
    for first, second, test in pairs:
        differences = second.gaps - first.gaps
        wins = int((differences > paired.EQUAL_WITHIN).sum())
        counts = wins, len(differences) - test.differing, test.differing - wins
        verdict = without_difference(test.differing, paired.fewest_to_tell(len(pairs))).wording
        if test.p < paired.LEVEL:
            verdict = f"{(first if test.is_positive else second).name} is better"
        if first.unfair or second.unfair:
            verdict += ", but not fairly compared"
        figures = number(differences.mean(), f".{gap_digits(found)}f"), " / ".join(map(str, counts))
        rows.append(
            [first.name, second.name, *map(Number, figures), number(test.p, ".2g"), verdict]
        )
    unit = "cases" if found.by_case else "pairs of a case and a seed"
    notes = [f"Wilcoxon tests over {found.observations:,} {unit}, with Holm's correction."]
    if found.friedman:
        notes.append(f"Friedman's test over all settings gives p = {found.friedman.p:.2g}.")
    headings = ["first", "second", "lower gap by (points)", "wins / ties / losses", "p", "verdict"]
    return Table("Every pair of settings", headings, rows, notes, "pairwise")
