"""A tuning's findings as tables."""

from sweep.report.table import Columns, Table, money, names, percent, table_of
from sweep.results.paired import fewest_to_tell
from sweep.tuning.findings import (
    Comparison,
    Contest,
    DiscountFindings,
    Effect,
    EffortPoint,
    Entrant,
    Findings,
)

_TITLES = {
    "paper": "the paper's settings",
    "taguchi": "Taguchi",
    "optuna": "Optuna",
    "fast": "Optuna, fast",
    "thorough": "Optuna, thorough",
    "confined": "Optuna in Taguchi's ranges",
    "random": "random search",
    "default": "the shipped default",
    "challenger": "the tuned settings",
    "champion": "the registry's champion",
    "memetic": "Optuna on memetic",
    "discounts": "Optuna with discounts",
}
_SHOWN = ("crossover", "mutation", "population", "iterations")


def title_of(name: str) -> str:
    """How a tuner or an entrant is called in a sentence."""
    return _TITLES.get(name, name)


def cases_judged(found: Findings) -> str:
    cases = "case" if found.holdout == 1 else "cases"
    if found.scope and not found.scope.held_out:
        return f"{found.holdout} training {cases} (nothing was held out)"
    return f"{found.holdout} held-out {cases}" if found.scope else f"{found.holdout} {cases}"


def _seconds(entrant: Entrant) -> str:
    return "" if entrant.seconds is None else f"{entrant.seconds:.3f}"


def tuning_tables(found: Findings) -> dict[str, Table]:
    """By the name of each one's CSV file, the contest's first."""
    tables = {
        "contest": _contest(found),
        "tests": _tests(found.contest),
        "title": _production(found),
    }
    if found.effects:
        tables["effects"] = _effects(found.effects)
    if found.effort_front:
        tables["effort_front"] = _effort(found.effort_front)
    if found.discounts:
        tables["discounts"] = _discounts(found.discounts)
    if found.importance:
        tables["importance"] = _importance(found.importance)
    return tables


def _contest(found: Findings) -> Table:
    rows = []
    for each in found.contest.entrants:
        searched = sum(trial.spent for trial in found.history if trial.tuner == each.entrant)
        spent = found.spent.get(each.entrant, searched)
        settings = found.picks[each.entrant]
        rows.append(
            [
                title_of(each.entrant),
                percent(each.gap),
                f"{each.low:.2f} to {each.high:.2f}",
                f"{each.evaluations:.0f}",
                _seconds(each),
                f"{spent:,}" if spent else "",
                " / ".join(f"{getattr(settings, name):g}" for name in _SHOWN),
            ]
        )
    headings = [
        "settings from",
        "mean gap",
        "95% interval",
        "evaluations a solve",
        "seconds a solve",
        "spent on tuning",
    ]
    title = f"The contest on {cases_judged(found)}, at most {found.cap:,} evaluations a solve"
    return Table(title, [*headings, " / ".join(_SHOWN)], rows)


def brief_contest(found: Findings) -> Table:
    columns: Columns[Entrant] = {
        "settings from": lambda entrant: title_of(entrant.entrant),
        "mean gap": lambda entrant: percent(entrant.gap),
        "seconds a solve": _seconds,
    }
    return table_of(
        f"The contest of the paper's GA on {cases_judged(found)}",
        found.contest.entrants,
        columns,
        contest_outcome(found),
    )


def contest_outcome(found: Findings) -> list[str]:
    return [f"{_pairing(t)}: {verdict(t)} (p = {t.p:.2g})." for t in found.contest.tests[:2]]


def discount_outcome(found: Findings) -> list[str]:
    own = found.discounts
    if not own:
        return []
    factors = ", ".join(f"{name}={value:g}" for name, value in own.pick.factors.items())
    if own.goal == "tradeoff":
        return [f"The knee of cost against depth of discount is at {factors}."]
    bounds = " They only sit on the lower bounds that you gave." if own.on_lower_bounds else ""
    return [f"The cheapest discounts are {factors}.{bounds}"]


def _pairing(test: Comparison) -> str:
    return f"{title_of(test.first)} against {title_of(test.second)}"


def verdict(test: Comparison) -> str:
    if test.better:
        return f"won by {title_of(test.better)}"
    if test.differing == 0:
        return "no difference at all"
    if test.differing is not None and test.differing < fewest_to_tell():
        return f"too few to tell: they differ in {test.differing}"
    return "no clear difference"


def _tests(contest: Contest) -> Table:
    rows = [[_pairing(t), f"{t.difference:+.2f}", f"{t.p:.2g}", verdict(t)] for t in contest.tests]
    unit = "cases" if contest.by_case else "cases and seeds (too few cases to speak of others)"
    title = f"Paired Wilcoxon tests over {contest.observations} {unit}"
    return Table(title, ["comparison", "gap points", "p", "at the 5% level"], rows)


def production_outcome(found: Findings) -> list[str]:
    """What best.yaml holds, what that wins, and where that is known to hold."""
    production = found.production
    scope = found.scope
    default = production.entrants[0]
    best = production.best
    if not production.won:
        return ["best.yaml holds the shipped default: no tuned settings were shown to be better."]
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
        lines[1] += f" It holds for the network {scope.network!r}, not for others."
    if production.tolerance and not production.confirmed:
        lines.append(
            f"Nothing was shown to be within {production.tolerance:g}%, so it has the lowest gap."
        )
    elif production.tolerance and best.gap > production.tolerance:
        lines.append(
            f"It met the tolerance of {production.tolerance:g}% in training, but not here."
        )
    return lines


def _production(found: Findings) -> Table:
    columns: Columns[Entrant] = {
        "settings": lambda entrant: title_of(entrant.entrant),
        "mean gap": lambda entrant: percent(entrant.gap, 4),
        "worst gap": lambda entrant: percent(entrant.worst, 3),
        "evaluations a solve": lambda entrant: f"{entrant.evaluations:,.0f}",
        "seconds a solve": _seconds,
    }
    title = f"Settings for production, on {cases_judged(found)}"
    return table_of(title, found.production.entrants, columns, production_outcome(found))


def _effects(effects: list[Effect]) -> Table:
    rows = [
        [e.factor, f"{e.level:g}", f"{e.sn:.4f}", percent(e.rpd), "chosen" if e.chosen else ""]
        for e in effects
    ]
    headings = ["factor", "level", "mean S/N (dB)", "mean RPD", "choice"]
    return Table("Taguchi's main effects", headings, rows)


def _importance(shares: dict[str, float]) -> Table:
    rows = [[name, percent(100 * share, 0)] for name, share in shares.items()]
    return Table("What the gap depends on", ["setting", "importance"], rows)


def _effort(points: list[EffortPoint]) -> Table:
    rows = [
        [f"{p.evaluations:.0f}", percent(p.gap), *(f"{p.params[s]:g}" for s in _SHOWN), p.pick]
        for p in points
    ]
    headings = ["evaluations a solve", "mean gap", *_SHOWN, "pick"]
    return Table("Gap against evaluations: the Pareto front", headings, rows)


def _discounts(found: DiscountFindings) -> Table:
    pick = found.pick
    tradeoff = found.goal == "tradeoff"
    rows = [
        [
            *(f"{factor:.3g}" for factor in point.factors.values()),
            percent(point.depth, 1),
            money(point.cost),
            percent(point.saving, 1),
            " | ".join(map(names, point.hubs.values())),
            "knee" if tradeoff and point.trial == pick.trial else "",
        ]
        for point in (found.front if tradeoff else [pick])
    ]
    remarks = [
        f"Cost is the best network's, as the mean over: {', '.join(pick.hubs)}. "
        "Saving is against the dearest trial."
    ]
    if not tradeoff and found.on_lower_bounds:
        remarks.append(
            "The cheapest discounts only sit on the lower bounds that you gave: "
            "cost never rises as a factor falls. "
            "For what each step of discount buys, set tune.discounts.goal=tradeoff."
        )
    remarks.append("Tuned discounts apply to a solve only with --tuned-discounts.")
    title = "The cheapest discounts"
    if tradeoff:
        title = "Network cost against depth of discount: the Pareto front"
    return Table(title, [*pick.factors, "depth", "cost", "saving", "hubs", "pick"], rows, remarks)
