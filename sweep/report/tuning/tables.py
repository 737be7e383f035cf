"""A tuning's findings as tables."""

from itertools import pairwise
from statistics import fmean

from hubsolver.core.problem_options import FACTORS
from sweep.report.planning.fleet import fleet_outcome, redesigns_table
from sweep.report.table import (
    Columns,
    Table,
    counted,
    listed,
    money,
    names,
    number,
    percent,
    places,
    table_of,
)
from sweep.results.comparison import Verdict, without_difference
from sweep.results.paired import LEVEL, fewest_to_tell
from sweep.study.columns import settings_cells
from sweep.tuning.plan import NOT_REPRODUCIBLE
from sweep.tuning.result import (
    Contest,
    DiscountResult,
    Effect,
    EffortPoint,
    Entrant,
    PairedTest,
    TuningResult,
)
from sweep.tuning.trial import PENALTY

_TITLES = {
    "paper": "the paper's settings",
    "taguchi": "Taguchi",
    "optuna": "Optuna",
    "fast": "Optuna, fast",
    "thorough": "Optuna, thorough",
    "confined": "Optuna in Taguchi's ranges",
    "random": "random search",
    "default": "the defaults",
    "challenger": "the tuned settings",
    "champion": "the registry's champion",
    "memetic": "Optuna on memetic",
    "discounts": "Optuna with discounts",
}
_PROVENANCE = {
    "start": "was one of the starts, and not found by the search",
    "found": "was found by the search, and was not a start",
    "trend": "is the corner of the ranges that the trials' trend points to",
}


def title_of(name: str) -> str:
    """How a tuner or a baseline is called in a sentence."""
    return _TITLES.get(name, name)


def cases_judged(found: TuningResult) -> str:
    cases = "case" if found.holdout == 1 else "cases"
    if found.scope and not found.scope.held_out:
        return f"{found.holdout} training {cases} (nothing was held out)"
    return f"{found.holdout} held-out {cases}" if found.scope else f"{found.holdout} {cases}"


def subject(found: TuningResult) -> str:
    """What the held-out comparison is about."""
    return found.picks["default"].name if found.own else "the paper's GA"


def cap_of(found: TuningResult) -> str:
    seconds = found.picks["best"].time_limit if found.own else None
    caps = [found.cap and f"{found.cap:,} evaluations", seconds and f"{seconds:g} s"]
    return " and ".join(cap for cap in caps if cap)


def shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def tuned_values(found: TuningResult, name: str) -> dict[str, str]:
    """What a tuner chose for each parameter. One that has no effect there is left empty."""
    cells = settings_cells(found.picks[name])
    tuner = found.production.challenger if name == "best" else name
    inactive = found.inactive.get(tuner, ())
    return {key: "" if key in inactive else shown(cells.get(key)) for key in found.searched}


def seconds_of(entrant: Entrant) -> str:
    return number(entrant.seconds, ".3f")


def tuning_tables(found: TuningResult) -> dict[str, Table]:
    """By the name of each one's CSV file. The held-out comparison is first."""
    tables = {}
    if found.contest.entrants:
        tables["contest"] = _contest(found)
        tables["tests"] = _tests(found.contest)
        tables["title"] = _production(found)
    if found.fleet:
        tables["fleet"] = redesigns_table(found.fleet)
    if found.effects:
        tables["effects"] = _effects(found.effects)
    if found.effort_front:
        tables["effort_front"] = _effort(found.effort_front, found.searched)
    if found.discounts:
        tables["discounts"] = _discounts(found.discounts)
    if found.discounts and found.discounts.elasticities:
        tables["elasticities"] = _elasticities(found.discounts)
    if found.importance:
        tables["importance"] = _importance(found.importance)
    if found.ablation:
        tables["ablation"] = _ablation(found)
    return tables


def _contest(found: TuningResult) -> Table:
    rows = []
    for each in found.contest.entrants:
        searched = sum(trial.spent for trial in found.history if trial.tuner == each.entrant)
        spent = found.spent.get(each.entrant, searched)
        rows.append(
            [
                title_of(each.entrant),
                percent(each.gap),
                f"{each.low:.2f} to {each.high:.2f}",
                number(each.evaluations, ".0f"),
                seconds_of(each),
                number(found.runs.get(each.entrant)),
                number(spent or None),
                " / ".join(value or "–" for value in tuned_values(found, each.entrant).values()),
            ]
        )
    headings = [
        "settings from",
        "mean gap",
        "95% interval",
        "evaluations per run",
        "seconds per run",
        "runs spent on tuning",
        "spent on tuning",
    ]
    title = f"The tuners' winners on {cases_judged(found)}"
    if cap_of(found):
        title += f", at most {cap_of(found)} per run"
    note = '"Spent on tuning" counts evaluations.'
    return Table(title, [*headings, " / ".join(found.searched)], rows, [note])


def contest_outcome(found: TuningResult) -> list[str]:
    lines = [
        f"{_pairing(test)}: {verdict(test, found.contest)} (p = {test.p:.2g})."
        for test in found.contest.tests[:2]
    ]
    if failed := [trial for trial in found.history if trial.error]:
        lines.append(
            f"The solver failed in {len(failed):,} of {len(found.history):,} trials, which lost. "
            f"The first: {failed[0].error}"
        )
    for each in found.contest.entrants:
        if each.failed:
            lines.append(
                f"With {title_of(each.entrant)} it failed in {each.failed:,} of the solves judged, "
                f"which count as {PENALTY:g} points above the worst answer on their case."
            )
    return lines


def discount_outcome(found: TuningResult) -> list[str]:
    if found.fleet:
        return fleet_outcome(found.fleet)
    own = found.discounts
    if not own:
        return []
    line = "Cost falls about evenly with the depth of discount: the front has no knee to pick."
    if own.pick:
        factors = ", ".join(f"{name}={value:g}" for name, value in own.pick.factors.items())
        bounds = " They only sit on the lower bounds that you gave." if own.on_lower_bounds else ""
        line = f"The cheapest discounts are {factors}.{bounds}"
        if own.goal == "tradeoff":
            line = f"The knee of cost against depth of discount is at {factors}."
    if own.elasticities:
        every = own.elasticities.values()
        moves = [f"{fmean(each[name] for each in every):.2f}% for {name}" for name in FACTORS]
        line += f" A percent off a factor lowers the cost by {listed(moves)}."
    if len(own.staying) == 1:
        (hubs,) = own.staying.values()
        line += (
            f" Every trial's network has {places(hubs)}." if hubs else " No hub stays throughout."
        )
    return [line]


def _elasticities(found: DiscountResult) -> Table:
    rows = [
        [case, *(percent(own[name], 3) for name in FACTORS), names(found.staying.get(case))]
        for case, own in found.elasticities.items()
    ]
    title = "The cost that a percent of each factor moves, at the case's own factors"
    return Table(title, ["case", *FACTORS, "hubs in every trial's network"], rows)


def _pairing(test: PairedTest) -> str:
    return f"{title_of(test.first)} against {title_of(test.second)}"


def verdict(test: PairedTest, contest: Contest) -> str:
    """On the first of the two, in the words of the comparison of settings."""
    if test.better:
        return "better" if test.better == test.first else Verdict.WORSE.wording
    if test.p < LEVEL:
        return "undecided, as the one with the lower gaps has failed where the other has not"
    if test.differing is None:  # The first release did not count them.
        return Verdict.UNCLEAR.wording
    tests = len(contest.tests) if contest.is_corrected else 1
    return without_difference(test.differing, fewest_to_tell(tests)).wording


def _tests(contest: Contest) -> Table:
    rows = [
        [_pairing(t), number(t.difference, "+.2f"), number(t.p, ".2g"), verdict(t, contest)]
        for t in contest.tests
    ]
    unit = "cases" if contest.by_case else "cases and seeds (too few cases to generalize)"
    title = f"Paired Wilcoxon tests over {contest.observations} {unit}"
    notes = ["p has Holm's correction for all pairs."] if contest.is_corrected else []
    return Table(title, ["comparison", "gap points", "p", "at the 5% level"], rows, notes)


def production_outcome(found: TuningResult) -> list[str]:
    """What best.yaml holds, what that wins, and where that is known to hold."""
    production = found.production
    scope = found.scope
    default = production.entrants[0]
    best = production.best
    if rejection := why_not_promoted(found):
        return [rejection]
    if not production.won and not production.promoted:
        return ["best.yaml keeps the champion's settings, as none were tuned for production."]
    if not production.won:
        held = "the defaults" if found.own else "the shipped default"
        return [f"best.yaml holds {held}: no tuned settings were shown to be better."]
    if found.own and production.tolerance is None:
        return _capped_outcome(found)
    if not (scope and best.seconds and default.seconds and best.work and default.work):
        return ["best.yaml holds the tuned settings, which beat the shipped default."]
    sizes = " to ".join(map(str, dict.fromkeys(scope.nodes)))
    lines = [
        f"best.yaml is {default.seconds / best.seconds:.1f} times faster than the default "
        f"({default.work / best.work:.1f} by work), at a mean gap of {percent(best.gap, 4)} "
        f"and a worst of {percent(best.worst, 3)} (the default: {percent(default.gap, 4)}).",
        f"That is on {cases_judged(found)} of {sizes} nodes, under {' and '.join(scope.models)}.",
    ]
    if scope.network:
        lines[1] += f" It holds for the instance {scope.network!r}, not for others."
    if production.tolerance and not production.confirmed:
        lines.append(
            f"Nothing was shown to be within {production.tolerance:g}%, so it has the lowest gap."
        )
    elif production.tolerance:
        where = f" on {production.instances:,} instances" if (production.instances or 0) > 1 else ""
        here = ", but it is not so here" if best.gap > production.tolerance else ""
        lines.append(f"The final race showed it within {production.tolerance:g}%{where}{here}.")
    return [lines[0], " ".join([*lines[1:], *_provenance(found)])]


def why_not_promoted(found: TuningResult) -> str | None:
    production = found.production
    if not production.rejection:
        return None
    default = production.entrants[0]
    winner = production.best
    where = f"on {cases_judged(found)}"
    reasons = {
        "failures": f"it failed in {counted(winner.failed, 'run')} {where}, "
        f"and the defaults in {default.failed:,}",
        "gap": f"its mean gap {where} is {percent(winner.gap, 3)}, "
        f"and that of the defaults {percent(default.gap, 3)}",
        "champion": "it does not beat the champion on the training cases",
        "solver": f"the champion is for {found.picks['best'].name}, which this study does not run",
    }
    held = "holds the defaults" if production.promoted else "keeps the champion's settings"
    return (
        f"The winner, in {production.challenger}.yaml, is not promoted: "
        f"{reasons[production.rejection]}. best.yaml {held}."
    )


def regression_warning(found: TuningResult) -> str | None:
    """Where the winner did worse on the held-out cases than the defaults."""
    production = found.production
    if production.rejection in ("failures", "gap"):
        return why_not_promoted(found)
    if production.rejection or not production.won:
        return None
    default = production.entrants[0]
    if production.best.gap <= max(default.gap, production.tolerance or 0):
        return None
    beyond = f", beyond the tolerance of {production.tolerance:g}%" if production.tolerance else ""
    return (
        f"the tuned settings did worse than the defaults on {cases_judged(found)}: a mean gap of "
        f"{percent(production.best.gap, 3)} against {percent(default.gap, 3)}{beyond}. "
        "To go back, solve without --config, or choose an earlier version with `hubsweep promote`"
    )


def _provenance(found: TuningResult) -> list[str]:
    source = found.provenance.get(found.production.challenger)
    return [f"The winner {_PROVENANCE[source]}."] if source in _PROVENANCE else []


def _capped_outcome(found: TuningResult) -> list[str]:
    default, best = found.production.entrants
    values = ", ".join(f"{name}={v}" for name, v in tuned_values(found, "best").items() if v)
    lines = [
        f"best.yaml has {values}, and keeps the cap of {cap_of(found)}.",
        f"Its mean gap is {percent(best.gap, 3)} on {cases_judged(found)}, "
        f"and that of the defaults {percent(default.gap, 3)}.",
    ]
    if found.picks["best"].time_limit:
        lines.append(f"Note that {NOT_REPRODUCIBLE}.")
    return lines + _provenance(found)


def _ablation(found: TuningResult) -> Table:
    start = title_of(found.contest.entrants[0].entrant)
    steps = found.ablation or []
    rows = [
        [
            f"{step.parameter}: {shown(step.before)} → {shown(step.after)}",
            number(step.gap - earlier.gap, "+.3f"),
        ]
        for earlier, step in pairwise(steps)
    ]
    note = f"Each row keeps the changes above it. Measured on {cases_judged(found)}"
    note += ", with one seed for each." if found.ablation_seeds else "."
    title = f"From {start} to the winner, one parameter at a time"
    return Table(title, ["change", "change in the mean gap (points)"], rows, [note])


def _production(found: TuningResult) -> Table:
    columns: Columns[Entrant] = {
        "settings": lambda entrant: title_of(entrant.entrant),
        "mean gap": lambda entrant: percent(entrant.gap, 4),
        "worst gap": lambda entrant: percent(entrant.worst, 3),
        "evaluations per run": lambda entrant: number(entrant.evaluations, ",.0f"),
        "seconds per run": seconds_of,
    }
    title = f"Settings for production, on {cases_judged(found)}"
    return table_of(title, found.production.entrants, columns, production_outcome(found))


def _effects(effects: list[Effect]) -> Table:
    rows = [
        [
            e.factor,
            shown(e.level),
            number(e.sn, ".4f"),
            percent(e.rpd),
            "chosen" if e.chosen else "",
        ]
        for e in effects
    ]
    headings = ["factor", "level", "mean S/N (dB)", "mean RPD", "choice"]
    return Table("Taguchi's main effects", headings, rows)


def _importance(shares: dict[str, float]) -> Table:
    rows = [[name, percent(100 * share, 0)] for name, share in shares.items()]
    return Table("What the gap depends on", ["setting", "importance"], rows)


def _effort(points: list[EffortPoint], names: tuple[str, ...]) -> Table:
    rows = [
        [
            number(p.evaluations, ".0f"),
            percent(p.gap),
            *(shown(p.params.get(s, "")) for s in names),
            p.pick,
        ]
        for p in points
    ]
    headings = ["evaluations per run", "mean gap", *names, "pick"]
    return Table("Gap against evaluations: the Pareto front", headings, rows)


def _discounts(found: DiscountResult) -> Table:
    pick = found.pick or found.front[-1]
    tradeoff = found.goal == "tradeoff"
    rows = [
        [
            *(number(factor, ".3g") for factor in point.factors.values()),
            percent(point.depth, 1),
            money(point.cost),
            percent(point.saving, 1),
            " | ".join(map(names, point.hubs.values())),
            "knee" if tradeoff and point == found.pick else "",
        ]
        for point in (found.front if tradeoff else [pick])
    ]
    notes = [
        f"Cost is the best network's, as the mean over: {', '.join(pick.hubs)}. "
        "Saving is against the most expensive trial."
    ]
    if not tradeoff and found.on_lower_bounds:
        notes.append(
            "The cheapest discounts only sit on the lower bounds that you gave: "
            "cost never rises as a factor falls. "
            "For what each step of discount buys, set tune.discounts.goal=tradeoff."
        )
    if found.pick:
        notes.append("Tuned discounts apply to a solve only with --tuned-discounts.")
    title = "The cheapest discounts"
    if tradeoff:
        title = "Network cost against depth of discount: the Pareto front"
    return Table(title, [*pick.factors, "depth", "cost", "saving", "hubs", "pick"], rows, notes)
