"""The answer to a planner's questions, in plain words."""

from collections.abc import Iterator

from sweep.planning.claims import caveats
from sweep.planning.question import Question
from sweep.report.planning.sentences import sentence, sentences


def headline(questions: list[Question]) -> str:
    if len(questions) == 1:
        return next(sentences(questions[0]))
    what = "The best network found"
    if all(question.best.fleet_cost is not None for question in questions):
        what = "The cheapest network to run"
    return f"{what} for each of {len(questions):,} problems"


def question_answer(question: Question) -> list[str]:
    """What follows the headline of one question."""
    return list(sentences(question))[1:]


def overview_answer(questions: list[Question]) -> Iterator[str]:
    """What a table of several questions' best networks leaves out."""
    lines = [sentence(each, question) for question in questions for each in caveats(question)]
    yield from dict.fromkeys(lines)
    if any(len(question.seeds) > 1 for question in questions):
        yield "Where demand is drawn, the hubs are those of least regret, at the demand as given."
