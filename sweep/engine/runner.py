"""Computes one replicate after another, keeping the tables of recent problems."""

from collections import OrderedDict

from hubsolver import Instance, Problem, evaluate
from hubsolver.backend import Evaluator, SolverError, evaluator_of, memory_needed, search
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate, SearchSpec

# The environment of the processes that compute. Each of them is given one core.
ONE_THREAD = dict.fromkeys(
    ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
WARM_BYTES = 256 * 2**20  # What may be kept of problems other than the one at hand.


class ReplicateRunner:
    def __init__(self) -> None:
        self._warm: OrderedDict[object, tuple[Evaluator, float | None]] = OrderedDict()

    def prepare(self, instance: Instance, replicate: Replicate) -> None:
        """Builds the tables and compiles the kernels, which `compute` would otherwise do."""
        evaluator, _ = self._tables(instance, replicate.search)
        evaluator.load(local_search=True)

    def compute(self, instance: Instance, replicate: Replicate) -> Record | Failed:
        wanted, seed = replicate
        try:
            evaluator, frozen_cost = self._tables(instance, wanted)
            result = search(evaluator, wanted.settings, seed, max_work=wanted.max_work)
            return Record.of(result, frozen_cost)
        except SolverError as error:
            return Failed(str(error), error.traceback)
        except Exception as error:
            return Failed(f"{type(error).__name__}: {error}"[:500])

    def _tables(self, instance: Instance, wanted: SearchSpec) -> tuple[Evaluator, float | None]:
        """A problem's evaluator and, for GA2, the cost of the frozen network as it is."""
        key = wanted.instance, wanted.options, wanted.phase
        if key not in self._warm:
            while self._warm_bytes() > WARM_BYTES:
                self._warm.popitem(last=False)
            problem = Problem.on(instance, wanted.options)
            needs_frozen_cost = wanted.phase == "ga2" and not problem.allocates
            frozen_cost = evaluate(problem).cost if needs_frozen_cost else None
            self._warm[key] = evaluator_of(problem), frozen_cost
        self._warm.move_to_end(key)
        return self._warm[key]

    def _warm_bytes(self) -> int:
        return sum(
            memory_needed(evaluator.problem.instance.n) for evaluator, _ in self._warm.values()
        )
