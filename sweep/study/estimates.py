"""Rough times from sizes alone, and their correction by the times that runs have taken."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from hubsolver import Settings
from hubsolver.core.problem_options import HubCount, ProblemOptions
from sweep.study.case import Case

SOLVER_EVALUATIONS = 2000  # A guess, for a user's solver without a cap.
PUBLISHED_A_SECOND = 50  # By a tracking server.
PER_RUN = 0.004  # The CPU seconds that it takes to send, store and publish a run.
MEMORY = 0.99  # The weight that the earlier runs of a kind keep with each further one.


@dataclass(frozen=True)
class Workload:
    """Some runs, with their seconds on a nominal core by their kind: a method, or a user's code.

    Nothing is known about the time of the `unknown` kinds until one of their runs has returned.
    """

    runs: float = 0
    seconds: Counter[str] = field(default_factory=Counter)
    unknown: frozenset[str] = frozenset()

    def __add__(self, other: Self) -> "Workload":
        seconds = self.seconds + other.seconds
        return Workload(self.runs + other.runs, seconds, self.unknown | other.unknown)

    def __sub__(self, other: Self) -> "Workload":
        return Workload(max(self.runs - other.runs, 0), self.seconds - other.seconds, self.unknown)

    def __mul__(self, times: float) -> "Workload":
        seconds = Counter({kind: times * each for kind, each in self.seconds.items()})
        return Workload(times * self.runs, +seconds, self.unknown)


def total(workloads: Iterable[Workload]) -> Workload:
    return sum(workloads, Workload())


def search_workload(n: int, options: ProblemOptions, p: HubCount, settings: Settings) -> Workload:
    """One replicate."""
    functions = [*settings.functions, *options.functions]
    kind = " with ".join(dict.fromkeys([settings.name, *(each.name for each in functions)]))
    is_open = options.functions or (settings.solver and not settings.max_evaluations)
    is_unknown = (is_open or settings.method == "exact") and not settings.time_limit
    seconds = settings.time_limit if is_open else None
    seconds = seconds or min(_seconds(n, options, p, settings), settings.time_limit or math.inf)
    return Workload(1, Counter({kind: seconds}), frozenset([kind] if is_unknown else []))


def _seconds(n: int, options: ProblemOptions, p: HubCount, settings: Settings) -> float:
    hubs = p if isinstance(p, int) else n**0.5 / 2
    rate = 2e-9 if options.cost_model.direct_links else 3e-10
    evaluation = 2e-5 + n * (n + 32) * (hubs + 1) * rate
    cap = settings.max_evaluations or math.inf
    if settings.solver:
        return 1e-3 + (settings.max_evaluations or SOLVER_EVALUATIONS) * (evaluation + 3e-5)
    if settings.method == "ga":
        offspring = settings.population * (1 + settings.iterations / 3)
        return 1e-3 + min(offspring * (0.2 + settings.mutation), cap) * evaluation
    generations = min(settings.iterations, (settings.stagnation or settings.iterations) + 1)
    swaps = 0.8 * n * settings.population * (1 + generations / 2)
    effort = min(settings.effort or math.inf, cap)
    return 1e-3 + min(swaps, effort / max(2 * hubs, 1)) * evaluation


def case_workload(case: Case, settings: Settings | None = None) -> Workload:
    """All of a case's replicates, or with `settings` one of each phase."""
    chosen = settings or case.settings
    assert chosen
    phases = {"ga1": case.options.p, "ga2": case.new_hubs}
    return total(
        search_workload(case.n, case.options, p, chosen) * (1 if settings else case.count(phase))
        for phase, p in phases.items()
        if p is not None
    )


def cases_workload(cases: Iterable[Case], settings: Settings | None = None) -> Workload:
    return total(case_workload(case, settings) for case in cases)


class Pace:
    """For each kind of run, the real and the nominal seconds of the latest ones."""

    def __init__(self, stored: dict[str, list[float]] | None = None) -> None:
        self.sums = dict(stored or {})

    def learn(self, run: Workload, seconds: float) -> None:
        for kind, nominal in run.seconds.items():
            real_before, nominal_before = self.sums.get(kind, (0, 0))
            self.sums[kind] = [MEMORY * real_before + seconds, MEMORY * nominal_before + nominal]

    def unknown(self, workload: Workload) -> list[str]:
        return sorted(workload.unknown & workload.seconds.keys() - self.sums.keys())

    def seconds(self, workload: Workload, otherwise: float = 1) -> float:
        """On one core. A kind that has not run yet takes `otherwise` times its nominal seconds."""
        ratios = {kind: real / nominal for kind, (real, nominal) in self.sums.items()}
        computing = sum(ratios.get(k, otherwise) * each for k, each in workload.seconds.items())
        return computing + PER_RUN * workload.runs


def publishing_advice(cases: list[Case], publish: str) -> str | None:
    workload = cases_workload(cases)
    publishing = workload.runs / PUBLISHED_A_SECOND
    if publish == "case" or publishing < max(120, 3 * workload.seconds.total()):
        return None
    return (
        f"publishing a run for each replicate will take about {publishing / 60:,.0f} minutes, "
        "far longer than computing them. "
        "Add publish=case for one run a case, with its replicates in a table"
    )
