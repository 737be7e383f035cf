"""The answer of a study that measures one choice of settings against best-known costs."""

from sweep.report.blocks import Block, Headline
from sweep.report.table import Table, counted, number, percent
from sweep.results.runs import case_means
from sweep.results.sweep import SweepResults
from sweep.study.known import PUBLISHED_PRECISION


def best_known_answer(results: SweepResults) -> list[Block]:
    """There is one if the settings do not vary, and most cases have a best-known cost."""
    runs = results.runs.dropna(subset=["known", "gap"])
    if len(results.by_settings) > 1 or runs["case"].nunique() <= len(results.by_case) / 2:
        return []
    (name,) = results.by_settings
    cases = case_means(runs).loc[name]
    cases["best"] = runs.groupby("case", observed=True)["gap"].min()
    cases["is_reached"] = cases["best"] <= 100 * PUBLISHED_PRECISION
    rows = [
        [
            *map(number, (n, len(own), own["is_reached"].sum())),
            *map(percent, (own["best"].mean(), own["gap"].mean())),
            number(own["seconds"].mean(), ".3f"),
        ]
        for n, own in cases.groupby(lambda label: results.by_case[label][name].case.n)
    ]
    headline = (
        f"With settings {name!r}, the best run reaches the best-known cost in "
        f"{cases['is_reached'].sum():,} of {counted(len(cases), 'case')}. "
        f"The mean gap of a run is {percent(cases['gap'].mean())}."
    )
    headings = ["nodes", "cases", "reached", "gap of the best run", "mean gap"]
    headings.append(f"seconds per {results.run_name}")
    note = f"A gap is a run's cost above {results.reference_name}. Rows average over their cases."
    return [Headline(headline), Table("Gaps to the best-known costs", headings, rows, [note])]
