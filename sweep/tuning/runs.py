"""Runs settings on cases, and measures each run's gap to a reference cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from hubsolver import InputError, Settings
from hubsolver.core.notes import StopReason
from sweep.engine.failures import Failure
from sweep.engine.jobs import Job, Request, together
from sweep.engine.record import Answer, Failed, Record
from sweep.engine.replicate import Replicate
from sweep.study.case import Case
from sweep.study.outcome import run_phases
from sweep.tuning.trial import Observation, Trial

# Solves references. A cost that anything else finds to be lower replaces its own in the end.
QUICK = Settings(population=4, stagnation=2, mutation=1)


@dataclass(frozen=True)
class Reference:
    """One phase of a case, with the cost and the work of its reference run.

    GA2 always starts from the `frozen` hubs.
    """

    case: Case
    phase: str
    cost: float
    frozen: tuple[str, ...] = ()
    work: float = 0.0


PlannedRun = tuple[Reference, int]  # With the number of a seed.


def record_of(replicate: Replicate, answer: Answer) -> Record:
    """A score with a replicate missing would mean nothing, so our own failure ends the tuning."""
    if isinstance(answer, Failed):
        which = f"a {replicate.search.phase} replicate with seed {replicate.seed}"
        raise Failure(
            f"tuning stopped, as {which} keeps failing: {answer.error}. "
            f"The same command tries it again\n{answer.traceback or ''}".strip()
        )
    assert answer
    return answer


def production_cases(cases: Sequence[Case]) -> list[Case]:
    """Those that still differ when they are taken `as_solved`."""
    return list({case.key: case for case in map(as_solved, cases)}.values())


def as_solved(case: Case) -> Case:
    """A case as `solve` meets it: one search, under its own model."""
    return replace(case, first_model=case.options.model, new_hubs=None)


def phases_in(cases: Sequence[Case]) -> int:
    """The number of references that these cases give."""
    return sum(1 if case.new_hubs is None else 2 for case in cases)


def solve_reference(
    case: Case, settings: Settings, stream: str, frozen: tuple[str, ...] | None = None
) -> Job[list[Reference]]:
    """A reference for each phase. GA2 starts from `frozen`, if given."""
    once = replace(case, settings=settings, ga1=1, ga2=1)
    outcome = yield from run_phases(once, stream=stream, frozen=frozen)
    found = {phase: record_of(*pairs[0]) for phase, pairs in outcome.phases.items() if pairs}
    hubs = found["ga1"].hubs if frozen is None else frozen
    return [Reference(case, phase, each.cost, hubs, each.work) for phase, each in found.items()]


def solve_references(
    cases: Sequence[Case], settings: Settings = QUICK, stream: str = "reference"
) -> Job[list[Reference]]:
    """The references that have a cost above 0. The others have no gap."""
    found = yield from together(solve_reference(case, settings, stream) for case in cases)
    references = [reference for own in found for reference in own if reference.cost > 0]
    if not references:
        labels = ", ".join(case.label for case in cases[:3])
        raise _no_gap(labels)
    return references


def _no_gap(cases: str) -> InputError:
    return InputError(
        f"tune: {cases}: the best network costs 0 or less, so there is no gap to tune on"
    )


def with_seeds(references: Iterable[Reference], seeds: int) -> list[PlannedRun]:
    return [(reference, seed) for reference in references for seed in range(seeds)]


def observe(
    settings: Settings, runs: Sequence[PlannedRun], stream: str, cut_off: bool = False
) -> Job[list[Observation]]:
    """With `cut_off`, a run ends once it has taken half the work of its reference."""
    replicates = []
    for reference, number in runs:
        case = replace(reference.case, settings=settings, ga1=1, ga2=1)
        ((search, seed),) = case.replicates(reference.phase, reference.frozen, stream, number)
        limit = reference.work / 2 if cut_off else None
        replicates.append(Replicate(replace(search, max_work=limit), seed))
    answers = yield Request(replicates)
    return list(map(_observation, runs, replicates, answers))


def _observation(run: PlannedRun, replicate: Replicate, answer: Answer) -> Observation:
    reference, number = run
    case = reference.case
    blank = Observation(
        case=case.label,
        phase=reference.phase,
        replicate=number + 1,
        seed=replicate.seed,
        cost=reference.cost,
        hubs=(),
        evaluations=0,
        seconds=0.0,
        reference=reference.cost,
        instance=case.instance,
        key=case.key,
    )
    if isinstance(answer, Failed) and answer.traceback is not None:
        return replace(blank, failure=answer)
    record = record_of(replicate, answer)
    if record.cost <= 0 and case.options.functions:  # The reference has missed such a network.
        raise _no_gap(case.label)
    names = ("cost", "hubs", "evaluations", "seconds", "work")
    figures = {name: getattr(record, name) for name in names}
    return replace(blank, **figures, cut_off=record.stop_reason == StopReason.WORK)


def measure(settings: Settings, runs: Sequence[PlannedRun], stream: str) -> Job[Trial]:
    """Settings that are not a search's trial, with what was observed of them."""
    observations = yield from observe(settings, runs, stream)
    return Trial(0, {}, settings, observations=observations)
