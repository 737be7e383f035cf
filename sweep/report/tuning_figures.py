"""A tuning's pictures."""

from collections.abc import Iterator

import numpy as np

from sweep.report.canvas import COLOURS, GREY, Picture, panels
from sweep.report.sweep_tables import grouped
from sweep.report.tuning_tables import TITLES
from sweep.results.outcome import Row


def tuning_figures(found: Row) -> Iterator[Picture]:
    yield _contest(found["contest"]["entrants"])
    if searches := [t for t in found["history"] if t["tuner"] in ("optuna", "confined", "random")]:
        yield _history(searches)
    if found.get("importance"):
        yield _importance(found["importance"])
    if "effects" in found:
        yield _effects(found["effects"])
    if "effort_front" in found:
        picks = [point for point in found["effort_front"] if point["pick"]]
        axes = {"evaluations": "evaluations a solve", "gap": "mean gap (%)"}
        yield _front("effort_front", found, "optuna", found["effort_front"], picks, axes)
    if discounts := found.get("discounts"):
        pick = discounts["pick"] | {
            "pick": "knee" if discounts["goal"] == "tradeoff" else "cheapest"
        }
        axes = {"depth": "depth of discount (%)", "cost": "network cost"}
        yield _front("discounts", found, discounts["arm"], discounts["front"], [pick], axes)


def _contest(entrants: list[Row]) -> Picture:
    picture = Picture(
        "contest", "Mean gap to the reference cost on held-out cases, with 95% intervals."
    )
    with panels(picture, 1) as (ax,):
        gaps, labels = [e["gap"] for e in entrants], [TITLES[e["entrant"]] for e in entrants]
        colours = [COLOURS[0] if e["entrant"] == "optuna" else GREY for e in entrants]
        ax.barh(
            labels, gaps, xerr=[e["high"] - e["gap"] for e in entrants], color=colours, capsize=3
        )
        ax.invert_yaxis()
        ax.set_xlabel("mean gap (%); lower is better")
    return picture


def _history(trials: list[Row]) -> Picture:
    picture = Picture(
        "history", "Each trial's training gap (hollow: stopped early), and the best so far."
    )
    with panels(picture, 1, height=3.4) as (ax,):
        for colour, ((name,), own) in zip(COLOURS, grouped(trials, "tuner").items(), strict=False):
            spent, gaps = (
                np.cumsum([t["spent"] for t in own]) / 1000,
                np.array([t["gap"] for t in own]),
            )
            early = np.array([trial["stopped_early"] for trial in own])
            faces = ["white" if stopped else colour for stopped in early]
            ax.scatter(
                spent, gaps, s=12, facecolors=faces, edgecolors=colour, alpha=0.5, linewidths=0.7
            )
            best = np.minimum.accumulate(np.where(early, np.inf, gaps))
            ax.step(spent, best, where="post", color=colour, label=TITLES[name])
        ax.set(xlabel="evaluations spent (thousands)", ylabel="mean gap (%)")
    return picture


def _importance(shares: dict[str, float]) -> Picture:
    picture = Picture(
        "importance", "How much each setting matters to the gap in Optuna's trials (PED-ANOVA)."
    )
    with panels(picture, 1, height=2.2) as (ax,):
        ax.barh(list(shares)[::-1], [100 * share for share in shares.values()][::-1])
        ax.set_xlabel("importance (%)")
    return picture


def _effects(effects: list[Row]) -> Picture:
    picture = Picture(
        "effects", "Taguchi's main effects. The star marks each factor's chosen level."
    )
    factors = grouped(effects, "factor")
    with panels(picture, 2 * len(factors), across=len(factors), height=2.0) as axes:
        for row, (figure, label) in enumerate(
            {"sn": "mean S/N (dB)", "rpd": "mean RPD (%)"}.items()
        ):
            line = axes[row * len(factors) :][: len(factors)]
            line[0].set_ylabel(label)
            for ax, ((factor,), levels) in zip(line, factors.items(), strict=True):
                if ax is not line[0]:
                    ax.sharey(line[0])
                ax.plot(
                    [f"{e['level']:g}" for e in levels],
                    [e[figure] for e in levels],
                    "o-",
                    color=COLOURS[row],
                )
                chosen = next(effect for effect in levels if effect["chosen"])
                ax.plot(f"{chosen['level']:g}", chosen[figure], "*", ms=12, color="black")
                ax.set_xlabel(factor)
                ax.margins(0.12)
    return picture


def _front(
    name: str, found: Row, arm: str, points: list[Row], picks: list[Row], axes: dict[str, str]
) -> Picture:
    x, y = axes
    picture = Picture(name, f"The Pareto front of {axes[y]} against {axes[x]}.")
    trials = [trial for trial in found["history"] if trial["tuner"] == arm]
    with panels(picture, 1, height=3.4) as (ax,):
        ax.scatter([t[x] for t in trials], [t[y] for t in trials], s=12, color=GREY, label="trial")
        ax.step(
            [p[x] for p in points], [p[y] for p in points], "o-", where="post", ms=4, label="front"
        )
        for pick, colour in zip(picks, COLOURS[1:], strict=False):
            ax.plot(pick[x], pick[y], "*", ms=14, color=colour, label=pick["pick"])
        ax.set(xlabel=axes[x], ylabel=axes[y])
        ax.yaxis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    return picture
