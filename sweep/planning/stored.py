"""The answers to a study's questions, as its journal holds them."""

from dataclasses import asdict, dataclass, field

from pydantic import TypeAdapter

from sweep.planning.covers import CoverCurve
from sweep.planning.network_map import NetworkMap
from sweep.planning.question import Question
from sweep.planning.scenarios import plain_question
from sweep.results.summary import Summary
from sweep.study.grouping import grouped
from tracking.journal import Journal


@dataclass(frozen=True)
class Answers:
    questions: list[Question] = field(default_factory=list)
    maps: list[NetworkMap] = field(default_factory=list)
    covers: list[CoverCurve] = field(default_factory=list)

    @property
    def is_planning(self) -> bool:
        """Whether the study asks a planner's questions: about today's hubs, demand or service."""
        return bool(self.covers) or any(each.baseline or each.seeds for each in self.questions)


def save_answers(journal: Journal, answers: Answers) -> None:
    journal.save("questions", [asdict(question) for question in answers.questions])
    journal.save("maps", [vars(network_map) for network_map in answers.maps])
    journal.save("covers", [asdict(curve) for curve in answers.covers])


def stored_answers(journal: Journal, summaries: list[Summary]) -> Answers:
    """Loads the answers. A study that has none gets those that its summaries give alone."""
    questions = TypeAdapter(list[Question]).validate_python(journal.load("questions") or [])
    maps = [NetworkMap(**network_map) for network_map in journal.load("maps") or []]
    covers = TypeAdapter(list[CoverCurve]).validate_python(journal.load("covers") or [])
    return Answers(questions or _plain_questions(summaries), maps, covers)


def _plain_questions(summaries: list[Summary]) -> list[Question]:
    """For a study that was stopped."""
    series = grouped([summary for summary in summaries if summary.ga1], lambda s: s.case.series)
    return [plain_question(own) for own in series.values()]
