"""Rough times from sizes alone: for ordering work, showing progress and giving advice."""

import math

from hubsolver import Settings
from hubsolver.core.model import model_named
from hubsolver.core.problem_options import HubCount
from sweep.study.case import Case

SOLVER_EVALUATIONS = 2000  # A guess, for a user's solver without a cap.
PUBLISHED_A_SECOND = 50  # By a tracking server.


def search_seconds(n: int, model: str, p: HubCount, settings: Settings) -> float:
    """One replicate on a nominal core."""
    hubs = p if isinstance(p, int) else n**0.5 / 2
    evaluation = 2e-5 + n * (n + 32) * (hubs + 1) * (
        1.3e-9 if model_named(model).direct_links else 2e-10
    )
    if settings.solver:
        evaluations: float = settings.max_evaluations or SOLVER_EVALUATIONS
        return 1e-3 + min(evaluations * (evaluation + 3e-5), settings.time_limit or math.inf)
    if settings.method == "ga":
        offspring = settings.population * (1 + settings.iterations / 3)
        evaluations = min(
            offspring * (0.2 + settings.mutation), settings.max_evaluations or offspring
        )
        return 1e-3 + evaluations * evaluation
    generations = min(settings.iterations, (settings.stagnation or settings.iterations) + 1)
    swaps = 0.8 * n * settings.population * (1 + generations / 2)
    return 1e-3 + min(swaps, (settings.effort or math.inf) / max(2 * hubs, 1)) * evaluation


def case_seconds(case: Case, settings: Settings | None = None) -> float:
    """All of a case's replicates, or with `settings` one of each phase."""
    chosen = settings or case.settings
    assert chosen
    first = search_seconds(case.n, case.first_model, case.options.p, chosen)
    second = 0.0
    if case.new_hubs is not None:
        second = search_seconds(case.n, case.options.model, case.new_hubs, chosen)
    return first + second if settings else first * case.count("ga1") + second * case.count("ga2")


def publishing_advice(cases: list[Case], publish: str) -> str | None:
    publishing = sum(case.total for case in cases) / PUBLISHED_A_SECOND
    if publish == "case" or publishing < max(120, 3 * sum(map(case_seconds, cases))):
        return None
    return (
        f"publishing a run for each replicate will take about {publishing / 60:,.0f} minutes, "
        "far longer than computing them. "
        "Add publish=case for one run a case, with its replicates in a table"
    )
