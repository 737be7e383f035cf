"""Jobs: generators that yield the replicates they need next, and are sent their records.

So a case's GA2 waits for its own GA1 and for nothing else, and a tuner reads as a plain loop.
"""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from sweep.engine.record import Answer, Failed, Record, stored_records
from sweep.engine.replicate import Replicate
from tracking.journal import Journal

T = TypeVar("T")


@dataclass
class Request:
    """`on_record` hears of each replicate, with its place in the list, as soon as it is known."""

    replicates: list[Replicate]
    on_record: Callable[[int, Replicate, Record | Failed], None] | None = None


@dataclass
class Start:
    """Runs tasks beside the job that yields this. With `wait`, the job goes on when all are done.

    Tasks in the background are served after the job's own replicates.
    """

    tasks: list["Task[Any]"]
    wait: bool
    in_background: bool = False


Job = Generator[Request | Start, Any, T]


@dataclass(eq=False)
class Task(Generic[T]):
    """A job that runs once, and whose value any number of jobs can wait for."""

    job: Job[T]
    is_started: bool = False
    is_done: bool = False
    value: T = field(init=False)

    def start(self) -> Job[None]:
        yield Start([self], wait=False, in_background=True)

    def result(self) -> Job[T]:
        yield Start([self], wait=True)
        return self.value


def together(jobs: Iterable[Job[T]]) -> Job[list[T]]:
    """Runs jobs side by side, each at its own pace, and returns their values."""
    tasks = [Task(job) for job in jobs]
    yield Start(list(tasks), wait=True)
    return [task.value for task in tasks]


def run_serially(job: Job[T], answer: Callable[[list[Replicate]], list[Answer]]) -> T:
    """Runs a job without a pool. Each of its tasks runs to its end when it is started."""
    reply = None
    while True:
        try:
            step = job.send(reply)
        except StopIteration as end:
            return end.value
        if isinstance(step, Request):
            reply = answer(step.replicates)
            continue
        reply = None
        for task in step.tasks:
            if not task.is_started:
                task.is_started = True
                task.value = run_serially(task.job, answer)
                task.is_done = True


def from_journal(job: Job[T], journal: Journal) -> T:
    """Runs a job on what the journal holds, computing nothing."""
    return run_serially(job, lambda asked: stored_records(journal, [each.key for each in asked]))
