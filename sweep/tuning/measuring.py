"""Trying settings: reference costs, and each replicate's gap to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hubsolver import InputError, Settings
from hubsolver.backend import StopReason
from sweep.engine.failures import Failure
from sweep.engine.jobs import Job, Request, together
from sweep.engine.record import Answer, Failed, Record
from sweep.engine.replicate import Replicate
from sweep.study.case import Case
from sweep.study.outcome import run_phases
from sweep.tuning.trial import BestNetwork, Observation, Trial

# Solves references. A cost that anything else finds to be lower replaces its own in the end.
QUICK = Settings(population=4, stagnation=2, mutation=1)


@dataclass(frozen=True)
class Reference:
    """A case with the network that its GA2 always starts from, and each phase's reference cost.

    A phase that can cost nothing has no gap, and is left out of `costs`.
    """

    case: Case
    frozen: tuple[str, ...]
    costs: dict[str, float]


def record_of(replicate: Replicate, answer: Answer) -> Record:
    """A score with a replicate missing would mean nothing, so our own failure ends the tuning."""
    if isinstance(answer, Failed):
        which = f"a {replicate.search.phase} replicate with seed {replicate.seed}"
        raise Failure(
            f"tuning stopped, as {which} keeps failing: {answer.error}. "
            "The same command tries it again"
        )
    assert answer
    return answer


def _once(case: Case, settings: Settings = QUICK) -> Case:
    return replace(case, settings=settings, ga1=1, ga2=1)


def production_references(cases: Sequence[Case], purpose: str) -> Job[list[Reference]]:
    """For the cases as `solve` meets them, from the default's first seed of that `purpose`."""
    return solve_references(production_cases(cases), Settings(), purpose)


def production_cases(cases: Sequence[Case]) -> list[Case]:
    """Those that still differ when they are taken `as_solved`."""
    return list({case.key: case for case in map(as_solved, cases)}.values())


def as_solved(case: Case) -> Case:
    """A case as `solve` meets it: one search, under its own model."""
    return replace(case, first_model=case.options.model, new_hubs=None)


def solve_reference(
    case: Case,
    frozen: tuple[str, ...] | None = None,
    settings: Settings = QUICK,
    purpose: str = "reference",
) -> Job[Reference]:
    """GA2 starts from `frozen`, if given."""
    outcome = yield from run_phases(_once(case, settings), purpose=purpose, frozen=frozen)
    found = {phase: record_of(*pairs[0]) for phase, pairs in outcome.phases.items() if pairs}
    costs = {phase: record.cost for phase, record in found.items() if record.cost > 0}
    return Reference(case, found["ga1"].hubs if frozen is None else frozen, costs)


def solve_references(
    cases: Sequence[Case], settings: Settings = QUICK, purpose: str = "reference"
) -> Job[list[Reference]]:
    """Those that have a cost above 0."""
    references = yield from together(
        solve_reference(case, None, settings, purpose) for case in cases
    )
    if not any(reference.costs for reference in references):
        labels = ", ".join(case.label for case in cases[:3])
        raise InputError(f"tune: {labels}: the best network costs 0, so there is no gap to tune on")
    return [reference for reference in references if reference.costs]


def at_own_discounts(trial: Trial, references: list[Reference]) -> Job[list[Reference]]:
    """The references under a trial's discounts. Also gives the trial the best networks there."""
    cases = [
        replace(each.case, options=replace(each.case.options, **trial.discounts))  # type: ignore[arg-type]
        for each in references
    ]
    trial.networks = yield from together(map(best_network, cases))
    return (yield from together(map(solve_reference, cases, [r.frozen for r in references])))


def best_network(case: Case) -> Job[BestNetwork]:
    """With H* hubs, under the case's own model."""
    seed = _once(case).replicates("ga1", purpose="reference")[0].seed
    replicate = Replicate(case.search(case.options, Settings(), "ga1"), seed)
    (answer,) = yield Request([replicate])
    record = record_of(replicate, answer)
    return BestNetwork(case.label, record.cost, record.hubs)


def observe(
    settings: Settings,
    reference: Reference,
    seeds: range,
    purpose: str,
    max_work: float | None = None,
) -> Job[list[Observation]]:
    """Each phase of one case, with each of these seeds of the `purpose`."""
    case = replace(reference.case, settings=settings, ga1=len(seeds), ga2=len(seeds))
    wanted = [
        (number + 1, Replicate(replace(search, max_work=max_work), seed))
        for phase in reference.costs
        for number, (search, seed) in zip(
            seeds, case.replicates(phase, reference.frozen, purpose, seeds.start), strict=False
        )
    ]
    answers = yield Request([replicate for _, replicate in wanted])
    observations = []
    for (number, replicate), answer in zip(wanted, answers, strict=True):
        phase = replicate.search.phase
        cost = reference.costs[phase]
        seen = Observation(case.label, phase, number, replicate.seed, cost, (), 0, 0.0, cost)
        seen = replace(seen, instance=case.instance)
        if isinstance(answer, Failed) and answer.traceback is not None:
            observations.append(replace(seen, failure=answer))
            continue
        record = record_of(replicate, answer)
        names = ("cost", "hubs", "evaluations", "seconds", "work")
        figures = {name: getattr(record, name) for name in names}
        observations.append(replace(seen, **figures, cut_off=record.stop_reason == StopReason.WORK))
    return observations


def extend(trial: Trial, references: list[Reference], seeds: range, purpose: str) -> Job[Trial]:
    """Adds to a trial's observations: every case, with these seeds."""
    by_case = yield from together(observe(trial.settings, r, seeds, purpose) for r in references)
    trial.observations += [observation for case in by_case for observation in case]
    return trial


def new_trial(settings: Settings) -> Trial:
    return Trial(0, {}, settings)


def check_some_work(trials: list[Trial]) -> None:
    """Raises Failure if the solver has failed on every one."""
    if all(trial.failure for trial in trials):
        failure = trials[0].failure
        assert failure
        first = f"{trials[0].params}: {failure.error}\n{failure.traceback}".strip()
        raise Failure(f"tuning stopped, as all {len(trials)} trials failed; first with {first}")
