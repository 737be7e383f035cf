"""What a tuning found, at a glance: for the terminal's last screen and the report's first."""

from collections.abc import Iterator
from statistics import fmean

from hubsolver.core.problem import DEFAULT_FACTORS
from hubsolver.core.problem_options import FACTORS
from sweep.report.planning.fleet import fleet_outcome
from sweep.report.table import Number, Table, money, names, number, percent
from sweep.report.tuning.tables import (
    cap_of,
    cases_judged,
    contest_outcome,
    discount_outcome,
    production_outcome,
    seconds_of,
    title_of,
    tuned_values,
)
from sweep.tuning.result import FleetResult, TuningResult

ACROSS = 5  # With more parameters, each gets a row and not a column.


def tuning_headline(found: TuningResult) -> str:
    if not found.contest.entrants:
        return "The tuned discount factors"
    baseline, *others = found.contest.entrants
    if not others or (found.own and found.production.tolerance is not None):
        return "The tuned settings"
    winner = others[0]
    return (
        f"{title_of(winner.entrant)} chose settings with a mean gap of {percent(winner.gap)}, "
        f"against {percent(baseline.gap)} for {title_of(baseline.entrant)}."
    )


def tuning_answer(found: TuningResult) -> Iterator[Table | str]:
    """The chosen settings, then the chosen discounts."""
    if found.contest.entrants:
        yield _chosen_settings(found)
    if found.fleet:
        yield _chosen_discounts(found.fleet)
    else:
        yield from discount_outcome(found)


def production_answer(found: TuningResult) -> Iterator[str]:
    if not found.contest.entrants:
        return
    best = found.picks["best"]
    if found.production.won and not (found.own or found.production.rejection):
        keys = ("population", "stagnation", "crossover", "mutation", "moves", "spacing")
        values = ", ".join(f"{key} {getattr(best, key)}" for key in keys)
        yield f"Production settings ('best', the GA with local search): {values}."
    yield from production_outcome(found)


def _chosen_settings(found: TuningResult) -> Table:
    rows = [["chosen by", *found.searched, "mean gap", "seconds per run"]]
    for each in found.contest.entrants:
        values = (Number(value or "–") for value in tuned_values(found, each.entrant).values())
        rows.append([title_of(each.entrant), *values, percent(each.gap), seconds_of(each)])
    if len(found.searched) > ACROSS:
        rows = [list(column) for column in zip(*rows, strict=True)]
    what = f"Settings of {found.picks['default'].name}" if found.own else "GA settings"
    title = f"{what}, tested on {cases_judged(found)}"
    if cap_of(found):
        title += f" at up to {cap_of(found)} per run"
    return Table(title, rows[0], rows[1:], contest_outcome(found))


def _chosen_discounts(found: FleetResult) -> Table:
    first, *others = found.redesigns
    own = "the paper" if found.own == DEFAULT_FACTORS else "the cases"
    before = fmean(each.before for each in found.redesigns)
    after = fmean(each.cost for each in found.redesigns)
    rows = [
        [
            name,
            *(number((factors or {}).get(key), "g") for key in FACTORS),
            money(cost),
            names(hubs),
        ]
        for name, factors, cost, hubs in (
            (own, found.own, before, first.hubs_before),
            ("Optuna", found.factors, after, first.hubs),
        )
    ]
    headings = ["chosen by", "α", "χ", "γ", "fleet cost", "hubs"]
    if others:
        headings = [*headings[:-2], "mean fleet cost"]
        rows = [row[:-1] for row in rows]
    where = f"{len(found.redesigns)} cases" if others else f"the case {first.case}"
    title = f"Discount factors, tuned for the running cost of a fleet on {where}"
    return Table(title, headings, rows, fleet_outcome(found))
