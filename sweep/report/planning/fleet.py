"""A fleet's figures, in words and tables."""

from hubsolver.core.fleet_plan import VehicleUse
from sweep.report.table import (
    Columns,
    Table,
    money,
    number,
    percent,
    rounded,
    table_of,
)


def vehicles_table(title: str, uses: list[VehicleUse], note: str | None = None) -> Table:
    is_whole = all(use.vehicles % 1 == 0 for use in uses)
    notes = [] if is_whole else ["Shippers may go direct, so these are means over their choices."]
    columns: Columns[VehicleUse] = {
        "type": lambda use: use.name,
        "vehicles per dispatch": lambda use: number(use.vehicles, ",.0f" if is_whole else ",.1f"),
        "km in all": lambda use: number(use.km, ",.0f"),
        "full": lambda use: "" if use.fill is None else percent(100 * use.fill, 0),
        "cost": lambda use: money(use.cost),
    }
    return rounded(table_of(title, uses, columns, notes + about_the_fleet(note)))


def about_the_fleet(note: str | None) -> list[str]:
    """Stands beside a fleet's figures."""
    return [f"About the fleet: {note.rstrip('.')}."] if note else []
