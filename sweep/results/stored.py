"""A sweep as its journal holds it."""

from dataclasses import asdict, dataclass, field
from functools import cached_property

from pydantic import TypeAdapter

from sweep.results.answering import plain_questions
from sweep.results.comparison import Comparison, compare
from sweep.results.covers import CoverCurve
from sweep.results.drawing import Drawing
from sweep.results.outcome import stored_outcome
from sweep.results.question import Question
from sweep.results.summary import Summary, summarise
from sweep.study.case import Case
from sweep.study.columns import varying_keys
from tracking.journal import Journal
from tracking.saved_views import VARYING


@dataclass(frozen=True)
class SweepResults:
    table: str  # The study's key of that name.
    summaries: list[Summary]
    questions: list[Question]
    drawings: list[Drawing]
    covers: list[CoverCurve] = field(default_factory=list)

    @cached_property
    def comparison(self) -> Comparison | None:
        return compare(self.summaries)


def save_plan(journal: Journal, table: str, cases: list[Case]) -> None:
    with journal.atomic():
        journal.save("plan", {"table": table, "cases": [case.to_json() for case in cases]})
        journal.save(VARYING, varying_keys(cases))
        save_answers(journal, SweepResults(table, [], [], []))


def save_answers(journal: Journal, results: SweepResults) -> None:
    journal.save("questions", [asdict(question) for question in results.questions])
    journal.save("maps", [vars(drawing) for drawing in results.drawings])
    journal.save("covers", [asdict(curve) for curve in results.covers])


def planned_cases(journal: Journal) -> list[Case]:
    plan = journal.load("plan")
    return [Case.from_json(case) for case in plan["cases"]] if plan else []


def stored_sweep(journal: Journal) -> SweepResults | None:
    """The results so far of the latest plan, if there is one."""
    summaries = [summarise(stored_outcome(case, journal)) for case in planned_cases(journal)]
    if not summaries:
        return None
    drawings = [Drawing(**drawing) for drawing in journal.load("maps")]
    questions = TypeAdapter(list[Question]).validate_python(journal.load("questions") or [])
    table = journal.load("plan")["table"]
    covers = TypeAdapter(list[CoverCurve]).validate_python(journal.load("covers") or [])
    return SweepResults(table, summaries, questions or plain_questions(summaries), drawings, covers)
