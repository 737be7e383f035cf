"""A fleet's figures, and the discounts that suit it, in words and tables."""

from statistics import fmean

from hubsolver.backend import DEFAULT_FACTORS, VehicleUse
from sweep.report.table import (
    Columns,
    Table,
    money,
    names,
    number,
    percent,
    places,
    roughly,
    table_of,
)
from sweep.tuning.findings import FleetFindings, Redesign


def vehicles_table(title: str, uses: list[VehicleUse]) -> Table:
    columns: Columns[VehicleUse] = {
        "type": lambda use: use.name,
        "vehicles per dispatch": lambda use: number(use.vehicles),
        "km in all": lambda use: number(use.km, ",.0f"),
        "full": lambda use: "" if use.fill is None else percent(100 * use.fill, 0),
        "cost": lambda use: money(use.cost),
    }
    return table_of(title, uses, columns)


def _saving(each: Redesign) -> float:
    return 100 * (1 - each.cost / each.before) if each.before else 0.0


def _less(saving: float) -> str:
    return f"{abs(saving):.1f}% {'less' if saving >= 0 else 'more'}"


def about_the_fleet(note: str | None) -> list[str]:
    """Stands beside a fleet's figures."""
    return [f"About the fleet: {note.rstrip('.')}."] if note else []


def fleet_outcome(found: FleetFindings) -> list[str]:
    return [*_fleet_saving(found), *about_the_fleet(found.note)]


def _fleet_saving(found: FleetFindings) -> list[str]:
    own = "the paper's factors" if found.own == DEFAULT_FACTORS else "the cases' own factors"
    if found.saving <= 0:
        return [f"None of {found.trials} choices of discounts is cheaper to run than {own}."]
    first, *others = found.redesigns
    saving = fmean(map(_saving, found.redesigns))
    if others:
        lines = [f"Tuned networks cost {_less(saving)} to run than under {own}, on average."]
    else:
        same = ", the same hubs with other routes," if first.hubs == first.hubs_before else ""
        lines = [
            f"Hubs at {places(first.hubs)}{same} cost {roughly(first.cost)} to run with this "
            f"fleet: {_less(saving)} than under {own}."
        ]
    if found.judged:
        lines.append(
            f"In {len(found.judged)} other draws of the demand, networks designed so cost "
            f"{_less(fmean(found.judged))} on average, and {_less(min(found.judged))} at worst."
        )
    spans = ", ".join(f"{name} {_span(*ends)}" for name, ends in found.region.items())
    if found.alike > 1:
        return [
            *lines,
            f"{found.alike} of {found.trials} trials gave the best one's hubs and at least nine "
            f"tenths of its saving. They lie within {spans}.",
        ]
    return [*lines, f"Only one of {found.trials} trials gave that, at about {spans}."]


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (low, high)))


def redesigns_table(found: FleetFindings) -> Table:
    columns: Columns[Redesign] = {
        "case": lambda each: each.case,
        "hubs under its own factors": lambda each: names(each.hubs_before),
        "their fleet cost": lambda each: money(each.before),
        "tuned hubs": lambda each: names(each.hubs),
        "fleet cost": lambda each: money(each.cost),
        "saving": lambda each: percent(_saving(each), 1),
    }
    remarks = [*fleet_outcome(found), "solve --tuned-discounts applies the best trial's factors."]
    return table_of("The discounts that suit the fleet", found.redesigns, columns, remarks)
