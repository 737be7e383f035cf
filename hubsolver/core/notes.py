"""What the product says beside a result. Each is a string, with fields for programs to ask."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Self

import yaml


class Subject(StrEnum):
    """A part of a problem that a model may or may not read, in the words of a note."""

    FLOWS = "flows"
    FIXED_COSTS = "fixed costs"
    HANDLING_COSTS = "handling costs"
    CAPACITIES = "capacities"
    DISCOUNTS = "discounts"
    TRANSPORT = "curves, speeds and distance limits"
    CHOICE = "shippers' preferences"


class Note(str):
    """A sentence on what was assumed or, if `is_warning`, on what may not be as it was meant.

    One that has a `subject` matters only under the models that read it. One that tells of a default
    has a `general` wording, which holds for every file.
    """

    is_warning: bool
    subject: Subject | None
    general: str | None

    def __new__(
        cls,
        text: str,
        subject: Subject | None = None,
        *,
        is_warning: bool = False,
        general: str | None = None,
    ) -> Self:
        note = super().__new__(cls, text)
        note.is_warning = is_warning
        note.subject = subject
        note.general = general
        return note


class UnusedColumns(Note):
    """A note on the columns of a table that reading has not used."""

    table: str
    headings: tuple[str, ...]

    @classmethod
    def of(cls, table: str, headings: Sequence[str]) -> Self:
        listed = ", ".join(map(repr, headings))
        what = f"columns {listed} are" if headings[1:] else f"column {listed} is"
        note = cls(f"{table}: {what} not used")
        note.table = table
        note.headings = tuple(headings)
        return note


def as_notes(texts: Iterable[str], is_warning: bool = False) -> tuple[Note, ...]:
    return tuple(
        text if isinstance(text, Note) else Note(text, is_warning=is_warning) for text in texts
    )


class StopReason(StrEnum):
    """Why a search ended."""

    ITERATIONS = "iterations"
    EVALUATIONS = "evaluations"
    EFFORT = "effort"
    STAGNATION = "stagnation"
    EXHAUSTED = "exhausted"  # Every hub set has been evaluated.
    RETURNED = "returned"  # A user's solver ended by itself.
    REPEATING = "repeating"  # A user's solver asked only for sets that it had evaluated.
    TIME = "time"
    OVERRUN = "overrun"  # A user's solver went on well beyond its time limit.
    WORK = "work"  # A tuning has cut it off.
    INTERRUPTED = "interrupted"
    OPTIMAL = "optimal"
    TOO_LARGE = "too large"  # For a proof.
    SOLVER_STOPPED = "solver stopped"  # HiGHS gave up.
    SOLVER_DIED = "solver died"  # HiGHS's process was killed, or crashed.

    def __repr__(self) -> str:
        return repr(self.value)


def _plain_text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    return dumper.represent_str(str(text))


# PyYAML, unlike json, takes no subclass of str for a string unless it is told to.
for _kind in (Note, UnusedColumns, StopReason):
    yaml.add_representer(_kind, _plain_text, yaml.SafeDumper)
    yaml.add_representer(_kind, _plain_text)  # type: ignore[arg-type]
