"""Formats tables as CSV that a spreadsheet cannot take for formulas."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any

# Also after a semicolon or a tab, where a spreadsheet set to that separator starts a new cell.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=\s*[=+\-@])")


def joined(value: Any) -> Any:
    """A value as one cell holds it."""
    return ";".join(map(str, value)) if isinstance(value, list | tuple) else value


def as_text(value: Any) -> Any:
    """A cell's value, with an apostrophe before text that would start a formula."""
    value = joined(value)
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def write_cells(file: IO[str], rows: Iterable[Iterable[Any]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(as_text, row) for row in rows)


def write_rows(file: IO[str], columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    write_cells(file, [columns])
    write_cells(file, (map(row.get, columns) for row in rows))


def csv_bytes(rows: Sequence[Mapping[str, Any]], columns: Sequence[str] | None = None) -> bytes:
    text = io.StringIO()
    write_rows(text, columns or list({key: None for row in rows for key in row}), rows)
    return text.getvalue().encode()
