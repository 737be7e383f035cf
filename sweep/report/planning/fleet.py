"""A fleet's figures, and the discounts that suit it, in words and tables."""

from collections.abc import Iterator
from statistics import fmean

from hubsolver.core.fleet_plan import VehicleUse
from hubsolver.core.problem import DEFAULT_FACTORS
from sweep.report.table import (
    Columns,
    Table,
    money,
    names,
    number,
    percent,
    places,
    roughly,
    rounded,
    table_of,
)
from sweep.tuning.result import FleetResult, Redesign


def vehicles_table(title: str, uses: list[VehicleUse], note: str | None = None) -> Table:
    columns: Columns[VehicleUse] = {
        "type": lambda use: use.name,
        "vehicles per dispatch": lambda use: number(use.vehicles),
        "km in all": lambda use: number(use.km, ",.0f"),
        "full": lambda use: "" if use.fill is None else percent(100 * use.fill, 0),
        "cost": lambda use: money(use.cost),
    }
    return rounded(table_of(title, uses, columns, about_the_fleet(note)))


def _saving(each: Redesign) -> float:
    return 100 * (1 - each.cost / each.before) if each.before else 0.0


def _less(saving: float) -> str:
    return f"{abs(saving):.1f}% {'less' if saving >= 0 else 'more'}"


def about_the_fleet(note: str | None) -> list[str]:
    """Stands beside a fleet's figures."""
    return [f"About the fleet: {note.rstrip('.')}."] if note else []


def fleet_outcome(found: FleetResult) -> list[str]:
    return [*_fleet_saving(found), *_against_today(found), *about_the_fleet(found.note)]


def _against_today(found: FleetResult) -> Iterator[str]:
    pairs = [(each.today, each.cost) for each in found.redesigns if each.today]
    if not pairs:
        return
    saving = fmean(100 * (1 - cost / today) for today, cost in pairs)
    mean = ", on average" if pairs[1:] else f", which costs {roughly(pairs[0][0])}"
    yield f"The tuned network costs {_less(saving)} to run than today's{mean}."


def _fleet_saving(found: FleetResult) -> list[str]:
    own = "the paper's factors" if found.own == DEFAULT_FACTORS else "the cases' own factors"
    if found.saving <= 0:
        return [f"None of {found.trials} choices of discounts is cheaper to run than {own}."]
    first, *others = found.redesigns
    saving = fmean(map(_saving, found.redesigns))
    if others:
        lines = [f"Tuned networks cost {_less(saving)} to run than under {own}, on average."]
    else:
        lines = [
            f"Hubs at {places(first.hubs)} cost {roughly(first.cost)} to run with this "
            f"fleet: {_less(saving)} than under {own}."
        ]
    if same := sum(e.hubs == e.hubs_before and e.cost < e.before for e in found.redesigns):
        where = f"In {same} of the {len(found.redesigns)} cases the" if others else "The"
        lines.append(
            f"{where} hubs stay the same, so the saving comes from the allocation of flow to them."
        )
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


def redesigns_table(found: FleetResult) -> Table:
    columns: Columns[Redesign] = {
        "case": lambda each: each.case,
        "hubs under its own factors": lambda each: names(each.hubs_before),
        "their fleet cost": lambda each: money(each.before),
        "tuned hubs": lambda each: names(each.hubs),
        "fleet cost": lambda each: money(each.cost),
        "today's fleet cost": lambda each: money(each.today),
        "saving": lambda each: percent(_saving(each), 1),
    }
    notes = [*fleet_outcome(found), "solve --tuned-discounts applies the best trial's factors."]
    return rounded(table_of("The discounts that suit the fleet", found.redesigns, columns, notes))
