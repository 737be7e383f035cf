"""A table for people to read, in the terminal or in the report."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")

Columns = dict[str, Callable[[T], str]]


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    remarks: list[str] = field(default_factory=list)

    @property
    def numeric(self) -> list[bool]:
        """Which columns to align right."""
        return [
            "hubs" not in heading.lower()
            and all(re.fullmatch(r"[-+−\d.,/% ]*", row[i]) for row in self.rows)
            for i, heading in enumerate(self.headings)
        ]


def table_of(
    title: str, items: Sequence[T], columns: Columns[T], remarks: Sequence[str] = ()
) -> Table:
    """A row for each item, with those columns that have something in them."""
    cells = {heading: [cell(item) for item in items] for heading, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if any(column)}
    rows = [list(row) for row in zip(*cells.values(), strict=True)]
    return Table(title, list(cells), rows, list(remarks))


def printable(text: object) -> str:
    """Text with its control characters spelled out."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda code: repr(code[0])[1:-1], str(text))


def money(value: float | None) -> str:
    """A cost with enough digits to compare it with a published one."""
    if value is None:
        return ""
    if abs(value) < 1:
        return f"{value:.4g}"
    return f"{value:,.2f}" if abs(value) >= 10_000 else f"{value:,.3f}"


def percent(value: float | None, digits: int = 2) -> str:
    return "" if value is None else f"{round(value, digits) + 0.0:.{digits}f}%"


def used(load: float, capacity: float | None) -> str:
    return percent(100 * load / capacity, 1) if capacity else ""


def names(hubs: Sequence[str] | None) -> str:
    if hubs is None:
        return ""
    separator = " " if all(hub.isdecimal() for hub in hubs) else "; "
    return separator.join(hubs) or "none"
