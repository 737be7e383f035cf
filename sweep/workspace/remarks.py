"""A study's notes and warnings, kept for its report and for MLflow."""

from collections.abc import Iterable
from typing import Literal

from hubsolver.core.notes import Note
from tracking.journal import Journal


def save_remarks(journal: Journal, part: Literal["run", "tune"], notes: Iterable[Note]) -> None:
    saved = journal.load("remarks") or {}
    journal.save("remarks", saved | {part: [(note, note.is_warning) for note in notes]})


def stored_remarks(journal: Journal) -> list[Note]:
    saved = journal.load("remarks") or {}
    pairs = dict(pair for part in saved.values() for pair in part)
    return [Note(text, is_warning=is_warning) for text, is_warning in pairs.items()]
