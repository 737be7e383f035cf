"""The answer to a planner's questions, in plain words."""

from collections.abc import Iterator

from sweep.planning.claims import caveats
from sweep.planning.question import Question
from sweep.report.planning.sentences import sentence, sentences
from sweep.report.table import listed

NAMED = 6  # The most problems that a headline names.


def headline(questions: list[Question]) -> str:
    if len(questions) == 1:
        return next(sentences(questions[0]))
    if len(questions) > NAMED or not any(map(_open_ended, questions)):
        return f"The best network found for each of {len(questions):,} problems"
    bests = [f"{question.best.name} for {question.title}" for question in questions]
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
