"""What service costs: one problem's best network under each of several covers."""

from dataclasses import dataclass, replace

from sweep.results.summary import Summary
from sweep.study.columns import Row
from sweep.study.grouping import grouped
from sweep.study.labels import shared_label
from sweep.study.plan import Plan

COVER_COLUMNS = ("problem", "cover", "cost", "hubs", "cannot_be_met")


@dataclass(frozen=True)
class CoverPoint:
    km: float
    cost: float | None = None
    hubs: tuple[str, ...] | None = None
    refusal: str | None = None  # Why no network can give it.


@dataclass(frozen=True)
class CoverCurve:
    title: str
    points: list[CoverPoint]  # The tightest first.

    def rows(self) -> list[Row]:
        return [
            dict(zip(COVER_COLUMNS, (self.title, *vars(point).values()), strict=True))
            for point in self.points
        ]


def cover_curves(plan: Plan, summaries: list[Summary]) -> list[CoverCurve]:
    solved = [each for each in summaries if each.ga1 and each.case.options.cover is not None]
    problems = grouped(solved, lambda s: (s.case.instance, replace(s.case.options, cover=None)))
    curves = []
    for problem, own in problems.items():
        points = {
            each.options.cover or 0: CoverPoint(each.options.cover or 0, refusal=each.cause)
            for each in plan.uncovered
            if (each.instance, replace(each.options, cover=None)) == problem
        }
        best = None
        for km, rivals in sorted(grouped(own, lambda s: s.case.options.cover or 0).items()):
            # A network that gives a tighter cover gives this one too.
            found = [summary.first for summary in rivals] + ([best] if best else [])
            best = min(found, key=lambda record: record.cost)
            points[km] = CoverPoint(km, best.cost, best.hubs)
        case = own[0].case
        cover = case.options.cover  # Its label may name it, if no other cover could be met.
        title = shared_label(summary.case.label for summary in own).replace(f" cover={cover}", "")
        if case.first_model != case.options.model:
            title += f", under {case.first_model}"
        if len(points) > 1:
            curves.append(CoverCurve(title, [points[km] for km in sorted(points)]))
    return curves
