"""Trying settings: reference costs, and each replicate's gap to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hubsolver import Settings
from sweep.engine.failures import Failure
from sweep.engine.jobs import Job, Request, together
from sweep.engine.record import Answer, Failed, Record
from sweep.engine.replicate import Replicate, Search
from sweep.results.outcome import walk
from sweep.study.case import PHASES, Case
from sweep.tuning.trial import BestNetwork, Observation, Trial


@dataclass(frozen=True)
class Reference:
    """A case with the network that its GA2 always starts from, and each phase's reference cost."""

    case: Case
    frozen: tuple[str, ...]
    costs: dict[str, float]


def _record(replicate: Replicate, answer: Answer) -> Record:
    """A score with a replicate missing would mean nothing, so a failure ends the tuning."""
    if isinstance(answer, Failed):
        which = f"a {replicate.search.phase} replicate with seed {replicate.seed}"
        raise Failure(
            f"tuning stopped, as {which} keeps failing: {answer.error}. "
            "The same command tries it again"
        )
    assert answer
    return answer


def _by_default(case: Case) -> Case:
    return replace(case, settings=Settings(), ga1=1, ga2=1)


def solve_reference(case: Case, frozen: tuple[str, ...] | None = None) -> Job[Reference]:
    """By the default memetic search. GA2 starts from `frozen`, if given."""
    outcome = yield from walk(_by_default(case), purpose="reference", frozen=frozen)
    found = {phase: _record(*pairs[0]) for phase, pairs in outcome.phases.items() if pairs}
    costs = {phase: record.cost for phase, record in found.items()}
    return Reference(case, found["ga1"].hubs if frozen is None else frozen, costs)


def solve_references(cases: Sequence[Case]) -> Job[list[Reference]]:
    return together(map(solve_reference, cases))


def at_own_discounts(trial: Trial, references: list[Reference]) -> Job[list[Reference]]:
    """The references under a trial's discounts. Also gives the trial the best networks there."""
    cases = [
        replace(each.case, options=replace(each.case.options, **trial.discounts))  # type: ignore[arg-type]
        for each in references
    ]
    trial.networks = yield from together(map(_best_network, cases))
    return (yield from together(map(solve_reference, cases, [r.frozen for r in references])))


def _best_network(case: Case) -> Job[BestNetwork]:
    """With H* hubs, under the case's own model."""
    seed = _by_default(case).replicates("ga1", purpose="reference")[0].seed
    replicate = Replicate(Search(case.instance, case.options, Settings(), "ga1"), seed)
    (answer,) = yield Request([replicate])
    record = _record(replicate, answer)
    return BestNetwork(case.label, record.cost, record.hubs)


def observe(
    settings: Settings, reference: Reference, seeds: int, purpose: str, start: int = 0
) -> Job[list[Observation]]:
    """Both phases of one case, each with `seeds` seeds from number `start` on."""
    case = replace(reference.case, settings=settings, ga1=seeds, ga2=seeds)
    wanted = [
        numbered
        for phase in PHASES
        for numbered in enumerate(
            case.replicates(phase, reference.frozen, purpose, start), start + 1
        )
    ]
    answers = yield Request([replicate for _, replicate in wanted])
    observations = []
    for (number, replicate), answer in zip(wanted, answers, strict=True):
        record, phase = _record(replicate, answer), replicate.search.phase
        best = reference.costs[phase]
        gap = round(100 * (record.cost - best) / (best or 1), 9)
        figures = record.cost, record.hubs, record.evaluations, record.seconds, best, gap
        observations.append(Observation(case.label, phase, number, replicate.seed, *figures))
    return observations


def held_out(settings: Settings, references: list[Reference], seeds: int) -> Job[Trial]:
    """Settings on cases and seeds that no tuner has seen."""
    by_case = yield from together(observe(settings, r, seeds, "holdout") for r in references)
    return Trial(0, {}, settings, observations=[each for case in by_case for each in case])
