"""What a tuning found, in plain words."""

from collections.abc import Iterator

from sweep.report.table import percent
from sweep.report.tuning.tables import (
    cases_judged,
    contest_outcome,
    discount_outcome,
    production_outcome,
    subject,
    title_of,
)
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
