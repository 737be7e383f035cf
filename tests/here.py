"""A study's answer, computed in this process."""

from pathlib import Path

from sweep.engine.runner import ReplicateRunner
from sweep.report.planning.answer import headline, question_answer
from sweep.study.outcome import run_phases
from sweep.planning.scenarios import analyse, at_given_demand, by_question
from sweep.results.summary import summarise
from sweep.study.file import read_study
from sweep.study.plan import Planner
from tracking.address import Store


def computed(job, planner):
    runner = ReplicateRunner()
    answers = None
    try:
        while True:
            replicates = job.send(answers).replicates
            answers = [runner.compute(planner.instances[r.search.instance], r) for r in replicates]
    except StopIteration as end:
        return end.value


def questions(study, *overrides):
    """With the planner, which has the notes."""
    planner = Planner(read_study(study, overrides), Store(Path("unused")))
    cases = planner.plan()
    summaries = [summarise(computed(run_phases(case), planner)) for case in cases]
    given = computed(at_given_demand(planner, cases), planner)
    groups = by_question(planner, summaries)
    return [analyse(planner, own, given).question for own in groups], planner


def said(study, *overrides):
    (question,), planner = questions(study, *overrides)
    return " ".join([headline([question]), *question_answer(question), *planner.notes])
