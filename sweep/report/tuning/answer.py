"""What a tuning found, in plain words."""

import re
from collections.abc import Iterator
from statistics import fmean
from sweep.report.planning.sentences import sentence, sentences
from sweep.report.table import listed, percent
from sweep.report.tuning.tables import (
    cases_judged,
    contest_outcome,
    discount_outcome,
    production_outcome,
    subject,
    title_of,
)
from sweep.planning.claims import caveats
from sweep.study.grouping import grouped
from sweep.planning.question import Question
from sweep.results.summary import Summary
from sweep.tuning.findings import Findings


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
