"""Computes one replicate after another, keeping the tables of recent problems."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from hubsolver import Instance, Problem, evaluate
from hubsolver.core.errors import UserCodeError
from hubsolver.core.notes import StopReason
from hubsolver.core.solution import Solution
from hubsolver.models.evaluator import Evaluator, evaluator_of
from hubsolver.models.multiple.blocks import memory_needed
from hubsolver.models.state import SearchState
from hubsolver.solving import load_kernels, result_of, search
from sweep.engine.record import Failed, Record
from sweep.engine.replicate import Replicate, SearchSpec

# The environment of the processes that compute. Each of them is given one core.
ONE_THREAD = dict.fromkeys(
    ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"
)
WARM_BYTES = 256 * 2**20  # What may be kept of problems other than the one at hand.


class Improvement(NamedTuple):
    solution: Solution
    cost: float
    evaluations: int
    seconds: float
    work: float
    is_given: bool


class ReplicateRunner:
    def __init__(self) -> None:
        self._warm: OrderedDict[object, tuple[Evaluator, float | None]] = OrderedDict()
        self._warm_bytes = 0

    def prepare(self, instance: Instance, replicate: Replicate) -> None:
        """Does beforehand what must not count towards a time limit."""
        evaluator, _ = self._tables(instance, replicate.search)
        if replicate.search.settings.time_limit:
            load_kernels(evaluator, replicate.search.settings)

    def compute(
        self,
        instance: Instance,
        replicate: Replicate,
        report: Callable[[Improvement], None] | None = None,
    ) -> Record | Failed:
        """`report` hears of each better network as soon as it is found."""

        def improved(state: SearchState) -> None:
            assert report
            figures = state.best_cost, state.evaluations, state.seconds, state.work
            report(Improvement(state.best, *figures, state.is_best_given))

        wanted, seed = replicate
        try:
            evaluator, frozen_cost = self._tables(instance, wanted)
            result = search(
                evaluator,
                wanted.settings,
                seed,
                max_work=wanted.max_work,
                on_improvement=improved if report else None,
            )
            return Record.of(result, frozen_cost)
        except UserCodeError as error:
            return Failed(str(error), error.traceback)
        except Exception as error:
            return Failed(f"{type(error).__name__}: {error}"[:500])

    def overrun(
        self, instance: Instance, replicate: Replicate, reported: list[Improvement], seconds: float
    ) -> Record | None:
        """The record of a search that was ended by force, if it had reported a network."""
        evaluator, frozen_cost = self._tables(instance, replicate.search)
        state = SearchState(evaluator.ceiling)
        for each in reported:
            state.evaluations = each.evaluations
            state.work = each.work
            state.offer(each.solution, each.cost, each.is_given)
        if not state.has_network:
            return None
        state.times = [each.seconds for each in reported]
        result = result_of(evaluator, state, replicate.seed, StopReason.OVERRUN, None)
        return Record.of(replace(result, seconds=seconds), frozen_cost)

    def _tables(self, instance: Instance, wanted: SearchSpec) -> tuple[Evaluator, float | None]:
        """A problem's evaluator and, for GA2, the cost of the frozen network as it is."""
        key = wanted.instance, wanted.options, wanted.phase
        if key not in self._warm:
            while self._warm_bytes > WARM_BYTES:
                _, (oldest, _) = self._warm.popitem(last=False)
                self._warm_bytes -= memory_needed(oldest.problem.instance.n)
            problem = Problem.on(instance, wanted.options)
            needs_frozen_cost = wanted.phase == "ga2" and not problem.allocates
            frozen_cost = evaluate(problem).cost if needs_frozen_cost else None
            self._warm[key] = evaluator_of(problem), frozen_cost
            self._warm_bytes += memory_needed(instance.n)
        self._warm.move_to_end(key)
        return self._warm[key]
