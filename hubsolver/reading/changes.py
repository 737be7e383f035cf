"""What options change in an instance once it has been read.

`whole` is the instance as it was before `first` cut it down.
"""

import re
from dataclasses import replace
from pathlib import Path

from hubsolver.core.errors import InputError
from hubsolver.core.files.text import decoded
from hubsolver.core.instance import Floats, Instance
from hubsolver.core.notes import Note, Subject, as_notes
from hubsolver.reading.files import File
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.orlib import numbers_in


def with_fixed_costs_from(
    path: Path, instance: Instance, whole: Instance, options: ReadingOptions
) -> Instance:
    costs, notes = _node_values(path, instance, whole, options, Subject.FIXED_COSTS)
    if costs is None:
        costs = instance.fixed_cost * 0
    return replace(instance, fixed_cost=costs, notes=notes)


def with_capacities_from(
    path: Path, instance: Instance, whole: Instance, options: ReadingOptions
) -> Instance:
    capacity, notes = _node_values(path, instance, whole, options, Subject.CAPACITIES)
    return replace(instance, capacity=capacity, capacity_fault=None, notes=notes)


def _node_values(
    path: Path, instance: Instance, whole: Instance, options: ReadingOptions, subject: Subject
) -> tuple[Floats | None, tuple[Note, ...]]:
    """A file's number for each node, or None for the word `none`; and the notes that then hold."""
    notes = [note for note in as_notes(instance.notes) if note.subject is not subject]
    if str(path) == "none" and not path.exists():
        return None, (*notes, Note(f"{subject} are left out"))
    file = File.at(path).unwrapped()
    origin = Note(f"{subject} are from {path.name}", subject)
    text = decoded(file.content, file.label, options.encoding) if file.kind == "text" else None
    if text is None or re.search(r"[^\d\s.eE+-]", text.strip().partition("\n")[0]):
        from hubsolver.reading.tables.keyed import keyed_values  # Only tables need pandas.

        role = "capacity" if subject is Subject.CAPACITIES else "fixed_cost"
        values, more = keyed_values(file, whole, role, options)
        return values[: instance.n], (*notes, *more, origin)
    values = numbers_in(text, file.label)
    if len(values) not in (whole.n, instance.n):
        cause = f"{len(values)} {subject}, but {instance.source} has {whole.n} nodes"
        raise InputError(f"{cause}. A table of names and values may have any order", path)
    for index, value in enumerate(values, 1):
        if not 0 <= value < 1e30:
            raise InputError(f"{value:g} is negative or not finite", path, f"value {index}")
    return values[: instance.n], (*notes, origin)


def normalized(instance: Instance) -> Instance:
    total = instance.flow.sum()
    if not total:
        raise InputError("every flow is 0, so flows cannot be normalized", instance.source)
    note = "flows are divided by their sum"
    capacity = instance.capacity
    if capacity is not None:
        note += ", and so are capacities"
        capacity = capacity / total
    notes = (*instance.notes, Note(note, Subject.FLOWS))
    return replace(instance, flow=instance.flow / total, capacity=capacity, notes=notes)
