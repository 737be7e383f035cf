"""Numbers as people write them. A table keeps to one decimal mark, which its cells must reveal."""

import math
import re
import unicodedata

import numpy as np

from hubsolver.core.instance import LARGEST_VALUE, Floats
from hubsolver.reading.tables.grid import Grid


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    )
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CLEANING = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
BLANKS = ("", "-", "–", "—", "NA")  # In the place of a number. The last is how R writes none.
_MONEY = r"[A-Z]{0,2}[$€£¥₹₺₩₽₪₫₱₦]|USD|EUR|GBP|BRL|CHF|CAD|AUD|JPY|CNY|INR|TRY|TL|zł|kr\.?"
_CURRENCY = re.compile(rf"^([-+−]?)({_MONEY})\s*|\s*({_MONEY})$")
_PART = r"(\d+(?:[.,]\d+)?)"
_DEGREES = re.compile(
    rf"([NSEW]?) ?([-+−]?){_PART}"
    rf"(?:[°º˚: ] ?(?:{_PART}(?:['′’: ] ?(?:{_PART}(?:[\"″”]|''|′′)?)?)?)?)? ?([NSEW]?)"
)


def parse(value: str | float, mark: str) -> float:
    """The number that `value` is with this decimal mark, or NaN."""
    if not isinstance(value, str):
        return value
    if not (value[:1].isdigit() and value[-1].isdigit()):
        value = _CURRENCY.sub(r"\1", value, count=1)
    if not value.isascii():
        value = unicodedata.normalize("NFKC", value).replace("−", "-").removesuffix("°")
    return float(value.translate(_CLEANING[mark])) if _PATTERNS[mark].fullmatch(value) else math.nan


def is_number(value: str | float) -> bool:
    return not (math.isnan(parse(value, ".")) and math.isnan(parse(value, ",")))


def degrees(text: str, hemispheres: str) -> float | None:
    """Such as 23°33'S or 23.55 S. `hemispheres` is NS or EW."""
    found = _DEGREES.fullmatch(text.upper())
    if not found:
        return None
    before, sign, *parts, after = found.groups()
    whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    side = before + after
    if side not in ("", *hemispheres) or (side and sign) or max(minutes, seconds) >= 60:
        return None
    return (whole + minutes / 60 + seconds / 3600) * (
        -1 if side in ("S", "W") or sign in ("-", "−") else 1
    )


def currency(value: str | float) -> str | None:
    found = _CURRENCY.search(value) if isinstance(value, str) else None
    return (found[2] or found[3]) if found else None


def read_numbers(
    grid: Grid,
    rows: np.ndarray,
    columns: list[int],
    decimal: str | None,
    most: Floats | None = None,
) -> Floats:
    """The numbers in these rows and columns; NaN where a cell is one of the `BLANKS`.

    `decimal` decides where the cells do not. `most` bounds each column's size, which may rule a
    reading out: no latitude is in thousands.
    """
    codes = grid.codes[rows[:, None], columns]
    used = [code for code in grid.distinct(codes) if grid.values[code] not in BLANKS]
    filled = np.isin(codes, used)
    if "NA" in grid.distinct_texts(codes):
        grid.note("NA in the place of a number is taken as an empty cell")

    def reading(mark: str) -> Floats:
        table = np.full(len(grid.values), math.nan)
        table[used] = [parse(grid.values[code], mark) for code in used]
        return table[codes]

    def fail(cells: np.ndarray, cause: str) -> None:
        if cells.any():
            row, column = np.argwhere(cells)[0]
            text = grid.text(codes[row, column])
            raise grid.error(rows[row], columns[column], f"{text[:40]!r} {cause}")

    signs = {code: sign for code in used if (sign := currency(grid.values[code]))}
    first = next(iter(signs.values()), None)
    fail(
        np.isin(codes, [code for code in signs if signs[code] != first]),
        f"is not in {first}, as others are",
    )

    def overruled(mark: str) -> None:
        if decimal not in (None, mark):
            grid.note(f"--decimal {decimal} is not used where the numbers show the mark {mark!r}")

    readings = {".": reading(".")}
    # Most tables are plainly of decimal points, and need no second reading.
    plain = (np.abs(readings["."]) <= LARGEST_VALUE)[filled].all()
    if plain and any(math.isnan(parse(grid.values[code], ",")) for code in used):
        overruled(".")
        return readings["."]
    readings[","] = reading(",")
    bad = {mark: filled & np.isnan(values) for mark, values in readings.items()}
    fail(bad["."] & bad[","], "is not a number")
    mark = min(bad, key=lambda mark: (bad[mark].sum(), mark != decimal))
    kind = "point" if mark == "." else "comma"
    fail(bad[mark], f"does not fit the decimal {kind} that the table's other numbers have")
    overruled(mark)
    differs = filled & (readings["."] != readings[","])
    if differs.any() and not (decimal or bad["."].any() or bad[","].any()):
        settled = _settle(grid, readings, differs, most, np.isin(codes[differs], list(signs)).all())
        fail(
            differs & (settled is None),
            "is ambiguous: its mark may separate decimals or thousands. Give --decimal . or "
            "--decimal , to name the decimal mark",
        )
        mark = settled or mark
    fail(np.abs(readings[mark]) > LARGEST_VALUE, "is not a finite number below 1e30")
    return readings[mark]


def _settle(
    grid: Grid,
    readings: dict[str, Floats],
    differs: np.ndarray,
    most: Floats | None,
    is_money: np.bool_,
) -> str | None:
    """The decimal mark of a table in which every mark has three digits after it, if it shows."""
    sizes = {mark: np.abs(values) for mark, values in readings.items()}
    as_thousands = [
        mark for mark in ".," if (sizes[mark] == np.fmax(*sizes.values()))[differs].all()
    ]
    if is_money and as_thousands:  # It has no three decimals.
        return as_thousands[0]
    if most is not None:
        fitting = [mark for mark in ".," if not (sizes[mark] > most).any()]
        if len(fitting) == 1:
            return fitting[0]
    elif as_thousands:
        # A program that writes 1,640 for 1.64 would not write a bare 958 beside it.
        marked = np.unique(sizes[as_thousands[0]][differs])
        bare = sizes["."][~differs]
        bare = bare[bare > 0]
        small_whole = len(bare) and ((bare < 1000) & (bare % 1 == 0)).all()
        if len(marked) >= 20 and (marked % 10 == 0).any() and small_whole:
            grid.note("marks within numbers are taken to separate thousands (see --decimal)")
            return as_thousands[0]
    # Those who separate fields by commas write decimal points, so there 1.234 is plain.
    return "." if grid.separator == "," and as_thousands == [","] else None
