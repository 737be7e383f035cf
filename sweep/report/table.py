"""Tables for people to read, and the way their numbers and names are written."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

T = TypeVar("T")

Columns = dict[str, Callable[[T], str]]
DIGITS = 4  # The significant ones of the largest amount, unless it has more before the point.
MOST_DECIMALS = 9
WIDEST = 13  # The columns that fit a printed page beside the first.


class Cell(str):
    """A CSV file gets its `value`, and a further column for each of the `more` that it shows."""

    value: Any
    more: dict[str, Any]

    def __new__(cls, text: object, value: Any = None, **more: Any) -> Self:
        cell = super().__new__(cls, text)
        cell.value = value
        cell.more = more
        return cell


class Number(Cell):
    """A column of them is aligned to the right."""


class Money(Number):
    """An amount, which a planner's table rounds further."""


class Best(Number):
    """The best figure of its kind in its row. It is set in bold."""


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    name: str = ""  # Of its exported files. Default: from the title.

    @property
    def numeric(self) -> list[bool]:
        """Which columns to align right."""
        return [
            all(isinstance(row[i], Number) for row in self.rows if row[i])
            for i in range(len(self.headings))
        ]

    @property
    def parts(self) -> list[Self]:
        """Groups of its columns that fit a printed page, each with the first column."""
        others = len(self.headings) - 1
        width = math.ceil(others / math.ceil(others / WIDEST)) if others else 1
        return [
            replace(
                self,
                headings=[self.headings[0], *self.headings[start : start + width]],
                rows=[[row[0], *row[start : start + width]] for row in self.rows],
            )
            for start in range(1, max(others, 1) + 1, width)
        ]

    def as_data(self) -> list[list[Any]]:
        """The headings, and then the rows with numbers in the place of their texts."""
        columns: list[list[Any]] = []
        for heading, *cells in zip(self.headings, *self.rows, strict=True):
            name = heading.replace("\n", " ")
            values = (getattr(cell, "value", None) for cell in cells)
            columns.append(
                [name, *(c if v is None else v for c, v in zip(cells, values, strict=True))]
            )
            more = [getattr(cell, "more", {}) for cell in cells]
            for key in dict.fromkeys(key for own in more for key in own):
                columns.append([f"{name} {key}", *(own.get(key) for own in more)])
        return [list(row) for row in zip(*columns, strict=True)]


def table_of(
    title: str, items: Sequence[T], columns: Columns[T], notes: Sequence[str] = (), name: str = ""
) -> Table:
    """A row for each item, with those columns that have something in them."""
    cells = {heading: [cell(item) for item in items] for heading, cell in columns.items()}
    cells = {heading: column for heading, column in cells.items() if any(column)}
    rows = [list(row) for row in zip(*cells.values(), strict=True)]
    return Table(title, list(cells), rows, list(notes), name)


def printable(text: object) -> str:
    """Text with its control characters spelled out."""
    return re.sub(
        r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ufffe\uffff]", lambda code: repr(code[0])[1:-1], str(text)
    )


def number(value: float | None, spec: str = ",") -> str:
    return "" if value is None else Number(format(value, spec), value)


def money(value: float | None) -> str:
    """A cost with enough digits to compare it with a published one."""
    if value is None:
        return ""
    spec = ".4g" if abs(value) < 1 else ",.2f" if abs(value) >= 10_000 else ",.3f"
    return Money(format(value, spec), value)


def percent(value: float | None, digits: int = 2) -> str:
    return "" if value is None else Number(f"{round(value, digits) + 0.0:.{digits}f}%", value)


def used(load: float, capacity: float | None) -> str:
    return percent(100 * load / capacity, 1) if capacity else ""


def names(hubs: Sequence[str] | None) -> str:
    if hubs is None:
        return ""
    separator = " " if all(hub.isdecimal() for hub in hubs) else "; "
    return separator.join(hubs) or "none"


def roughly(value: float, beside: float | None = None) -> str:
    """An amount to be read at a glance. It does not look equal to a different one `beside` it."""
    if (
        beside is not None
        and abs(value - beside) > 1e-9 * abs(value)
        and roughly(value) == roughly(beside)
    ):
        return f"{value:,.12g}" if round(value) == round(beside) else f"{value:,.0f}"
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= abs(value) < 1e15:
            return f"{value / size:.4g} {word}"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def change(before: float, after: float) -> str:
    """In percent, with as many digits as it takes not to read as none."""
    size = abs(100 * (after / before - 1)) if before else 0.0
    if 1e-7 < size < 0.95:
        return f"{size:.2g}%" if size >= 0.001 else "under 0.001%"
    return f"{size:.1f}%"


def listed(names: Sequence[str], most: int = 16) -> str:
    """Names within a sentence."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else [*names]
    separator = "; " if any("," in name for name in shown) else ", "
    return " and ".join(filter(None, [separator.join(shown[:-1]), *shown[-1:]])) or "none"


def places(names: Sequence[str]) -> str:
    """Like `listed`, but numbers are said to be nodes."""
    if names and all(name.isdecimal() for name in names):
        return f"node{'s' if names[1:] else ''} {listed(names)}"
    return listed(names)


def shown(value: object) -> str:
    """A parameter's value."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def aligned(values: Sequence[Any]) -> list[str]:
    """A parameter's values as one column. Hundredths all get two decimals."""
    reals = [each for each in values if isinstance(each, float)]
    spec = ".2f" if all(round(each, 2) == each for each in reals) else "g"
    specs = {float: spec, int: ","}
    return [
        number(each, specs.get(type(each), ""))
        if each is None or type(each) in specs
        else Number(each)
        for each in values
    ]


def starred(cell: str, is_starred: bool, name: str) -> str:
    """In a CSV file, the star is a column with this name."""
    value = getattr(cell, "value", None)
    return Number(cell + "*" * is_starred, value, **{name: is_starred}) if cell else ""


def km(value: float | None) -> str:
    if value is None:
        return ""
    return number(value, ",.0f" if value >= 100 else ".3g")


def duration(seconds: float) -> str:
    """Rounded as befits an estimate."""
    if seconds < 115:
        return f"{5 * math.ceil(seconds / 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def decimals_for(values: Iterable[float]) -> int:
    """Few, but enough that amounts which differ do not look equal, or look like 0."""
    distinct = {float(f"{value:.10g}") for value in values} | {0.0}
    largest = max(map(abs, distinct))
    for decimals in range(MOST_DECIMALS):
        shown = {round(value, decimals) for value in distinct}
        is_precise = shown == distinct or largest * 10**decimals >= 10 ** (DIGITS - 1)
        if is_precise and len(shown) == len(distinct):
            return decimals
    return MOST_DECIMALS


def amount(value: float, decimals: int) -> str:
    return Number(f"{round(value, decimals) + 0.0:,.{decimals}f}", value)


def rounded(table: Table) -> Table:
    """With the amounts of each column rounded alike."""
    columns = []
    for cells in zip(*table.rows, strict=True):
        decimals = decimals_for(cell.value for cell in cells if isinstance(cell, Money))
        columns.append([amount(c.value, decimals) if isinstance(c, Money) else c for c in cells])
    return replace(table, rows=[list(row) for row in zip(*columns, strict=True)])
