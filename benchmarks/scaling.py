"""How a study's time falls with the workers: its replicates are replayed on a virtual clock."""

import heapq
import resource
import tempfile
import time
from contextlib import closing, suppress
from itertools import count
from pathlib import Path
from unittest.mock import patch

from benchmarks.measuring import TINY, few, sized
from sweep import pipeline
from sweep.engine.cluster import Cluster
from sweep.engine.monitor import Monitor
from sweep.engine.record import stored_records
from sweep.engine.worker import BATCH_SECONDS
from tracking.journal import Journal

WORKERS = (1, 4, 16, 64, 256, 1000)
ON_RAY = sized(None, 0)
LATENCY = 0.002  # The seconds that a batch spends on its way to a worker and back.


class Finished(BaseException):
    """Ends a replay at its last result, before the report."""


class Timed(Cluster):
    """Real workers. `times` has the moment of each result."""

    def __init__(self, times, *arguments):
        super().__init__(*arguments)
        self._times = times

    def receive(self, backlog):
        returned = super().receive(backlog)
        self._times += [time.perf_counter() for _, records in returned for _ in records]
        return returned


class Simulated:
    """Workers that take the stored seconds, times `factor`. The driver's CPU time counts too."""

    def __init__(self, journal, results, workers, factor):
        self.size = workers
        self.times = []
        self._journal = journal
        self._results = results
        self._factor = factor
        self._out = []
        self._order = count()
        self._now = 0.0
        self._cpu = time.thread_time()

    @property
    def idle(self):
        return self.size - len(self._out)

    def send(self, batch):
        self._now += time.thread_time() - self._cpu
        records = []
        seconds = 0.0
        for replicate in batch:
            records += stored_records(self._journal, [replicate.key])
            seconds += self._factor * records[-1].seconds
            if seconds > BATCH_SECONDS:
                break
        due = self._now + seconds + LATENCY
        heapq.heappush(self._out, (due, next(self._order), batch, records))
        self._cpu = time.thread_time()

    def receive(self, backlog):
        self._now = max(self._now + time.thread_time() - self._cpu, self._out[0][0])
        returned = []
        while self._out and self._out[0][0] <= self._now:
            returned.append(heapq.heappop(self._out)[2:])
            self.times += [self._now] * len(returned[-1][1])
        if len(self.times) == self._results:
            raise Finished
        self._cpu = time.thread_time()
        return returned

    def close(self): ...


def _execute(command, study, workspace, workers, make_cluster):
    checked = pipeline.prepare(command, study, sized((), TINY), Path(workspace), None)
    with patch.object(pipeline, "Cluster", make_cluster):
        pipeline.execute(checked, workers, None, Monitor(), "benchmark")


def _real_times(command, study, workspace, workers=ON_RAY):
    times = []
    _execute(command, study, workspace, workers, lambda *arguments: Timed(times, *arguments))
    return times


def _replayed_times(command, study, workspace, results, workers, factor=1):
    (folder,) = (path.parent for path in Path(workspace).glob("*/journal.db"))
    with closing(Journal(folder)) as journal, tempfile.TemporaryDirectory() as empty:
        cluster = Simulated(journal, results, workers, factor)
        with suppress(Finished):
            _execute(command, study, empty, workers, lambda *_: cluster)
    return cluster.times


def sleeps(search, tries=2, noise=0.0):
    time.sleep(sized(1, 0))
    for _ in range(tries):
        search.cost(search.rng.choice(search.sites, search.p, replace=False))


def hurries(search, tries=2, noise=0.0, shape=0.5, size=3, kind="a"):
    for _ in range(tries):
        search.cost(search.rng.choice(search.sites, search.p, replace=False))


def _tuning_of(solver, budget, **ranges):
    return {
        "procedure": "single",
        "cases": [{"generate": 12, "instance_seed": range(20), "p": 3, "model": "median"}],
        "tune": {
            "settings": {"solver": solver},
            "ranges": {"tries": [1, 20], "noise": [0.0, 1.0]} | ranges,
            "budget": budget,
        },
    }


def scaling():
    """seconds to a study's last result on 1 to 1,000 simulated workers, checked against Ray"""
    for command, study in sized(
        (("sweep", "paper"), ("tune", "annealing")), [("tune", "annealing")]
    ):
        with tempfile.TemporaryDirectory() as workspace:
            results = len(_real_times(command, study, workspace))
            for factor in few((1, 100)):
                ends = {
                    n: _replayed_times(command, study, workspace, results, n, factor)[-1]
                    for n in few(WORKERS)
                }
                cells = [f"{n}: {end:,.0f} s ({ends[1] / end:.1f}×)" for n, end in ends.items()]
                yield f"{study}, {results:,} runs, times {factor}: {', '.join(cells)}"
    study = _tuning_of(sleeps, 1024)
    with tempfile.TemporaryDirectory() as workspace:
        real = _real_times("tune", study, workspace, sized(16, 0))
        replayed = _replayed_times("tune", study, workspace, len(real), 16)
    # The first half holds the start of 32 processes, which the simulation leaves out.
    spans = [times[-1] - times[len(times) // 2] for times in (real, replayed)]
    yield (
        f"16 workers and a solver that sleeps, the second half of {len(real):,} runs: "
        f"{spans[0]:.1f} s on Ray, {spans[1]:.1f} s simulated"
    )


def driver():
    """the driver's CPU time and memory in a tuning of 4,000 runs and five parameters"""
    study = _tuning_of(hurries, 4000, shape=[0.0, 1.0], size=[1, 50], kind=["a", "b", "c"])
    started = time.process_time()
    with tempfile.TemporaryDirectory() as workspace:
        runs = len(_real_times("tune", study, workspace))
    milliseconds = 1000 * (time.process_time() - started) / runs
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    yield f"{runs:,} runs: {milliseconds:.1f} ms per run, {megabytes:.0f} MB at most"
