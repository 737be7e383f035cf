"""The cost and the further numbers of a user's model, against the parameters that are swept."""

import pandas as pd

from sweep.report.blocks import Headline, Section
from sweep.report.canvas import COLOURS, Figure, panels, short
from sweep.report.table import (
    Columns,
    Number,
    Table,
    money,
    names,
    roughly,
    rounded,
    shown,
    table_of,
)
from sweep.results.summary import Summary
from sweep.results.sweep import SweepResults
from sweep.study.columns import varying
from sweep.study.grouping import grouped


def metrics_section(results: SweepResults) -> Section | None:
    """Of the cheapest network of each case, whichever settings have found it."""
    solved = [each for each in results.summaries if each.final and each.case.options.functions]
    cases = grouped(solved, lambda summary: summary.case.label).values()
    best = [min(own, key=lambda summary: summary.row()["cost"]) for own in cases]
    swept = varying([summary.case.options.model_parameters or {} for summary in best])
    if not swept:
        return None
    figures = ["cost", *results.metrics]
    title = f"The best networks by {' and '.join(swept)}"
    plots = [_figure(best, name, figures) for name in swept]
    return Section(title, [_table(title, best, swept, figures), *plots], [Headline(title)])


def _value(summary: Summary, name: str) -> object:
    return (summary.case.options.model_parameters or {}).get(name)


def _table(title: str, best: list[Summary], swept: list[str], figures: list[str]) -> Table:
    columns: Columns[Summary] = {"case": lambda s: _others(s, swept)}
    columns |= {
        name: lambda s, name=name: Number(shown(_value(s, name)), _value(s, name)) for name in swept
    }
    columns |= {name: lambda s, name=name: money(s.row().get(name)) for name in figures}
    columns["hubs"] = lambda s: names(s.row()["hubs"])
    return rounded(table_of(title, best, columns))


def _others(summary: Summary, parameters: list[str]) -> str:
    """Its label without these parameters."""
    words = summary.case.label.split(" ")
    return " ".join(word for word in words if word.partition("=")[0] not in parameters)


def _figure(best: list[Summary], parameter: str, figures: list[str]) -> Figure:
    lines = list(grouped(best, lambda summary: _others(summary, [parameter])).items())
    caption = f"The best network's figures against {parameter}."
    if lines[len(COLOURS) :]:
        caption += f" These are the first {len(COLOURS)} of {len(lines):,} problems."
    figure = Figure(f"by {parameter}", caption)
    is_number = all(type(_value(each, parameter)) in (int, float) for each in best)
    with panels(figure, len(figures)) as axes:
        for label, own in lines[: len(COLOURS)]:
            values = [_value(each, parameter) for each in own]
            index = values if is_number else [short(str(value), 12) for value in values]
            rows = pd.DataFrame([each.row() for each in own], index).reindex(columns=figures)
            for ax, name in zip(axes, figures, strict=True):
                series = rows[name].sort_index()
                ax.plot(series, "o-", ms=4, label=short(label) if lines[1:] else None)
                ax.set(xlabel=parameter, ylabel=name)
                ax.yaxis.set_major_formatter(lambda value, _: roughly(value))
    return figure
