"""The cases and the notes of a study's latest run, as its journal holds them."""

from collections.abc import Iterable
from typing import Literal

from hubsolver.core.notes import Note
from sweep.study.case import Case
from sweep.study.columns import varying_keys
from sweep.study.file import StudyFile
from tracking.journal import Journal
from tracking.saved_views import VARYING


def save_plan(journal: Journal, file: StudyFile, cases: list[Case]) -> None:
    with journal.atomic():
        plan = {"table": file.study.table, "of_instance": file.of_instance}
        plan["direct_solve"] = file.study.direct_solve
        journal.save("plan", plan | {"cases": [case.to_json() for case in cases]})
        journal.save(VARYING, varying_keys(cases))


def planned_cases(journal: Journal) -> list[Case]:
    plan = journal.load("plan")
    return [Case.from_json(case) for case in plan["cases"]] if plan else []


def save_notes(journal: Journal, part: Literal["run", "tune"], notes: Iterable[Note]) -> None:
    saved = journal.load("notes") or {}
    journal.save("notes", saved | {part: [(note, note.is_warning) for note in notes]})


def stored_notes(journal: Journal) -> list[Note]:
    saved = journal.load("notes") or {}
    pairs = dict(pair for part in saved.values() for pair in part)
    return [Note(text, is_warning=is_warning) for text, is_warning in pairs.items()]
