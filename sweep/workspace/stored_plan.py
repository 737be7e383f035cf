"""The cases of a study's latest run, as its journal holds them."""

from sweep.study.case import Case
from sweep.study.columns import varying_keys
from tracking.journal import Journal
from tracking.saved_views import VARYING


def save_plan(journal: Journal, table: str, cases: list[Case]) -> None:
    with journal.atomic():
        journal.save("plan", {"table": table, "cases": [case.to_json() for case in cases]})
        journal.save(VARYING, varying_keys(cases))


def planned_cases(journal: Journal) -> list[Case]:
    plan = journal.load("plan")
    return [Case.from_json(case) for case in plan["cases"]] if plan else []
