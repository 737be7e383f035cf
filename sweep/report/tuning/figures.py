"""A tuning's figures."""

from collections.abc import Callable, Sequence

import numpy as np

from sweep.report.canvas import COLOURS, GREY, Figure, panels, plain_log, short
from sweep.report.tuning.tables import cases_judged, shown, title_of
from sweep.study.grouping import grouped
from sweep.tuning.result import DiscountPoint, EffortPoint, TrialSummary, TuningResult

Point = EffortPoint | DiscountPoint


def contest(found: TuningResult) -> Figure | None:
    entrants = found.contest.entrants
    if not entrants:
        return None
    caption = f"Mean gap to the reference cost on {cases_judged(found)}, with 95% intervals."
    figure = Figure("contest", caption)
    with panels(figure, 1) as (ax,):
        gaps = [e.gap for e in entrants]
        labels = [title_of(e.entrant) for e in entrants]
        colours = [COLOURS[0] if e.entrant == "optuna" else GREY for e in entrants]
        errors = [(e.high or e.gap) - e.gap for e in entrants]
        ax.barh(labels, gaps, xerr=errors, color=colours, capsize=3)
        ax.invert_yaxis()
        ax.set_xlabel("mean gap (%); lower is better")
    return figure


def history(found: TuningResult) -> Figure | None:
    tuners = {entrant.entrant for entrant in found.contest.entrants}
    trials = [t for t in found.history if t.tuner in tuners and not t.error and not t.work]
    if not trials:
        return None
    caption = (
        "Each trial's training gap, and the best so far. Where a model guides the search, "
        "the line follows its final estimates."
    )
    figure = Figure("history", caption)
    with panels(figure, 1, height=3.4) as (ax,):
        for colour, (name, own) in zip(
            COLOURS, grouped(trials, lambda t: t.tuner).items(), strict=False
        ):
            spent = np.cumsum([t.spent for t in own]) / 1000
            ax.scatter(spent, [t.gap for t in own], s=8, color=colour, alpha=0.3, linewidths=0)
            best = np.minimum.accumulate(list(map(_comparable_gap, own)))
            ax.step(spent, best, where="post", color=colour, label=title_of(name))
        ax.set(xlabel="evaluations spent (thousands)", ylabel="gap (%)")
    return figure


def _comparable_gap(trial: TrialSummary) -> float:
    if trial.stopped_early:
        return np.inf
    return trial.gap if trial.estimated_gap is None else trial.estimated_gap


def importance(found: TuningResult) -> Figure | None:
    shares = found.importance
    if not shares:
        return None
    caption = "How much each setting matters to the gap in Optuna's trials."
    figure = Figure("importance", caption)
    with panels(figure, 1, height=2.2) as (ax,):
        ax.barh(list(shares)[::-1], [100 * share for share in shares.values()][::-1])
        ax.set_xlabel("importance (%)")
    return figure


def effects(found: TuningResult) -> Figure | None:
    if not found.effects:
        return None
    factors = grouped(found.effects, lambda effect: effect.factor)
    figure = Figure("effects", "Taguchi's main effects. The star marks each factor's chosen level.")
    with panels(figure, 2 * len(factors), across=len(factors), height=2.0) as axes:
        for row, (key, label) in enumerate([("sn", "mean S/N (dB)"), ("rpd", "mean RPD (%)")]):
            line = axes[row * len(factors) :][: len(factors)]
            line[0].set_ylabel(label)
            for ax, (factor, levels) in zip(line, factors.items(), strict=True):
                if ax is not line[0]:
                    ax.sharey(line[0])
                values = [getattr(effect, key) for effect in levels]
                ax.plot(
                    [short(shown(e.level), 12) for e in levels], values, "o-", color=COLOURS[row]
                )
                chosen = next(effect for effect in levels if effect.chosen)
                ax.plot(
                    short(shown(chosen.level), 12),
                    getattr(chosen, key),
                    "*",
                    ms=12,
                    color="black",
                )
                ax.set_xlabel(factor)
                ax.margins(0.12)
    return figure


def work(found: TuningResult) -> Figure | None:
    trials = [trial for trial in found.history if trial.work]
    if not trials:
        return None
    caption = "The memetic trials' training gap against their work (hollow: stopped early)."
    figure = Figure("work", caption)
    with panels(figure, 1, height=3.2) as (ax,):
        faces = ["white" if trial.stopped_early else COLOURS[0] for trial in trials]
        shares = [100 * (t.work or 0) for t in trials]
        gaps = [t.gap for t in trials]
        ax.scatter(shares, gaps, s=16, facecolors=faces, edgecolors=COLOURS[0])
        ax.axhline(found.production.tolerance, color=GREY, lw=1, label="tolerance")
        ax.set(xscale="log", xlabel="work (% of the default's)", ylabel="mean gap (%)")
        plain_log(ax.xaxis)
    return figure


def effort_front(found: TuningResult) -> Figure | None:
    if not found.effort_front:
        return None
    picks: dict[str, Point] = {point.pick: point for point in found.effort_front if point.pick}
    axes = {"evaluations": "evaluations per run", "gap": "mean gap (%)"}
    return _front("effort_front", found, "optuna", found.effort_front, picks, axes)


def discounts(found: TuningResult) -> Figure | None:
    own = found.discounts
    if not own:
        return None
    picks: dict[str, Point] = {}
    if own.pick:
        picks["knee" if own.goal == "tradeoff" else "cheapest"] = own.pick
    axes = {"depth": "depth of discount (%)", "cost": "network cost"}
    return _front("discounts", found, own.arm, own.front, picks, axes)


def fleet(found: TuningResult) -> Figure | None:
    if not found.fleet:
        return None
    trials = [trial for trial in found.history if trial.tuner == "discounts"]
    caption = "Each trial's fleet cost. The band spans the trials that are like the best."
    figure = Figure("fleet", caption)
    with panels(figure, len(found.fleet.region)) as axes:
        for ax, (name, ends) in zip(axes, found.fleet.region.items(), strict=True):
            ax.axvspan(*ends, color=COLOURS[2], alpha=0.2)
            ax.axhline(0, color=GREY, lw=1)
            ax.scatter([t.params[name] for t in trials], [t.gap for t in trials], s=10)
            ax.set(xlabel=name, ylabel="against the own factors (%)")
    return figure


def _front(
    name: str,
    found: TuningResult,
    tuner: str,
    front: Sequence[Point],
    picks: dict[str, Point],
    axes: dict[str, str],
) -> Figure:
    """`axes` has the two figures' names, with their labels."""

    def places(points: Sequence[object]) -> list[list[float]]:
        return [[getattr(point, key) for point in points] for key in axes]

    across, up = axes.values()
    figure = Figure(name, f"The Pareto front of {up} against {across}.")
    with panels(figure, 1, height=3.4) as (ax,):
        trials = [trial for trial in found.history if trial.tuner == tuner]
        ax.scatter(*places(trials), s=12, color=GREY, label="trial")
        ax.step(*places(front), "o-", where="post", ms=4, label="front")
        for (label, pick), colour in zip(picks.items(), COLOURS[1:], strict=False):
            ax.plot(*places([pick]), "*", ms=14, color=colour, label=label)
        ax.set(xlabel=across, ylabel=up)
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    return figure


TUNING_FIGURES: tuple[Callable[[TuningResult], Figure | None], ...] = (
    contest,
    fleet,
    history,
    work,
    importance,
    effects,
    effort_front,
    discounts,
)


def tuning_figures(findings: TuningResult) -> list[Figure]:
    return [figure for draw in TUNING_FIGURES if (figure := draw(findings))]
