"""Turns the results of a study into a planner's answers, and stores them."""

from collections.abc import Iterator

from hubsolver.core.notes import as_notes
from sweep.planning.answering import answer
from sweep.planning.covers import COVER_COLUMNS, cover_curves
from sweep.planning.scenarios import Given
from sweep.planning.stored import Answers, save_answers
from sweep.results.summary import Summary
from sweep.study.known import PUBLISHED_PRECISION
from sweep.study.plan import Plan
from sweep.workspace.folder import OpenStudy
from sweep.workspace.remarks import save_remarks

SHOWN_WARNINGS = 3  # About the networks found.


def write_answers(opened: OpenStudy, plan: Plan, summaries: list[Summary], given: Given) -> Answers:
    """Compares the networks found, warns of what is doubtful in them, and writes the tables."""
    opened.monitor.describe("comparing the networks")
    questions, drawings = answer(plan, summaries, given, opened.outputs)
    warnings = list(_below_optima(summaries))
    warnings += [f"{each.title}: {warning}" for each in questions for warning in each.warnings]
    for warning in warnings[:SHOWN_WARNINGS]:
        opened.monitor.warn(warning)
    if len(warnings) > SHOWN_WARNINGS:
        opened.monitor.warn(f"the report has {len(warnings) - SHOWN_WARNINGS} more such warnings")
    save_remarks(opened.journal, "run", [*plan.notes, *as_notes(warnings, is_warning=True)])
    answers = Answers(questions, drawings, cover_curves(plan, summaries))
    save_answers(opened.journal, answers)
    points = [row for curve in answers.covers for row in curve.rows()]
    opened.outputs.write_if_any("cover.csv", COVER_COLUMNS, points)
    return answers


def _below_optima(summaries: list[Summary]) -> Iterator[str]:
    for summary in summaries:
        case = summary.case
        if case.proven and (summary.gap_percent or 0) < -100 * PUBLISHED_PRECISION:
            found = f"{case.settings_name!r} found a cost of {summary.first.best.cost:,.10g}"
            yield (
                f"{case.label}: {found}, below the proven optimum of {case.best_known:,.10g}. "
                "That optimum is for another problem, or one of the two is wrong"
            )
