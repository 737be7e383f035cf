"""Runs the phases of a case, GA1 and then GA2, and holds their outcome."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import isclose

from hubsolver.models.own import two_costs
from sweep.engine.failures import blamed
from sweep.engine.jobs import Job, Request, from_journal
from sweep.engine.record import Answer, Failed, Record, best_of
from sweep.engine.replicate import Replicate
from sweep.study.case import PHASES, Case
from sweep.study.columns import Row
from tracking.journal import Journal


@dataclass(frozen=True)
class Outcome:
    """For each phase that has begun, its replicates with what they came to."""

    case: Case
    phases: dict[str, list[tuple[Replicate, Answer]]]

    def records(self, phase: str) -> list[Record]:
        return [answer for _, answer in self.phases.get(phase, ()) if isinstance(answer, Record)]

    @property
    def failures(self) -> list[Failed]:
        answers = (answer for pairs in self.phases.values() for _, answer in pairs)
        return [answer for answer in answers if isinstance(answer, Failed)]

    def rows(self) -> Iterator[Row]:
        """The rows of results.csv."""
        case = self.case
        shared: Row = {"case": case.label, "settings": case.settings_name, "n": case.n}
        shared |= {"instance": case.instance, **case.options.factors}
        if case.settings and case.settings.solver:
            shared["solver_digest"] = case.settings.solver.digest
        shared = case.inputs | shared
        for phase, pairs in self.phases.items():
            for number, ((search, seed), answer) in enumerate(pairs, 1):
                if answer:
                    own: Row = {"phase": phase, "replicate": number, "seed": seed}
                    own |= {"model": search.options.model, "p": search.options.p}
                    if isinstance(answer, Record):
                        own |= answer.to_best | case.gap_to_best_known(phase, answer.cost)
                    yield shared | own | vars(answer) | (getattr(answer, "metrics", None) or {})

    def curve_rows(self) -> Iterator[tuple[object, ...]]:
        """A row of `CURVE_COLUMNS` for each improvement."""
        for phase, pairs in self.phases.items():
            for number, (_, answer) in enumerate(pairs, 1):
                if isinstance(answer, Record):
                    points = answer.improvements or [(n, None, cost) for n, cost in answer.curve]
                    run = self.case.label, self.case.settings_name, phase, number
                    yield from ((*run, *point) for point in points)


def run_phases(
    case: Case,
    on_record: Callable[[int, Replicate, Record | Failed], None] | None = None,
    stream: str = "run",
    frozen: tuple[str, ...] | None = None,
) -> Job[Outcome]:
    """GA1's replicates, then GA2's on the best network of those, or on `frozen` if given."""
    phases = {}
    for phase in PHASES:
        replicates = case.replicates(phase, frozen or (), stream)
        answers = yield Request(replicates, on_record)
        if case.options.functions:
            answers = _without_random_costs(answers, case)
        phases[phase] = list(zip(replicates, answers, strict=True))
        best = best_of(answers)
        if best is None or not all(answers):
            break
        if frozen is None:
            frozen = best.hubs
    return Outcome(case, phases)


def _without_random_costs(answers: list[Answer], case: Case) -> list[Answer]:
    """If a user's model has given two replicates different costs for the same hubs, all fail."""
    costs: dict[tuple[str, ...], float] = {}
    for each in answers:
        if isinstance(each, Record) and not isclose(
            costs.setdefault(each.hubs, each.cost), each.cost
        ):
            error = two_costs(blamed(case.options.functions), costs[each.hubs], each.cost)
            return [answer and Failed(str(error), "") for answer in answers]
    return answers


def stored_outcome(case: Case, journal: Journal) -> Outcome:
    return from_journal(run_phases(case), journal)
