"""The sections of a page on a planner's questions."""

from collections.abc import Iterator

from sweep.planning.question import Question
from sweep.planning.stored import Answers
from sweep.report.blocks import Block, Headline, Section
from sweep.report.planning.covers import cover_figure, cover_table
from sweep.report.planning.figures import hub_counts
from sweep.report.planning.maps import map_figure
from sweep.report.planning.sentences import headline, overview_answer, question_answer
from sweep.report.planning.tables import TOPICS, overview
from sweep.report.table import listed

CURVES = 3  # The most tables of covers that the terminal shows unasked.


def networks_section(answers: Answers) -> Section:
    questions = answers.questions
    if not questions:
        return Section("The networks")
    figure = cover_figure(answers.covers) or hub_counts(questions)
    if not figure and answers.maps:
        advised = questions[0].title, questions[0].advised_name
        figure = map_figure(max(answers.maps, key=lambda own: (own.title, own.scenario) == advised))
    words: list[Block] = [*question_answer(questions[0]), *_codes(questions[0], answers)]
    if len(questions) > 1:
        words = [overview(questions), *overview_answer(questions)]
    return Section("The networks", [Headline(headline(questions)), *words], [figure])


def _codes(question: Question, answers: Answers) -> Iterator[str]:
    """Spells out the codes of the places that the answer names."""
    full = answers.maps[0].full_names if answers.maps else {}
    named = [*question.advised.hubs, *(question.baseline.hubs if question.baseline else ())]
    named += [each.node for each in (*question.changes[:1], *question.changes[-1:])]
    if known := [f"{code} is {full[code]}" for code in dict.fromkeys(named) if code in full]:
        yield f"{listed(known, 30)}."


def question_sections(answers: Answers, is_asked: bool) -> Iterator[Section]:
    """A section for each topic of a lone question, or else a folded one for each question."""
    covers = [cover_table(curve) for curve in answers.covers]
    yield Section("What does service cost?", covers[:CURVES], covers[CURVES:])
    if len(answers.questions) == 1:
        for title, (topic, shown) in TOPICS.items():
            tables = list(topic(answers.questions[0]))
            yield Section(title, tables[: shown * is_asked], tables)
        return
    for question in answers.questions:
        if len(question.scenarios) > 1 or question.baseline or question.seeds:
            words = " ".join([headline([question]), *question_answer(question)])
            tables = [table for topic, _ in TOPICS.values() for table in topic(question)]
            yield Section(question.title, (), [words, *tables], is_folded=True, is_printed=True)
