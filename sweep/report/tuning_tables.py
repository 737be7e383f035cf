"""A tuning's findings as tables."""

from sweep.report.table import Table, money, names, percent
from sweep.tuning.findings import (
    Comparison,
    Contest,
    DiscountFindings,
    Effect,
    EffortPoint,
    Findings,
    Production,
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


def tuning_tables(found: Findings) -> dict[str, Table]:
    """By the name of each one's CSV file, the contest's first."""
    tables = {
        "contest": _contest(found),
        "tests": _tests(found.contest),
        "title": _production(found.production),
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
        spent = sum(trial.spent for trial in found.history if trial.tuner == each.entrant)
        settings = found.picks[each.entrant]
        rows.append(
            [
                title_of(each.entrant),
                percent(each.gap),
                f"{each.low:.2f} to {each.high:.2f}",
                f"{each.evaluations:.0f}",
                f"{spent:,}" if spent else "",
                " / ".join(f"{getattr(settings, name):g}" for name in _SHOWN),
            ]
        )
    headings = [
        "settings from",
        "mean gap",
        "95% interval",
        "evaluations a solve",
        "spent on tuning",
    ]
    title = (
        f"The contest on {found.holdout} held-out cases, at most {found.cap:,} evaluations a solve"
    )
    return Table(title, [*headings, " / ".join(_SHOWN)], rows)


def pairing(test: Comparison) -> str:
    return f"{title_of(test.first)} against {title_of(test.second)}"


def verdict(test: Comparison) -> str:
    return f"won by {title_of(test.better)}" if test.better else "no clear difference"


def _tests(contest: Contest) -> Table:
    rows = [[pairing(t), f"{t.difference:+.2f}", f"{t.p:.2g}", verdict(t)] for t in contest.tests]
    unit = "cases" if contest.by_case else "cases and seeds (too few cases to speak of others)"
    title = f"Paired Wilcoxon tests over {contest.observations} {unit}"
    return Table(title, ["comparison", "gap points", "p", "at the 5% level"], rows)


def production_outcome(production: Production) -> str:
    holds = "the shipped default: no tuned settings beat it"
    if production.won:
        holds = "the tuned settings, which beat the shipped default"
    alias = "has them already" if production.holds else "stays, unbeaten"
    if production.promoted:
        alias = "moves to them"
    return f"best.yaml holds {holds}. The alias champion {alias}."


def _production(production: Production) -> Table:
    rows = [
        [title_of(e.entrant), percent(e.gap, 4), f"{e.evaluations:,.0f}"]
        for e in production.entrants
    ]
    headings = ["settings", "mean gap", "evaluations a solve"]
    title = "Settings for production, on the held-out cases"
    return Table(title, headings, rows, [production_outcome(production)])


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
    pick, tradeoff = found.pick, found.goal == "tradeoff"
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
