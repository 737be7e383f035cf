"""A study's answer, computed in this process."""

from pathlib import Path

from sweep.engine.jobs import run_serially
from sweep.engine.runner import ReplicateRunner
from sweep.planning.scenarios import analyse, at_given_demand, by_question
from sweep.report.planning.sentences import headline, question_answer
from sweep.results.summary import Summary
from sweep.study.file import read_study
from sweep.study.instances import InstanceCache
from sweep.study.outcome import run_phases
from sweep.study.plan import plan_study
from sweep.study.settings import SettingsReader
from sweep.tuning.plan import check_names, plan_tuning
from tracking.address import Store


def inputs(study, overrides):
    file = read_study(study, overrides)
    return InstanceCache(file), SettingsReader(file.folder, Store(Path("unused")))


def planned(study, *overrides):
    return plan_study(*inputs(study, overrides))


def designed(study, *overrides):
    cache, reader = inputs(study, overrides)
    check_names(cache.file)
    return plan_tuning(cache, reader)


def computed(job, instances):
    runner = ReplicateRunner()

    def answer(replicates):
        return [runner.compute(instances[each.search.instance], each) for each in replicates]

    return run_serially(job, answer)


def questions(study, *overrides):
    """Also returns the plan, which has the notes."""
    plan = planned(study, *overrides)
    instances = plan.cache.instances
    summaries = [Summary.of(computed(run_phases(case), instances)) for case in plan.cases]
    given = computed(at_given_demand(plan), instances)
    groups = by_question(plan, summaries)
    return [analyse(plan, own, given).question for own in groups], plan


def said(study, *overrides):
    (question,), plan = questions(study, *overrides)
    return " ".join([headline([question]), *question_answer(question), *plan.notes])
