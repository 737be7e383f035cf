"""Delivery times, in words and as a table."""

import math

from hubsolver.core.delivery import Hours
from sweep.report.table import Columns, Number, Table, number, table_of


def share(value: float) -> str:
    """It reads as 100% only if nothing is late."""
    whole = math.floor(100 * value + 1e-7) if value > 0.99 else round(100 * value)
    return Number(f"{whole}%", 100 * value)


def delivery(hours: Hours) -> str:
    within = hours.share_within
    return (
        f"{share(within.likely)} within {hours.within_hours:g} h ({share(within.slowest)} at the "
        f"slowest speeds); {hours.mean.likely:,.1f} h on average, "
        f"{hours.worst.likely:,.1f} h at worst"
    )


def assumptions(hours: Hours, has_default_speeds: bool) -> str:
    speeds = "the paper's" if has_default_speeds else "those that you gave"
    stay = f"{hours.hub_hours:g} h" if hours.hub_hours else "no time"
    return f"The speeds are {speeds}, and flow spends {stay} in each hub."


def delivery_table(networks: list[tuple[str, Hours]], has_default_speeds: bool) -> Table:
    first = networks[0][1]
    columns: Columns[tuple[str, Hours]] = {
        "network": lambda row: row[0],
        f"within {first.within_hours:g} h": lambda row: share(row[1].share_within.likely),
        "at the slowest speeds": lambda row: share(row[1].share_within.slowest),
        "at the fastest": lambda row: share(row[1].share_within.fastest),
        "mean hours": lambda row: number(row[1].mean.likely, ",.1f"),
        "worst hours": lambda row: number(row[1].worst.likely, ",.1f"),
    }
    note = "Shares and means are by flow, at the likely speeds."
    return table_of(
        "Delivery times", networks, columns, [note, assumptions(first, has_default_speeds)]
    )
