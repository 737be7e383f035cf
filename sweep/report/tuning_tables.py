"""A tuning's findings as tables."""

from collections.abc import Callable

from sweep.report.table import Table, money, names, percent
from sweep.results.outcome import Row

TITLES = {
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


def tuning_tables(found: Row) -> dict[str, Table]:
    makers: dict[str, Callable[..., Table]] = {
        "effects": _effects,
        "effort_front": _effort,
        "discounts": _discounts,
        "importance": _importance,
    }
    tables = {name: make(found[name]) for name, make in makers.items() if found.get(name)}
    return tables | {
        "contest": _contest(found),
        "tests": _tests(found["contest"]),
        "title": _title(found),
    }


def _contest(found: Row) -> Table:
    rows = []
    for entrant in found["contest"]["entrants"]:
        name = entrant["entrant"]
        spent = sum(trial["spent"] for trial in found["history"] if trial["tuner"] == name)
        interval = f"{entrant['low']:.2f} to {entrant['high']:.2f}"
        figures = [
            percent(entrant["gap"]),
            interval,
            f"{entrant['evaluations']:.0f}",
            f"{spent:,}" if spent else "",
        ]
        rows.append(
            [TITLES[name], *figures, " / ".join(f"{found['picks'][name][s]:g}" for s in _SHOWN)]
        )
    headings = [
        "settings from",
        "mean gap",
        "95% interval",
        "evaluations a solve",
        "spent on tuning",
    ]
    title = (
        f"The contest on {found['holdout']} held-out cases, at most {found['cap']:,} "
        "evaluations a solve"
    )
    return Table(title, [*headings, " / ".join(_SHOWN)], rows)


def verdict(test: Row) -> str:
    return f"won by {TITLES[test['better']]}" if test["better"] else "no clear difference"


def _tests(contest: Row) -> Table:
    rows = [
        [
            f"{TITLES[t['first']]} against {TITLES[t['second']]}",
            f"{t['difference']:+.2f}",
            f"{t['p']:.2g}",
            verdict(t),
        ]
        for t in contest["tests"]
    ]
    unit = "cases" if contest["by_case"] else "cases and seeds (too few cases to speak of others)"
    title = f"Paired Wilcoxon tests over {contest['observations']} {unit}"
    return Table(title, ["comparison", "gap points", "p", "at the 5% level"], rows)


def title_outcome(title: Row) -> str:
    holds = (
        "the tuned settings, which beat"
        if title["won"]
        else "the shipped default: no tuned settings beat"
    )
    alias = (
        "moves to them"
        if title["promoted"]
        else "has them already"
        if title["holds"]
        else "stays, unbeaten"
    )
    return (
        f"best.yaml holds {holds} {'the shipped default' if title['won'] else 'it'}. The alias "
        f"champion {alias}."
    )


def _title(found: Row) -> Table:
    title = found["title"]
    rows = [
        [TITLES[e["entrant"]], percent(e["gap"], 4), f"{e['evaluations']:,.0f}"]
        for e in title["entrants"]
    ]
    headings = ["settings", "mean gap", "evaluations a solve"]
    return Table(
        "Settings for production, on the held-out cases", headings, rows, [title_outcome(title)]
    )


def _effects(effects: list[Row]) -> Table:
    rows = [
        [
            e["factor"],
            f"{e['level']:g}",
            f"{e['sn']:.4f}",
            percent(e["rpd"]),
            "chosen" * e["chosen"],
        ]
        for e in effects
    ]
    return Table(
        "Taguchi's main effects", ["factor", "level", "mean S/N (dB)", "mean RPD", "choice"], rows
    )


def _importance(shares: dict[str, float]) -> Table:
    rows = [[name, percent(100 * share, 0)] for name, share in shares.items()]
    return Table("What the gap depends on", ["setting", "importance"], rows)


def _effort(points: list[Row]) -> Table:
    rows = [
        [
            f"{p['evaluations']:.0f}",
            percent(p["gap"]),
            *(f"{p['params'][s]:g}" for s in _SHOWN),
            p["pick"],
        ]
        for p in points
    ]
    return Table(
        "Gap against evaluations: the Pareto front",
        ["evaluations a solve", "mean gap", *_SHOWN, "pick"],
        rows,
    )


def _discounts(found: Row) -> Table:
    pick, tradeoff = found["pick"], found["goal"] == "tradeoff"
    rows = [
        [
            *(f"{factor:.3g}" for factor in point["factors"].values()),
            percent(point["depth"], 1),
            money(point["cost"]),
            percent(point["saving"], 1),
            " | ".join(map(names, point["hubs"].values())),
            "knee" * (tradeoff and point["trial"] == pick["trial"]),
        ]
        for point in (found["front"] if tradeoff else [pick])
    ]
    remarks = [
        f"Cost is the best network's, as the mean over: {', '.join(pick['hubs'])}. Saving is "
        "against the dearest trial."
    ]
    if not tradeoff and found["on_lower_bounds"]:
        remarks.append(
            "The cheapest discounts only sit on the lower bounds that you gave: cost never "
            "rises as a "
            "factor falls. For what each step of discount buys, set tune.discounts.goal=tradeoff."
        )
    remarks.append("Tuned discounts apply to a solve only with --tuned-discounts.")
    title = (
        "Network cost against depth of discount: the Pareto front"
        if tradeoff
        else "The cheapest discounts"
    )
    return Table(
        title, [*pick["factors"], "depth", "cost", "saving", "hubs", "pick"], rows, remarks
    )
