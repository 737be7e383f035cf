"""What service costs, as tables and a figure."""

from sweep.planning.covers import CoverCurve, CoverPoint
from sweep.report.canvas import COLOURS, PANELS, Figure, panels, short, some
from sweep.report.table import (
    Columns,
    Table,
    money,
    names,
    number,
    percent,
    roughly,
    rounded,
    table_of,
)


def cover_table(curve: CoverCurve) -> Table:
    loosest = min(point.cost for point in curve.points if point.cost is not None)

    def extra_cost(point: CoverPoint) -> str:
        return percent(100 * (point.cost / loosest - 1)) if point.cost and loosest > 0 else ""

    columns: Columns[CoverPoint] = {
        "cover, km": lambda point: number(point.km, "g"),
        "cost": lambda point: money(point.cost),
        "above the loosest": extra_cost,
        "hubs": lambda point: "cannot be met" if point.refusal else names(point.hubs),
    }
    notes = [
        f"{point.refusal[0].upper()}{point.refusal[1:]}." for point in curve.points if point.refusal
    ]
    return rounded(table_of(f"What service costs: {curve.title}", curve.points, columns, notes))


def cover_figure(curves: list[CoverCurve]) -> Figure | None:
    lines = [curve for curve in curves if sum(not point.refusal for point in curve.points) > 1]
    if not (shown := some(lines, PANELS)):
        return None
    caption = "Cost against the cover. A dashed line marks a cover that cannot be met."
    figure = Figure("cover", caption)
    with panels(figure, len(shown)) as axes:
        for ax, curve in zip(axes, shown, strict=True):
            met = [point for point in curve.points if not point.refusal]
            ax.plot([point.km for point in met], [point.cost for point in met], "o-")
            for point in curve.points:
                if point.refusal:
                    ax.axvline(point.km, color=COLOURS[1], ls="--", lw=1)
            ax.set(title=short(curve.title), xlabel="cover (km)", ylabel="cost")
            ax.yaxis.set_major_formatter(lambda value, _: roughly(value))
    return figure
