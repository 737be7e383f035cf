"""A sweep as its journal holds it."""

from dataclasses import asdict, dataclass

from sweep.results.drawing import Drawing
from sweep.results.outcome import stored_outcome
from sweep.results.summary import Summary, summarise
from sweep.study.case import Case
from tracking.journal import Journal


@dataclass(frozen=True)
class SweepResults:
    table: str  # The study's key of that name.
    summaries: list[Summary]
    drawings: list[Drawing]


def save_plan(journal: Journal, table: str, cases: list[Case]) -> None:
    with journal.atomic():
        journal.save("plan", {"table": table, "cases": [case.to_json() for case in cases]})
        save_drawings(journal, [])


def save_drawings(journal: Journal, drawings: list[Drawing]) -> None:
    journal.save("maps", [asdict(drawing) for drawing in drawings])


def planned_cases(journal: Journal) -> list[Case]:
    plan = journal.load("plan")
    return [Case.from_json(case) for case in plan["cases"]] if plan else []


def stored_sweep(journal: Journal) -> SweepResults | None:
    """The results so far of the latest plan, if there is one."""
    summaries = [summarise(stored_outcome(case, journal)) for case in planned_cases(journal)]
    if not summaries:
        return None
    drawings = [Drawing(**drawing) for drawing in journal.load("maps")]
    return SweepResults(journal.load("plan")["table"], summaries, drawings)
