"""Where each study of a workspace stands, from its journal alone."""

from contextlib import closing
from pathlib import Path
from typing import Any

from filelock import Timeout

from sweep.results.outcome import Outcome
from sweep.results.workspace import lock_of
from sweep.study.case import PHASES, Case
from tracking.journal import Journal
from tracking.outbox import Outbox


def planned_cases(journal: Journal) -> list[Case]:
    return [Case(**case) for case in (journal.load("plan") or {"cases": []})["cases"]]


def status_of(folder: Path) -> dict[str, Any]:
    with closing(Journal(folder)) as journal:
        done, total, errors = 0, 0, []
        for case in planned_cases(journal):
            outcome = Outcome.read(case, journal)
            done += sum(len(outcome.results(phase)) for phase in PHASES)
            total += case.total
            errors += [f"{case.label}: {error}" for error in outcome.errors]
        store = journal.load("store")
        return {
            "study": folder.name,
            "done": done,
            "failed": len(errors),
            "waiting": total - done - len(errors),
            "unpublished": Outbox(journal, store).waiting(),
            "tuning": journal.load("tuning state"),
            "running": _is_held(folder),
            "store": store,
            "errors": list(dict.fromkeys(errors))[:5],
        }


def _is_held(folder: Path) -> bool:
    try:
        with lock_of(folder).acquire(0):
            return False
    except Timeout:
        return True
