"""What a tuning found about the discount factors, in words and as tables."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import fmean

from hubsolver.core.problem import DEFAULT_FACTORS
from hubsolver.core.problem_options import FACTORS
from sweep.report.planning.fleet import about_the_fleet
from sweep.report.table import (
    Columns,
    Table,
    aligned,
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


def _mean(found: FleetResult, figure: str) -> float | None:
    values = [getattr(each, figure) for each in found.redesigns]
    return None if None in values else fmean(values)


def _own(found: FleetResult) -> str:
    return "the paper's factors" if found.own == DEFAULT_FACTORS else "the cases' own factors"


def chosen_discounts(found: FleetResult, factors: dict[str, float]) -> Table:
    first, *others = found.redesigns
    own = "the paper" if found.own == DEFAULT_FACTORS else "the cases"
    rows = {
        "no hubs": ({}, _mean(found, "no_hubs"), None),
        own: (found.own or {}, _mean(found, "before"), first.hubs_before),
        "Optuna": (factors, _mean(found, "cost"), first.hubs),
    }
    columns: Columns[str] = {"chosen by": str}
    for factor, letter in zip(FACTORS, "αχγ", strict=True):
        values = aligned([row[0].get(factor) for row in rows.values()])
        columns[letter] = dict(zip(rows, values, strict=True)).__getitem__
    columns["mean running cost" if others else "running cost"] = lambda name: money(rows[name][1])
    columns["hubs"] = lambda name: "" if others else names(rows[name][2])
    where = f"{len(found.redesigns)} cases" if others else f"the case {first.case}"
    title = f"Discount factors, tuned for the running cost of a fleet on {where}"
    known = [name for name, (_, cost, _) in rows.items() if cost is not None]
    return rounded(
        table_of(title, known, columns, [*_outcome(found), *about_the_fleet(found.note)])
    )


def _less(cost: float, other: float) -> str:
    return f"{100 * abs(1 - cost / other):.1f}% {'less' if cost <= other else 'more'}"


def _outcome(found: FleetResult) -> Iterator[str]:
    cost, before, no_hubs, today = (_mean(found, n) for n in ("cost", "before", "no_hubs", "today"))
    assert cost is not None
    assert before is not None
    if no_hubs is not None and no_hubs < min(cost, before):
        yield "With this fleet, opening no hubs is cheapest."
    if found.saving <= 0:
        yield f"None of {found.trials} choices of discounts is cheaper to run than {_own(found)}."
        return
    rivals = {f"under {_own(found)}": before, "no hubs": no_hubs, "today's": today}
    savings = [f"{_less(cost, other)} than {name}" for name, other in rivals.items() if other]
    subject = "Tuned networks cost" if found.redesigns[1:] else "Optuna's network costs"
    yield f"{subject} {listed(savings)}."
    if found.judged:
        mean, worst = (_less(100 - each, 100) for each in (fmean(found.judged), min(found.judged)))
        yield (
            f"In {len(found.judged)} other draws of the demand, networks designed so cost "
            f"{mean} than under {_own(found)} on average, and {worst} at worst."
        )


def fleet_details(found: FleetResult) -> Iterator[str]:
    """Where the saving comes from, and how much it depends on the factors."""
    cost, before, rerouted = (_mean(found, name) for name in ("cost", "before", "rerouted"))
    if found.saving <= 0 or cost is None or before is None:
        return
    if all(each.hubs == each.hubs_before for each in found.redesigns):
        yield "The hubs stay the same, so the whole saving comes from rerouting the flow."
    elif rerouted is not None:
        effects = (
            f"{'saves' if after <= earlier else 'adds'} {roughly(abs(earlier - after))}"
            for earlier, after in pairwise([before, rerouted, cost])
        )
        yield (
            f"Rerouting the flow through the same hubs {next(effects)}, and moving to other hubs "
            f"then {next(effects)}."
        )
    spans = ", ".join(f"{name} {_span(*ends)}" for name, ends in found.region.items())
    yield (
        f"{found.alike} of {found.trials} trials gave the best one's hubs and at least nine tenths "
        f"of its saving, with {spans}."
    )


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(f"{end:.2f}" for end in (low, high)))


def redesigns_table(found: FleetResult) -> Table:
    columns: Columns[Redesign] = {
        "case": lambda each: each.case,
        "hubs under its own factors": lambda each: names(each.hubs_before),
        "their fleet cost": lambda each: money(each.before),
        "rerouted": lambda each: money(each.rerouted),
        "tuned hubs": lambda each: names(each.hubs),
        "fleet cost": lambda each: money(each.cost),
        "today's fleet cost": lambda each: money(each.today),
        "with no hubs": lambda each: money(each.no_hubs),
        "saving": lambda each: percent(100 * (1 - each.cost / (each.before or each.cost or 1)), 1),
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
