"""A table for people to read, in the terminal or in the report."""

import re
from dataclasses import dataclass, field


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


def money(value: float | None) -> str:
    """A cost with enough digits to compare it with a published one."""
    if value is None:
        return ""
    return (
        f"{value:,.2f}"
        if abs(value) >= 10_000
        else f"{value:,.3f}"
        if abs(value) >= 1
        else f"{value:.4g}"
    )


def percent(value: float | None, digits: int = 2) -> str:
    return "" if value is None else f"{round(value, digits) + 0.0:.{digits}f}%"


def names(hubs: list[str] | tuple[str, ...] | None) -> str:
    if hubs is None:
        return ""
    separator = " " if all(hub.isdecimal() for hub in hubs) else "; "
    return separator.join(hubs) or "none"
