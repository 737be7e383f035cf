"""A study's answer in plain words."""

import re
from collections.abc import Iterator
from statistics import fmean

from sweep.report.sentences import sentence, sentences
from sweep.report.table import listed, percent
from sweep.report.tuning_tables import (
    cases_judged,
    contest_outcome,
    discount_outcome,
    production_outcome,
    subject,
    title_of,
)
from sweep.results.claims import caveats
from sweep.results.grouping import grouped
from sweep.results.question import Question
from sweep.results.summary import Summary
from sweep.tuning.findings import Findings

NAMED = 6  # The most problems that a headline names.


def headline(questions: list[Question]) -> str:
    if len(questions) == 1:
        return next(sentences(questions[0]))
    if len(questions) > NAMED or not any(map(_open_ended, questions)):
        return f"The best network found for each of {len(questions):,} problems"
    titles = [re.sub(r"^n=(\d+)", r"\1 nodes", each.title) for each in questions]
    bests = [f"{q.best.name} for {title}" for q, title in zip(questions, titles, strict=True)]
    return f"The cheapest of those tried: {listed(bests)}."


def _open_ended(question: Question) -> bool:
    return question.free or len(question.scenarios) > 1


def question_answer(question: Question) -> list[str]:
    """What follows the headline of one question."""
    return list(sentences(question))[1:]


def overview_answer(questions: list[Question]) -> Iterator[str]:
    """What a table of several questions' best networks leaves out."""
    lines = [sentence(each, question) for question in questions for each in caveats(question)]
    yield from dict.fromkeys(lines)
    if any(len(question.seeds) > 1 for question in questions):
        yield "Where demand is drawn, the hubs are those of least regret, at the demand as given."


def search_answer(summaries: list[Summary]) -> Iterator[str]:
    if missing := sum(summary.case.total - summary.done for summary in summaries):
        yield f"Incomplete: {missing:,} replicates have failed or are still to be computed."
    if any(summary.ga2 for summary in summaries):
        yield "GA1 places the hubs. GA2 keeps those, as already paid for, and may add more."
    by_settings = grouped(summaries, lambda summary: summary.case.settings_name)
    for name, own in by_settings.items():
        gaps = [summary.gap_percent for summary in own if summary.gap_percent is not None]
        if gaps and len(by_settings) <= NAMED:
            yield (
                f"With settings {name!r}, a case's best replicate is {percent(fmean(gaps))} above "
                f"its best-known cost on average, and {percent(max(gaps))} at worst."
            )


def tuning_answer(found: Findings) -> Iterator[str]:
    if found.fleet:
        yield " ".join(discount_outcome(found))
    if not found.contest.entrants:
        return
    gaps = ", ".join(f"{title_of(e.entrant)} {percent(e.gap)}" for e in found.contest.entrants)
    yield " ".join(
        [f"Mean gap of {subject(found)} on {cases_judged(found)}: {gaps}.", *contest_outcome(found)]
    )
    yield " ".join(production_outcome(found))
