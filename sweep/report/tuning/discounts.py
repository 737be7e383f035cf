"""What a tuning found about the discount factors, in words and as tables."""

from collections.abc import Iterator
from statistics import fmean

from hubsolver.core.problem import DEFAULT_FACTORS
from hubsolver.core.problem_options import FACTORS
from sweep.report.planning.fleet import about_the_fleet
from sweep.report.table import (
    Columns,
    Table,
    listed,
    money,
    names,
    number,
    percent,
    places,
    roughly,
    rounded,
    table_of,
)
from sweep.tuning.result import DiscountResult, FleetResult, Redesign, TuningResult


def chosen_discounts(found: FleetResult, factors: dict[str, float]) -> Table:
    first, *others = found.redesigns
    own = "the paper" if found.own == DEFAULT_FACTORS else "the cases"
    rows = [
        (own, found.own or {}, fmean(each.before for each in found.redesigns), first.hubs_before),
        ("Optuna", factors, fmean(each.cost for each in found.redesigns), first.hubs),
    ]
    columns: Columns[tuple[str, dict[str, float], float, tuple[str, ...]]] = {
        "chosen by": lambda row: row[0],
        "α": lambda row: number(row[1].get("alpha"), "g"),
        "χ": lambda row: number(row[1].get("chi"), "g"),
        "γ": lambda row: number(row[1].get("gamma"), "g"),
        "mean running cost" if others else "running cost": lambda row: money(row[2]),
        "hubs": lambda row: "" if others else names(row[3]),
    }
    where = f"{len(found.redesigns)} cases" if others else f"the case {first.case}"
    title = f"Discount factors, tuned for the running cost of a fleet on {where}"
    return rounded(table_of(title, rows, columns, fleet_outcome(found)))


def _saving(each: Redesign) -> float:
    return 100 * (1 - each.cost / each.before) if each.before else 0.0


def _less(saving: float) -> str:
    return f"{abs(saving):.1f}% {'less' if saving >= 0 else 'more'}"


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
    notes = ["solve --tuned-discounts applies the best trial's factors."]
    return rounded(table_of("The discounts that suit the fleet", found.redesigns, columns, notes))


def discount_outcome(result: TuningResult, found: DiscountResult) -> str:
    line = "Cost falls about evenly with the depth of discount: the front has no knee to pick."
    if factors := ", ".join(f"{name}={x:g}" for name, x in result.tuned_discounts.items()):
        bounds = " They only sit on the lower bounds that you gave." * found.on_lower_bounds
        line = f"The cheapest discounts are {factors}.{bounds}"
        if found.goal == "tradeoff":
            line = f"The knee of cost against depth of discount is at {factors}."
    if every := found.elasticities.values():
        moves = [f"{fmean(each[name] for each in every):.2f}% for {name}" for name in FACTORS]
        line += f" A percent off a factor lowers the cost by {listed(moves)}."
    if len(found.staying) == 1:
        (hubs,) = found.staying.values()
        line += f" Every trial's network has {places(hubs)}." if hubs else " No hub always stays."
    return line


def elasticities_table(found: DiscountResult) -> Table:
    rows = [
        [case, *(percent(own[name], 3) for name in FACTORS), names(found.staying.get(case))]
        for case, own in found.elasticities.items()
    ]
    title = "The cost that a percent of each factor moves, at the case's own factors"
    return Table(title, ["case", *FACTORS, "hubs in every trial's network"], rows)


def front_table(result: TuningResult, found: DiscountResult) -> Table:
    trials = result.trials_of(found.search)
    highest = max(trial["cost"] for trial in trials)
    factors = [name for name in FACTORS if name in trials[0]]
    is_tradeoff = found.goal == "tradeoff"
    rows = [
        [
            *(number(trials[trial][name], ".3g") for name in factors),
            percent(trials[trial]["depth"], 1),
            money(trials[trial]["cost"]),
            percent(100 * (1 - trials[trial]["cost"] / highest) if highest else 0, 1),
            " | ".join(map(names, hubs.values())),
            "knee" if is_tradeoff and trial == found.winner else "",
        ]
        for trial, hubs in found.front.items()
        if is_tradeoff or trial == found.winner
    ]
    cases = ", ".join(next(iter(found.front.values())))
    notes = [
        f"Cost is the best network's, as the mean over: {cases}. "
        "Saving is against the most expensive trial."
    ]
    if not is_tradeoff and found.on_lower_bounds:
        notes.append(
            "Cost never rises as a factor falls. For what each step of discount buys, set "
            "tune.discounts.goal=tradeoff."
        )
    if result.tuned_discounts:
        notes.append("Tuned discounts apply to a solve only with --tuned-discounts.")
    title = "The cheapest discounts"
    if is_tradeoff:
        title = "Network cost against depth of discount: the Pareto front"
    return Table(title, [*factors, "depth", "cost", "saving", "hubs", "choice"], rows, notes)
