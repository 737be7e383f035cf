"""Rough times from sizes alone: for ordering work, showing progress and giving advice."""

from sweep.study.case import Case

PUBLISHED_A_SECOND = 50


def replicate_seconds(case: Case) -> float:
    settings = case.settings
    assert settings is not None
    if settings.method != "ga":
        return 1.2e-6 * case.n**3 + 0.005
    evaluations = settings.population * (1 + settings.iterations / 3)
    return min(evaluations, settings.max_evaluations or evaluations) * (1e-5 + 1.2e-8 * case.n**2)


def computing_seconds(cases: list[Case]) -> float:
    return sum(case.total * replicate_seconds(case) for case in cases)


def publishing_advice(cases: list[Case], publish: str) -> str | None:
    publishing = sum(case.total for case in cases) / PUBLISHED_A_SECOND
    if publish == "case" or publishing < max(120, 3 * computing_seconds(cases)):
        return None
    return (
        f"publishing a run for each replicate will take about {publishing / 60:,.0f} minutes, "
        "far longer than computing them. "
        "Add publish=case for one run a case, with its replicates in a table"
    )
