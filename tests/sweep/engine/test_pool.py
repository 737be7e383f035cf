"""The pool's own logic, with a worker in this process in the place of Ray's."""

from contextlib import closing

import pytest

from hubsolver import Problem, Settings, generate, solve
from hubsolver.core.problem_options import ProblemOptions
from sweep.engine.jobs import Request, Task, together
from sweep.engine.pool import TRIES, Pool
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate, SearchSpec
from sweep.engine.worker import Worker
from tracking.journal import Journal

PROBLEM = Problem(generate(12), model="median", p=3)
SEARCH = SearchSpec(
    "twelve", ProblemOptions.of(PROBLEM), Settings(method="ga", iterations=1), "ga1"
)


class OneWorker:
    """It dies on a batch with a `deadly` seed, and computes `most` of a batch at a time."""

    size = 1

    def __init__(self, deadly=(), most=None):
        self.deadly = set(deadly)
        self.most = most
        self.batch = None
        self.sent = []

    @property
    def idle(self):
        return int(self.batch is None)

    def send(self, batch):
        self.batch = batch
        self.sent.append([seed for _, seed in batch])

    def receive(self, backlog):
        batch = self.batch
        self.batch = None
        if self.deadly & set(self.sent[-1]):
            return [(batch, "its worker died")]
        return [(batch, Worker().compute(PROBLEM.instance, batch[: self.most]))]


@pytest.fixture
def pool_on(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        yield lambda cluster: Pool(cluster, journal, lambda _: None, lambda *_: None)


def asking(*steps):
    """A job that asks for each step's seeds in turn, and returns all the answers."""
    answers = []
    for seeds in steps:
        answers += yield Request([Replicate(SEARCH, seed) for seed in seeds])
    return answers


def test_each_answer_is_in_its_place_even_if_batches_come_back_in_part(pool_on):
    (answers,) = pool_on(OneWorker(most=2)).run([asking(range(20), [], [30])])
    costs = [solve(PROBLEM, SEARCH.settings, seed=seed).cost for seed in [*range(20), 30]]
    assert [answer.cost for answer in answers] == costs
    assert len(set(costs)) > 1


def test_what_two_jobs_want_or_the_journal_has_is_computed_once(pool_on):
    pool = pool_on(OneWorker())
    first, second = pool.run([asking([1, 2]), asking([2, 3])])
    assert first[1] == second[0]
    assert pool.computed == 3
    later = OneWorker()
    assert pool_on(later).run([asking([1, 2, 4])])[0][:2] == first
    assert later.sent == [[4]]


def test_an_earlier_job_is_served_first(pool_on):
    cluster = OneWorker()
    pool_on(cluster).run([asking([1], [2]), asking([3]), asking([4]), asking([5])])
    assert cluster.sent.index([2]) < cluster.sent.index([5])


def test_a_replicate_that_kills_its_worker_fails_alone_and_is_tried_by_the_next_command(pool_on):
    cluster = OneWorker(deadly=[2])
    (answers,) = pool_on(cluster).run([asking(range(12))])
    assert [isinstance(answer, Record) for answer in answers] == [seed != 2 for seed in range(12)]
    assert answers[2] == Failed("its worker died")
    assert cluster.sent.count([2]) == TRIES
    healed = OneWorker()
    assert isinstance(pool_on(healed).run([asking(range(12))])[0][2], Record)
    assert healed.sent == [[2]]


def test_a_task_runs_once_and_jobs_do_not_wait_for_each_other(pool_on):
    shared = Task(asking([1], [2], [3]))
    finished = []

    def patient():
        answers = yield from shared.result()
        finished.append("patient")
        return answers

    def quick():
        answers = yield from asking([1])
        finished.append("quick")
        return answers

    ((first, second, third),) = pool_on(OneWorker()).run(
        [together([patient(), patient(), quick()])]
    )
    assert first is second
    assert third == first[:1]
    assert finished == ["quick", "patient", "patient"]


def test_a_task_in_the_background_is_served_last_and_is_finished(pool_on):
    def job():
        yield from Task(asking([9])).start()
        yield from asking([1])

    cluster = OneWorker()
    pool_on(cluster).run([job()])
    assert cluster.sent == [[1], [9]]
