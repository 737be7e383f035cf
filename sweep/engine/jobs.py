"""Jobs: generators that yield the replicates they need next, and are sent their records.

So a case's GA2 waits for its own GA1 and for nothing else, and a tuner reads as a plain loop.
"""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import TypeVar

from sweep.engine.record import Answer, Failed, Record, stored_records
from sweep.engine.replicate import Replicate
from tracking.journal import Journal

T = TypeVar("T")


@dataclass
class Request:
    """`on_record` hears of each replicate, with its place in the list, as soon as it is known."""

    replicates: list[Replicate]
    on_record: Callable[[int, Replicate, Record | Failed], None] | None = None


Job = Generator[Request, list[Answer], T]


def together(jobs: Iterable[Job[T]]) -> Job[list[T]]:
    """Several jobs as one, a step of each at a time. Their `on_record` is not called."""
    running = dict(enumerate(jobs))
    values: dict[int, T] = {}
    answers: dict[int, list[Answer]] = {}
    while True:
        requests = {}
        for index, job in running.items():
            try:
                requests[index] = job.send(answers[index]) if index in answers else next(job)
            except StopIteration as end:
                values[index] = end.value
        if not requests:
            return [values[index] for index in sorted(values)]
        running = {index: running[index] for index in requests}
        given = iter((yield Request([r for each in requests.values() for r in each.replicates])))
        answers = {i: [next(given) for _ in each.replicates] for i, each in requests.items()}


def from_journal(job: Job[T], journal: Journal) -> T:
    """Runs a job on what the journal holds, computing nothing."""
    try:
        request = next(job)
        while True:
            request = job.send(stored_records(journal, [r.key for r in request.replicates]))
    except StopIteration as end:
        return end.value
