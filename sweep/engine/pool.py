"""Runs jobs on the cluster, computing only what the journal lacks."""

import heapq
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, TypeVar

from sweep.engine.cluster import Cluster
from sweep.engine.jobs import Job, Request, Start, Task
from sweep.engine.record import Failed, Record, store_record, stored_records
from sweep.engine.replicate import Replicate
from sweep.engine.worker import Batch
from tracking.journal import Journal

TRIES = 3
MAX_BATCH = 500
LONG = 10  # The seconds after which a search that is still running is named.
ENOUGH_QUEUED = 20_000  # No further job is begun while this many replicates wait.

T = TypeVar("T")
Rank = tuple[int, int]  # The place of the outermost job, and how far in its background this one is.
Waiting = tuple[Rank, int, deque[Replicate]]  # A rank, an order, and replicates of one instance.


@dataclass
class _Running:
    task: Task[Any]
    rank: Rank
    request: Request = field(default_factory=lambda: Request([]))
    records: Any = None
    missing: int = 0  # The records or the tasks that it waits for.


class Pool:
    """`tick` is called some five times a second, with words on any search that is taking long.

    `on_done` hears of each replicate that a job is given, with its record if that is new.
    """

    def __init__(
        self,
        cluster: Cluster,
        journal: Journal,
        tick: Callable[[str], None],
        on_done: Callable[[Replicate, Record | Failed | None], None],
    ) -> None:
        self._cluster = cluster
        self._journal = journal
        self._tick = tick
        self._on_done = on_done
        self._queue: list[Waiting] = []
        self._order = count()
        self._joinable: dict[tuple[Rank, str], deque[Replicate]] = {}  # Of the queue, by instance.
        self._ready: deque[_Running] = deque()
        self._dependents: dict[Task[Any], list[_Running]] = {}
        self._waiters: dict[str, list[tuple[_Running, int]]] = {}
        self._suspects: set[str] = set()  # Sent alone, until it is clear which kills its worker.
        self._failures: Counter[str] = Counter()
        self._sent: dict[str, tuple[Replicate, float]] = {}  # Each batch's first, and since when.
        self._returned: set[str] = set()  # The users' functions that have been seen to return.
        self.computed = 0
        self.workers = 0  # The most that there have been.

    def run(self, jobs: Sequence[Job[T]]) -> list[T]:
        """The jobs' return values. Earlier jobs are served first."""
        tasks = [Task(job) for job in jobs]
        fresh = deque(_Running(task, (place, 0)) for place, task in enumerate(tasks))
        while fresh or self._waiters:
            while fresh and len(self._waiters) < ENOUGH_QUEUED:
                self._ready.append(fresh.popleft())
                self._advance_ready()
            if self._waiters:
                self._exchange()
        return [task.value for task in tasks]

    def run_until(self, jobs: Sequence[Job[Any]], is_over: Callable[[], bool]) -> None:
        """Gives the jobs up once `is_over` says so. What is being computed then is still stored."""
        self._ready.extend(_Running(Task(job), (0, 0)) for job in jobs)
        self._advance_ready()
        while self._waiters and not is_over():
            self._exchange()
        while self._sent:
            finished = self._receive(backlog=0)
            with self._journal.atomic():
                for key, record in finished:
                    store_record(self._journal, key, record)
            self._tick(self._taking_long())
        for pending in (self._queue, self._joinable, self._waiters, self._dependents):
            pending.clear()

    def _receive(self, backlog: int) -> list[tuple[str, Record | Failed]]:
        returned = self._cluster.receive(backlog=backlog)
        finished = [pair for batch, answer in returned for pair in self._triage(batch, answer)]
        self.computed += len(finished)
        self.workers = max(self.workers, self._cluster.size)
        return finished

    def _advance_ready(self) -> None:
        while self._ready:
            self._advance(self._ready.popleft())

    def _advance(self, state: _Running) -> None:
        """Runs a job until it ends or has to wait."""
        while not state.missing:
            try:
                step = state.task.job.send(state.records)
            except StopIteration as end:
                self._finish(state, end.value)
                return
            if isinstance(step, Start):
                self._start(state, step)
            else:
                self._ask(state, step)

    def _finish(self, state: _Running, value: object) -> None:
        state.task.value = value
        state.task.is_done = True
        for dependent in self._dependents.pop(state.task, ()):
            dependent.missing -= 1
            if not dependent.missing:
                self._ready.append(dependent)

    def _start(self, state: _Running, step: Start) -> None:
        state.records = None
        place, depth = state.rank
        for task in step.tasks:
            if not task.is_started:
                task.is_started = True
                self._ready.append(_Running(task, (place, depth + step.in_background)))
            if step.wait and not task.is_done:
                self._dependents.setdefault(task, []).append(state)
                state.missing += 1

    def _ask(self, state: _Running, request: Request) -> None:
        keys = [replicate.key for replicate in request.replicates]
        state.request = request
        state.records = [None] * len(keys)
        state.missing = len(keys)
        with self._journal.atomic():
            for index, known in enumerate(stored_records(self._journal, keys)):
                key = keys[index]
                # A failure of an earlier command is tried again.
                if isinstance(known, Record) or (known and self._failures[key] >= TRIES):
                    self._deliver(state, index, known, computed=False)
                    continue
                if key not in self._waiters:
                    self._enqueue(request.replicates[index], state.rank)
                self._waiters.setdefault(key, []).append((state, index))

    def _enqueue(self, replicate: Replicate, rank: Rank) -> None:
        place = rank, replicate.search.instance
        if not self._joinable.get(place):  # An empty one has left the queue.
            self._joinable[place] = deque()
            heapq.heappush(self._queue, (rank, next(self._order), self._joinable[place]))
        self._joinable[place].append(replicate)

    def _deliver(
        self, state: _Running, index: int, record: Record | Failed, computed: bool
    ) -> None:
        state.records[index] = record
        state.missing -= 1
        self._on_done(state.request.replicates[index], record if computed else None)
        if state.request.on_record:
            state.request.on_record(index, state.request.replicates[index], record)

    def _exchange(self) -> None:
        self._dispatch(to_the_last=True)
        finished = self._receive(backlog=sum(len(batch) for *_, batch in self._queue))
        self._dispatch()  # Before the bookkeeping, so that no worker waits for it.
        with self._journal.atomic():
            for key, record in finished:
                store_record(self._journal, key, record)
                for place, (state, index) in enumerate(self._waiters.pop(key)):
                    self._deliver(state, index, record, computed=place == 0)
                    if not state.missing:
                        self._ready.append(state)
        self._advance_ready()
        self._tick(self._taking_long())

    def _dispatch(self, to_the_last: bool = False) -> None:
        """A user's code that may never return gets a second worker only `to_the_last`."""
        while self._queue and self._cluster.idle:
            entry = self._next_in_queue()
            if not entry and not to_the_last:
                return
            entry = entry or self._queue[0]
            # Small enough that every worker has a share to the end.
            size = min(len(self._waiters) // (3 * self._cluster.size) + 1, MAX_BATCH)
            waiting = entry[2]
            batch = [waiting.popleft()]
            while waiting and len(batch) < size and not self._suspect(batch[0], waiting[0]):
                batch.append(waiting.popleft())
            if not waiting and entry is self._queue[0]:
                heapq.heappop(self._queue)
            elif not waiting:
                self._queue.remove(entry)
                heapq.heapify(self._queue)
            self._sent[batch[0].key] = batch[0], time.monotonic()
            self._cluster.send(batch)

    def _next_in_queue(self) -> Waiting | None:
        """The first that runs no user's function whose only replicates are still out."""
        out = {name for replicate, _ in self._sent.values() for name in _code_of(replicate)}
        untested = out - self._returned
        if not untested:
            return self._queue[0]
        others = (each for each in self._queue if untested.isdisjoint(_code_of(each[2][0])))
        return min(others, default=None)

    def _taking_long(self) -> str:
        now = time.monotonic()
        long = [
            (replicate, since) for replicate, since in self._sent.values() if now - since > LONG
        ]
        if not long:
            return ""
        names = dict.fromkeys(
            name for each, _ in long for name in _code_of(each) or [each.search.settings.name]
        )
        seconds = now - min(since for _, since in long)
        return f"still running after {seconds:,.0f} s: {', '.join(names)}"

    def _suspect(self, *replicates: Replicate) -> bool:
        return bool(self._suspects) and any(r.key in self._suspects for r in replicates)

    def _triage(
        self, batch: Batch, answer: list[Record | Failed] | str
    ) -> list[tuple[str, Record | Failed]]:
        """The batch's final records. What is left of it goes back to the queue."""
        del self._sent[batch[0].key]
        if isinstance(answer, str):
            self._suspects.update(replicate.key for replicate in batch)
            answer = [Failed(answer)] if len(batch) == 1 else []
        finished = []
        again = deque(batch[len(answer) :])
        for replicate, record in zip(batch, answer, strict=False):
            self._returned.update(_code_of(replicate))
            if isinstance(record, Failed):
                self._failures[replicate.key] += 1 if record.traceback is None else TRIES
            if isinstance(record, Failed) and self._failures[replicate.key] < TRIES:
                again.append(replicate)
            else:
                finished.append((replicate.key, record))
        if again:
            rank = self._waiters[again[0].key][0][0].rank
            heapq.heappush(self._queue, (rank, -next(self._order), again))
        return finished


def _code_of(replicate: Replicate) -> list[str]:
    return [function.name for function in replicate.search.functions]
