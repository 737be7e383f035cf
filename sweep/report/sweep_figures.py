"""A sweep's pictures."""

from collections import Counter
from collections.abc import Iterator
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from sweep.report.canvas import COLOURS, Picture, panels, plain_log, short
from sweep.report.sweep_tables import grouped
from sweep.results.outcome import Outcome, Row

PANELS = 6
BARS = 40  # The most cases in a picture that has a bar or box for each.


def detail_of(outcome: Outcome) -> Row:
    """A case's summary, with the little that the pictures need of its GA1 replicates."""
    records = outcome.results("ga1")
    if not records:
        return outcome.summary
    steps = np.unique(np.geomspace(1, max(r["evaluations"] for r in records), 60).round())
    curves = [np.transpose(record["curve"]) for record in records[:200]]
    return outcome.summary | {
        "instance": outcome.case.instance,
        "quantiles": np.quantile([r["cost"] for r in records], [0, 0.25, 0.5, 0.75, 1]),
        "curve": (
            steps,
            np.mean([y[(x.searchsorted(steps, "right") - 1).clip(0)] for x, y in curves], axis=0),
        ),
        "chosen": Counter(hub for record in records for hub in record["hubs"]),
        "replicate_seconds": fmean(record["seconds"] for record in records),
    }


def sweep_figures(details: list[Row]) -> Iterator[Picture]:
    rows = [row for row in details if "ga1_best" in row]
    if not rows:
        return
    settings = [name for (name,) in grouped(rows, "settings")]
    best = {
        case: min(r["ga1_best"] for r in group) or 1
        for (case,), group in grouped(rows, "case").items()
    }
    rows = [
        r
        | {"colour": COLOURS[settings.index(r["settings"]) % len(COLOURS)], "best": best[r["case"]]}
        for r in rows
    ]
    series = _some(list(grouped(rows, "series").values()), PANELS)
    if varied := [g for g in series if len({r["p"] for r in g} - {"free"}) > 1]:
        yield _cost_by_hubs(varied)
    if split := [r for r in rows if "sunk_fixed" in r and r["settings"] == settings[0]]:
        yield _split(_some(split, BARS), settings[0])
    yield _spread(rows, settings)
    yield _convergence(series)
    yield _chosen(_some(list(grouped(rows, "instance").values()), PANELS))
    if len({row["n"] for row in rows}) > 1:
        yield _time(rows)


def _some(items: list[Any], most: int) -> list[Any]:
    """All, or `most` of them evenly spread."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def _cost_by_hubs(series: list[list[Row]]) -> Picture:
    picture = Picture(
        "cost", "GA1's best cost against the number of hubs H*. The star marks the cheapest."
    )
    with panels(picture, len(series)) as axes:
        for ax, rows in zip(axes, series, strict=True):
            rows = sorted((row for row in rows if row["p"] != "free"), key=lambda row: row["p"])
            for (name,), own in grouped(rows, "settings").items():
                costs = [row["ga1_best"] for row in own]
                ax.plot(
                    [row["p"] for row in own],
                    costs,
                    "o-",
                    ms=3,
                    color=own[0]["colour"],
                    label=short(name),
                )
            best = min(rows, key=lambda row: row["ga1_best"])
            ax.plot(best["p"], best["ga1_best"], "*", ms=13, color="black")
            ax.set(title=short(rows[0]["series"]), xlabel="H* (hubs)", ylabel="cost")
            ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    return picture


def _label_cases(ax: Any, labels: list[str]) -> None:
    ax.set_xticks(
        range(len(labels)),
        [short(label, 26) for label in labels],
        rotation=60,
        ha="right",
        rotation_mode="anchor",
    )


def _split(rows: list[Row], settings: str) -> Picture:
    picture = Picture("split", f"Why GA2's cost differs from GA1's, with settings {settings!r}.")
    parts = {
        "sunk_fixed": "fixed costs now sunk",
        "fuzzy_time": "fuzzy instead of crisp time",
        "new_hub_gain": "new hubs",
    }
    with panels(picture, 1, height=3.8) as (ax,):
        ax.figure.set_figwidth(10)
        ax.use_sticky_edges = False
        above, below = np.zeros((2, len(rows)))
        for key, label in parts.items():
            change = np.array([100 * row[key] / (row["ga1_best"] or 1) for row in rows])
            ax.bar(range(len(rows)), change, bottom=np.where(change > 0, above, below), label=label)
            above, below = above + change.clip(min=0), below + change.clip(max=0)
        ax.plot(above + below, "D", ms=4, color="black", label="in all")
        ax.axhline(0, color="black", lw=0.6)
        ax.set_ylabel("change (% of GA1's cost)")
        _label_cases(ax, [row["case"] for row in rows])
    return picture


def _spread(rows: list[Row], settings: list[str]) -> Picture:
    picture = Picture("spread", "Spread over GA1's replicates: range, quartiles and median.")
    cases = _some([case for (case,) in grouped(rows, "case")], BARS)
    width = 0.8 / len(settings)
    with panels(picture, 1, height=3.8) as (ax,):
        ax.figure.set_figwidth(10)
        ax.use_sticky_edges = False
        for (name,), own in grouped(
            [row for row in rows if row["case"] in cases], "settings"
        ).items():
            x = [
                cases.index(row["case"]) - 0.4 + width * (settings.index(name) + 0.5) for row in own
            ]
            low, lower, median, upper, high = np.transpose(
                [100 * (r["quantiles"] / r["best"] - 1) for r in own]
            )
            ax.vlines(x, low, high, color=own[0]["colour"], lw=0.8)
            ax.bar(
                x,
                upper - lower,
                0.85 * width,
                bottom=lower,
                color=own[0]["colour"],
                label=short(name),
            )
            ax.plot(x, median, "o", ms=3, mfc="white", mec=own[0]["colour"])
        ax.set_ylabel("above the case's best cost (%)")
        _label_cases(ax, cases)
    return picture


def _convergence(series: list[list[Row]]) -> Picture:
    picture = Picture(
        "convergence", "Convergence of GA1: the best cost so far, as the mean over replicates."
    )
    with panels(picture, len(series)) as axes:
        for ax, rows in zip(axes, series, strict=True):
            for row in (row for row in rows if row["case"] == rows[-1]["case"]):
                steps, costs = row["curve"]
                ax.plot(
                    steps,
                    100 * (costs / row["best"] - 1),
                    color=row["colour"],
                    label=short(row["settings"]),
                )
            ax.set(
                title=short(rows[-1]["case"]),
                xscale="log",
                xlabel="evaluations",
                ylabel="above the best (%)",
            )
            plain_log(ax.xaxis)
    return picture


def _chosen(instances: list[list[Row]]) -> Picture:
    picture = Picture(
        "chosen", "The nodes most often chosen as hubs, over all GA1 replicates on an instance."
    )
    with panels(picture, len(instances), height=3.0) as axes:
        for ax, rows in zip(axes, instances, strict=True):
            counts = sum((row["chosen"] for row in rows), Counter[str]()).most_common(15)[::-1]
            total = sum(row["ga1_done"] for row in rows)
            ax.barh(range(len(counts)), [100 * count / total for _, count in counts])
            ax.set_yticks(range(len(counts)), [short(name, 20) for name, _ in counts], size=8)
            ax.set(
                title=short(rows[0]["series"]),
                xlabel="replicates (%)",
                ylabel="node",
                xlim=(0, 100),
            )
    return picture


def _time(rows: list[Row]) -> Picture:
    picture = Picture("time", "The time of one GA1 replicate against the number of nodes.")
    with panels(picture, 1, height=3.2) as (ax,):
        for (name,), own in grouped(rows, "settings").items():
            by_size = sorted(grouped(own, "n").items())
            seconds = [fmean(row["replicate_seconds"] for row in group) for _, group in by_size]
            ax.loglog(
                [n for (n,), _ in by_size], seconds, "o-", color=own[0]["colour"], label=short(name)
            )
        ax.set(xlabel="nodes", ylabel="seconds")
        plain_log(ax.xaxis)
        plain_log(ax.yaxis)
    return picture
