"""Where each study of a workspace stands, from its journal alone."""

from dataclasses import dataclass
from pathlib import Path

from filelock import Timeout

from sweep.study.case import PHASES
from sweep.study.outcome import stored_outcome
from sweep.workspace.folder import lock_of, reading
from sweep.workspace.searches import SearchProgress, stored_progress
from sweep.workspace.stored import planned_cases
from tracking.outbox import Outbox


@dataclass(frozen=True)
class Status:
    """The fields of `status --json`. The first three figures count replicates."""

    study: str
    done: int
    failed: int
    waiting: int
    unpublished: int
    tuning: str | None
    running: bool
    store: str | None
    errors: list[str]
    searches: dict[str, SearchProgress]


def status_of(folder: Path) -> Status:
    with reading(folder) as journal:
        done = 0
        total = 0
        errors = []
        for case in planned_cases(journal):
            outcome = stored_outcome(case, journal)
            done += sum(len(outcome.records(phase)) for phase in PHASES)
            total += case.total
            errors += [f"{case.label}: {failure.error}" for failure in outcome.failures]
        store = journal.load("store")
        outbox = Outbox(journal, store)
        return Status(
            study=folder.name,
            done=done,
            failed=len(errors),
            waiting=total - done - len(errors),
            unpublished=outbox.waiting() + len(outbox.refused()),
            tuning=journal.load("tuning state"),
            running=is_held(folder),
            store=store,
            errors=list(dict.fromkeys(errors))[:5],
            searches=stored_progress(journal),
        )


def is_held(folder: Path) -> bool:
    try:
        with lock_of(folder).acquire(0):
            return False
    except Timeout:
        return True
