"""The figure beside the answer: cost against the number of hubs."""

from typing import Any

from matplotlib.ticker import MaxNLocator

from sweep.planning.question import Question
from sweep.report.canvas import COLOURS, Figure, painting, short
from sweep.report.table import roughly

SIZE = 4.7, 3.1  # inches, which leaves its text legible on a phone


def hub_counts(questions: list[Question]) -> Figure | None:
    shown = [
        each
        for each in questions
        if len(each.scenarios) > 1 and (each.best.least_cost > 0 or len(questions) == 1)
    ]
    if not shown:
        return None
    cost = "The running cost" if all(each.has_fleet for each in shown) else "The cost"
    star = "the advice" if len(questions) == 1 else "each problem's cheapest number"
    caption = f"{cost} against the number of hubs. A star marks {star}."
    if len(shown) > len(COLOURS):
        caption += f" These are the first {len(COLOURS)} of {len(shown)} problems."
    figure = Figure("hubs", caption)
    with painting(figure, SIZE) as canvas:
        canvas.set_dpi(200)
        ax: Any = canvas.add_subplot(xlabel="hubs")
        for question, colour in zip(shown, COLOURS, strict=False):
            _curve(ax, question, colour, alone=len(questions) == 1)
        ax.xaxis.set_major_locator(MaxNLocator(10, integer=True))
        ax.grid(axis="y", color="#E4E8EC")
        if len(questions) > 1:
            ax.set_ylabel("above the problem's cheapest (%)")
            canvas.legend(loc="outside upper center", ncols=3, fontsize=8)
    return figure


def _curve(ax: Any, question: Question, colour: str, alone: bool) -> None:
    best = question.advised if alone else question.best
    counts = [len(each.hubs) for each in question.scenarios]
    costs = [each.least_cost for each in question.scenarios]
    least = best.least_cost
    if not alone:
        costs = [100 * (cost / least - 1) for cost in costs]
    ax.plot(counts, costs, "o-", ms=4, color=colour, label=short(question.title, 22))
    ax.plot(len(best.hubs), least if alone else 0, "*", ms=15, color=colour, mec="white", mew=0.5)
    if not alone:
        return
    ax.yaxis.set_major_formatter(lambda value, _: roughly(value))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.margins(0.08, 0.12)
    if today := question.baseline:
        ax.axhline(today.cost, color=COLOURS[1], ls="--", lw=1.2, zorder=1)
        place = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
        label = f"today, with {today.name}"
        ax.annotate(label, (1, today.cost), (0, 4), ha="right", color=COLOURS[1], **place)
