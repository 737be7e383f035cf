"""Numbers as people write them. A table keeps to one decimal mark, which its cells must reveal."""

import math
import re
import unicodedata

import numpy as np

from hubsolver.instance import LARGEST_VALUE, Floats
from hubsolver.tables.grid import EMPTY, Grid


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    )
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CLEANING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_DASHES = ("-", "–", "—")


def parse(value: str | float, mark: str) -> float:
    """The number that `value` is with this decimal mark, or NaN."""
    if not isinstance(value, str):
        return value
    if not value.isascii():
        value = unicodedata.normalize("NFKC", value).replace("−", "-").removesuffix("°")
    return float(value.translate(_CLEANING[mark])) if _PATTERNS[mark].fullmatch(value) else math.nan


def is_number(value: str | float) -> bool:
    return not (math.isnan(parse(value, ".")) and math.isnan(parse(value, ",")))


def read_numbers(
    grid: Grid,
    rows: np.ndarray,
    columns: list[int],
    decimal: str | None,
    most: Floats | None = None,
) -> Floats:
    """The numbers in these rows and columns; NaN where a cell is empty or a dash.

    `most` bounds each column's size, which may rule a reading out: no latitude is in thousands.
    """
    codes = grid.codes[rows][:, columns]
    used = np.flatnonzero(np.bincount(codes.ravel(), minlength=1)).tolist()
    used = [code for code in used if code != EMPTY and grid.values[code] not in _DASHES]
    filled = np.isin(codes, used)

    def reading(mark: str) -> Floats:
        table = np.full(len(grid.values), math.nan)
        table[used] = [parse(grid.values[code], mark) for code in used]
        return table[codes]

    def fail(cells: np.ndarray, cause: str) -> None:
        for row, column in np.argwhere(cells)[:1]:
            text = grid.text(codes[row, column])
            raise grid.error(rows[row], columns[column], f"{text[:40]!r} {cause}")

    readings = {mark: reading(mark) for mark in decimal or ".,"}
    bad = {mark: filled & np.isnan(values) for mark, values in readings.items()}
    fail(np.all(list(bad.values()), axis=0), "is not a number")
    mark = min(bad, key=lambda mark: bad[mark].sum())
    kind = "point" if mark == "." else "comma"
    fail(bad[mark], f"does not fit the decimal {kind} that the table's other numbers have")
    if not any(cells.any() for cells in bad.values()) and not decimal:
        differs = filled & (readings["."] != readings[","])
        fitting = [m for m in ".," if most is None or not (np.abs(readings[m]) > most).any()]
        if len(fitting) == 1:
            mark = fitting[0]
        # Those who separate fields by commas write decimal points, so there 1.234 is plain.
        elif grid.separator != "," or (np.abs(readings["."]) > np.abs(readings[","])).any():
            fail(
                differs,
                "is ambiguous: its mark may separate decimals or thousands. Give --decimal . or "
                "--decimal , to name the decimal mark",
            )
    fail(np.abs(readings[mark]) > LARGEST_VALUE, "is not a finite number below 1e30")
    return readings[mark]
