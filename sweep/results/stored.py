"""A sweep as its journal holds it."""

from dataclasses import dataclass
from functools import cached_property

from sweep.results.comparison import Comparison, compare
from sweep.results.summary import Summary, summarise
from sweep.study.outcome import stored_outcome
from sweep.workspace.stored import planned_cases
from tracking.journal import Journal


@dataclass(frozen=True)
class SweepResults:
    table: str  # The study's key of that name.
    summaries: list[Summary]

    @cached_property
    def comparison(self) -> Comparison | None:
        return compare(self.summaries)


def stored_sweep(journal: Journal) -> SweepResults | None:
    """The results so far of the latest plan, if there is one."""
    summaries = [summarise(stored_outcome(case, journal)) for case in planned_cases(journal)]
    if not summaries:
        return None
    return SweepResults(journal.load("plan")["table"], summaries)
