"""What a tuning found about the settings, in words and as tables."""

from collections.abc import Iterator
from typing import Any

from sweep.report.blocks import Headline
from sweep.report.results.comparison import comparison_table, gap_digits
from sweep.report.table import (
    Columns,
    Number,
    Table,
    aligned,
    counted,
    listed,
    number,
    percent,
    shown,
    table_of,
)
from sweep.results.comparison import Comparison, ComparisonRow, Verdict
from sweep.study.columns import settings_cells
from sweep.tuning.plan import NOT_REPRODUCIBLE
from sweep.tuning.result import AblationStep, Effect, TuningResult
from sweep.tuning.taguchi import LEVELS
from sweep.tuning.trial import PENALTY

ACROSS = 5  # With more parameters, each gets a row and not a column.

_TITLES = {
    "paper": "the paper's settings",
    "taguchi": "Taguchi",
    "optuna": "Optuna",
    "fast": "Optuna, fast",
    "thorough": "Optuna, thorough",
    "confined": "Optuna in Taguchi's ranges",
    "random": "random search",
    "default": "the defaults",
    "memetic": "the tuned settings",
}
_PROVENANCE = {
    "start": "The winner was one of the starts, and not found by the search.",
    "found": "The winner was found by the search.",
    "defaults": "The search found nothing better than the defaults.",
}


def title_of(name: str) -> str:
    """How a tuner or a baseline is called in a sentence."""
    return _TITLES.get(name, name)


def cases_tested(result: TuningResult) -> str:
    assert result.tuners
    if result.scope and not result.scope.held_out:
        return f"{counted(result.tuners.cases, 'training case')} (nothing was held out)"
    return counted(result.tuners.cases, "held-out case")


def _cap(result: TuningResult) -> str:
    settings = result.settings[result.baseline]
    evaluations = settings.max_evaluations and f"{settings.max_evaluations:,} evaluations"
    seconds = settings.time_limit and f"{settings.time_limit:g} s"
    return " and ".join(cap for cap in (evaluations, seconds) if cap)


def _values(result: TuningResult, name: str) -> dict[str, Any]:
    """What a tuner chose for each parameter. One that has no effect there is left out."""
    cells = settings_cells(result.settings[name])
    inactive = result.searches[name].inactive if name in result.searches else ()
    return {key: cells[key] for key in result.parameters if key in cells and key not in inactive}


def _in_order(result: TuningResult, found: Comparison) -> list[ComparisonRow]:
    """The baseline, and then the winners, with that of the main search last."""
    baseline, *winners = (found.named[name] for name in result.settings if name in found.named)
    return [baseline, *sorted(winners, key=lambda row: row.settings == result.main)]


def tuning_headline(result: TuningResult, found: Comparison) -> Headline:
    baseline, *others = _in_order(result, found)
    if not others or (result.own and result.tolerance is not None):
        return Headline("The tuned settings")
    gaps = [percent(row.mean_gap, gap_digits(found)) for row in (others[-1], baseline)]
    return Headline(
        f"{title_of(others[-1].settings)} chose settings with a mean gap of {gaps[0]}, "
        f"against {gaps[1]} for {title_of(baseline.settings)}."
    )


def chosen_settings(result: TuningResult, found: Comparison) -> Table:
    compared = _in_order(result, found)
    values = [_values(result, row.settings) for row in compared]
    rows = [
        ["chosen by", *(title_of(row.settings).removesuffix("'s settings") for row in compared)],
        *([key, *aligned([own.get(key) for own in values])] for key in result.parameters),
        ["evaluations", *(number(row.evaluations, ",.0f") for row in compared)],
        ["mean gap", *(percent(row.mean_gap, gap_digits(found)) for row in compared)],
    ]
    if len(result.parameters) <= ACROSS:
        rows = [list(column) for column in zip(*rows, strict=True)]
    what = f"Settings of {result.settings['default'].name}" if result.own else "GA settings"
    title = f"{what}, tested on {cases_tested(result)}"
    if cap := _cap(result):
        title += f" at up to {cap} per run"
    return Table(title, rows[0], rows[1:], list(_outcome(result, found)), "chosen settings")


def _outcome(result: TuningResult, found: Comparison) -> Iterator[str]:
    main = result.main
    pairs = {frozenset((pair.first, pair.second)): pair for pair in found.pairs}
    rivals = [name for name in (result.baseline, "taguchi") if name in found.named and name != main]
    tests = {name: pairs[frozenset((main, name))] for name in rivals if main in found.named}
    beaten = [
        n for n, pair in tests.items() if pair.verdict is Verdict.WORSE and pair.first == main
    ]
    if len(beaten) == 2 and not result.own:
        p = max(pair.p for pair in tests.values())
        yield f"Optuna's gap is lower than both (p {'< 0.001' if p < 0.001 else f'≤ {p:.2g}'})."
    else:
        for name, pair in tests.items():
            verdict = "better" if name in beaten else pair.verdict.wording
            yield f"{title_of(main)} against {title_of(name)}: {verdict} (p = {pair.p:.2g})."
    if "taguchi" in rivals and not result.own:
        yield _on_ranges(result)
    if errors := [trial["error"] for trial in result.trials if "error" in trial]:
        yield (
            f"Your code failed in {len(errors):,} of {len(result.trials):,} trials, which lost. "
            f"The first: {errors[0]}"
        )
    for row in found.rows:
        if row.failed:
            yield (
                f"With {title_of(row.settings)} it failed in {counted(row.failed, 'run')}, which "
                f"count as {PENALTY:g} points above the worst answer on their case."
            )


def _on_ranges(result: TuningResult) -> str:
    trials = result.trials_of(result.main)
    is_wider = any(
        not levels[0] <= trial[key] <= levels[-1]
        for key, levels in LEVELS.items()
        for trial in trials
        if trial.get(key) is not None
    )
    runs = [result.searches[name].runs for name in (result.main, "taguchi")]
    spent = f"Both tuners had {runs[0]:,} runs, but " if runs[0] and runs[0] == runs[1] else ""
    ranges = "wider ranges than Taguchi's levels" if is_wider else "ranges instead of three levels"
    return f"{spent}Optuna searched {ranges}."


def table_9(result: TuningResult) -> Table | None:
    """The paper's own choice, beside that of Taguchi's method here."""
    if result.own or not result.effects:
        return None
    chosen = [effect for effect in result.effects if effect.chosen]
    paper = result.settings["paper"]
    columns: Columns[Effect] = {
        "parameter": lambda effect: effect.factor,
        "chosen level": lambda effect: number(effect.level, "g"),
        "in the paper": lambda effect: number(getattr(paper, effect.factor), "g"),
    }
    title = "The paper's table 9: the levels that Taguchi's method has chosen"
    return table_of(title, chosen, columns, name="paper table 9")


def tuners_table(result: TuningResult, found: Comparison) -> Table:
    def spent(row: ComparisonRow, figure: str) -> str:
        return number(getattr(result.searches.get(row.settings), figure, None))

    more: Columns[ComparisonRow] = {
        "runs spent on tuning": lambda row: spent(row, "runs"),
        "evaluations spent on tuning": lambda row: spent(row, "evaluations"),
    }
    return comparison_table(found, f"The tuners' winners on {cases_tested(result)}", more, title_of)


def production_table(result: TuningResult, found: Comparison) -> Table:
    columns: Columns[ComparisonRow] = {
        "settings": lambda row: title_of(row.settings),
        "mean gap": lambda row: percent(row.mean_gap, 4),
        "worst gap": lambda row: percent(row.worst_gap, 3),
        "evaluations per run": lambda row: number(row.evaluations, ",.0f"),
        "seconds per run": lambda row: number(row.seconds, ".3f"),
    }
    rows = [found.named[name] for name in ("default", result.lead) if name in found.named]
    title = f"Settings for production, on {cases_tested(result)}"
    return table_of(title, rows, columns, list(_production_details(result)))


def production_outcome(result: TuningResult) -> str:
    """What best.yaml holds, and what that gains."""
    if rejection := why_not_promoted(result):
        return rejection
    if not result.promoted:
        return "best.yaml keeps the champion's settings, as none were tuned for production."
    if not result.won and result.lead not in result.tested:
        return "best.yaml holds the default of the memetic search, which was not tuned."
    if not result.won:
        held = "the defaults" if result.own else "the shipped default"
        return f"best.yaml holds {held}: no tuned settings were shown to be better."
    default = result.tested["default"]
    best = result.tested["best"]
    if result.tolerance is None:
        values = ", ".join(
            f"{key}={shown(value)}" for key, value in _values(result, result.lead).items()
        )
        return f"best.yaml has {values}, and keeps the cap of {_cap(result)}."
    speed = ""
    if best.work and default.work:
        speed = f" {default.work / best.work:.1f} times faster than the default,"
    return f"Production settings:{speed} at a mean gap of {percent(best.mean_gap, 4)}."


def _production_details(result: TuningResult) -> Iterator[str]:
    if not result.won:
        return
    if scope := result.scope:
        sizes = " to ".join(map(str, dict.fromkeys(scope.nodes)))
        yield f"The cases have {sizes} nodes, under {' and '.join(scope.models)}."
        if scope.network:
            yield f"The result holds for the instance {scope.network!r}, not for others."
    if result.settings[result.lead].time_limit:
        yield f"Note that {NOT_REPRODUCIBLE}."
    if result.tolerance is not None:
        keys = ("population", "stagnation", "crossover", "mutation", "moves", "spacing")
        values = ", ".join(f"{key} {getattr(result.settings[result.lead], key)}" for key in keys)
        yield f"The winner has {values}. Its speed is measured in work, which no machine changes."
    if result.tolerance and result.confirmed_on:
        where = counted(result.confirmed_on, "instance")
        yield f"The final race showed it within {result.tolerance:g}% on {where}."
    elif result.tolerance:
        yield f"Nothing was shown to be within {result.tolerance:g}%, so it has the lowest gap."
    yield _PROVENANCE[result.searches[result.lead].provenance]


def why_not_promoted(result: TuningResult) -> str | None:
    if not result.rejection:
        return None
    default = result.tested["default"]
    winner = result.tested[result.lead]
    where = f"on {cases_tested(result)}"
    code = [function.name for function in result.settings["best"].functions]
    reasons = {
        "failures": f"it failed in {counted(winner.failed, 'run')} {where}, "
        f"and the defaults in {default.failed:,}",
        "gap": f"its mean gap {where} is {percent(winner.mean_gap, 3)}, "
        f"and that of the defaults {percent(default.mean_gap, 3)}",
        "champion": "it does not beat the champion on the training cases",
        "solver": f"the champion is for {listed(code)}, which is not run here",
    }
    held = "holds the defaults" if result.promoted else "keeps the champion's settings"
    return (
        f"The winner, in {result.lead}.yaml, is not promoted: {reasons[result.rejection]}. "
        f"best.yaml {held}."
    )


def regression_warning(result: TuningResult) -> str | None:
    """Where the winner did worse on the held-out cases than the defaults."""
    if result.rejection in ("failures", "gap"):
        return why_not_promoted(result)
    if result.rejection or not result.won:
        return None
    default, winner = (result.tested[name].mean_gap for name in ("default", result.lead))
    if winner <= max(default, result.tolerance or 0):
        return None
    beyond = f", beyond the tolerance of {result.tolerance:g}%" if result.tolerance else ""
    return (
        f"the tuned settings did worse than the defaults on {cases_tested(result)}: a mean gap of "
        f"{percent(winner, 3)} against {percent(default, 3)}{beyond}. "
        "To go back, solve without --config, or choose an earlier version with `hubsweep promote`"
    )


def ablation_table(result: TuningResult, steps: list[AblationStep]) -> Table:
    rows = []
    before = None if steps[0].failed else steps[0].gap
    for step in steps[1:]:
        effect = "" if before is None else number(step.gap - before, "+.3f")
        if step.failed:
            effect = Number(f"failed in {counted(step.failed, 'run')}")
        else:
            before = step.gap
        rows.append([f"{step.parameter}: {shown(step.before)} → {shown(step.after)}", effect])
    note = f"Each row keeps the changes above it. Measured on {cases_tested(result)}"
    note += "." if result.own else ", with one seed for each."
    title = f"From {title_of(result.baseline)} to the winner, one parameter at a time"
    return Table(title, ["change", "change in the mean gap (points)"], rows, [note])


def effects_table(effects: list[Effect]) -> Table:
    columns: Columns[Effect] = {
        "factor": lambda effect: effect.factor,
        "level": lambda effect: Number(shown(effect.level), effect.level),
        "mean S/N (dB)": lambda effect: number(effect.sn, ".4f"),
        "mean RPD": lambda effect: percent(effect.rpd),
        "choice": lambda effect: "chosen" if effect.chosen else "",
    }
    return table_of("Taguchi's main effects", effects, columns)


def importance_table(shares: dict[str, float]) -> Table:
    rows = [[name, percent(100 * share, 0)] for name, share in shares.items()]
    return Table("What the gap depends on", ["setting", "importance"], rows)


def effort_table(result: TuningResult, front: dict[int, str]) -> Table:
    trials = result.trials_of("optuna")
    rows = [
        [
            number(trials[trial]["evaluations"], ".0f"),
            percent(trials[trial]["gap"]),
            *aligned([trials[trial].get(name) for name in result.parameters]),
            files,
        ]
        for trial, files in front.items()
    ]
    headings = ["evaluations per run", "mean gap", *result.parameters, "file"]
    return Table("Gap against evaluations: the Pareto front", headings, rows)
