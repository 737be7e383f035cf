"""A table as LaTeX that needs no package, fits the text width, and keeps users' text as text."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from sweep.report.table import Best, Table, printable

# Widths are in em. The standard classes have a text width of at least 38.9 in \footnotesize.
WIDTH = 38.5
PADDING = 0.8  # Around each column.
WRAPPED = 11.0  # A column of longer texts is broken into lines.
HEADING = 5.0  # A heading is broken into lines of at least this width.
LINES = 40  # On one page.
FLOATS = 10  # LaTeX can hold back only so many tables.

_SYMBOLS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*-'"},  # They could join what comes before them.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "\n": " ",
    "α": r"$\alpha$",
    "χ": r"$\chi$",
    "γ": r"$\gamma$",
    "●": r"$\bullet$",
    "†": r"\dag{}",
    "±": r"$\pm$",
    "−": "$-$",
    "→": r"$\to$",
    "…": r"\dots{}",
}
_KNOWN_LETTERS = "ßæÆœŒøØłŁı–—‘’“”"
# Combining marks, each with LaTeX's command for it.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def escaped(text: str) -> str:
    return "".join(map(_character, printable(text)))


def _character(sign: str) -> str:
    if sign in _SYMBOLS:
        return _SYMBOLS[sign]
    if sign.isascii() or sign in _KNOWN_LETTERS:
        return sign
    parts = unicodedata.normalize("NFD", sign)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    code = f"{{[}}U+{ord(sign):04X}{{]}}"
    if not sign.isprintable():
        return code
    # pdfLaTeX would stop at the letter, and the others would drop it if their font lacks it.
    if_present = rf"\iffontchar\font{ord(sign)} {sign}\else{code}\fi"
    return rf"\ifdefined\Umathchar{if_present}\else{code}\fi{{}}"


def _width(text: str) -> float:
    """At least its width in Computer Modern."""

    def of(sign: str) -> float:
        if "U+" in _character(sign):
            return 5.2
        letter = unicodedata.normalize("NFD", sign)[0]
        if letter in " ,.:;'()[]ijlftr":
            return 0.41 if letter in "()tr" else 0.35
        if letter.isdigit() or letter in "aceogsz/*":
            return 0.52
        return 0.58 if letter in "bdhknpquvxy" else 1.08 if letter in "MWÆŒ—→…" else 0.87

    return sum(map(of, printable(text))) * (1.16 if isinstance(text, Best) else 1)


def _lines(text: str, width: float) -> list[str]:
    """Broken between words, and within any word that is too long."""
    lines = [""]
    for word in printable(text).split():
        joined = f"{lines[-1]} {word}".lstrip()
        if _width(joined) <= width:
            lines[-1] = joined
            continue
        lines += [""] * bool(lines[-1])
        for sign in word:
            lines += [""] * (_width(lines[-1] + sign) > width)
            lines[-1] += sign
    return lines


def _stacked(text: str, width: float, side: str, baseline: str) -> str:
    lines = [escaped(line) for line in _lines(text, width)]
    if len(lines) == 1:
        return lines[0]
    body = r" \\ ".join(lines)
    return rf"\begin{{tabular}}[{baseline}]{{@{{}}{side}@{{}}}}{body}\end{{tabular}}"


@dataclass(frozen=True)
class _Column:
    """A heading of two lines has the name of a `group` of columns as its first."""

    group: str
    heading: str
    cells: Sequence[str]
    is_number: bool

    @cached_property
    def width(self) -> float:
        cells = min(max(map(_width, self.cells)), WRAPPED)
        words = min(max(map(_width, self.heading.split()), default=0), WRAPPED)
        return max(cells, words, min(_width(self.heading), HEADING))

    @property
    def side(self) -> str:
        return "r" if self.is_number else "l"

    def cell(self, row: int) -> str:
        text = self.cells[row]
        cell = _stacked(text, self.width, self.side, "t")
        if self.is_number:
            cell = re.sub(r"^\{-\}", "$-$", cell)
        return rf"\textbf{{{cell}}}" if isinstance(text, Best) else cell


def _span(columns: Sequence[_Column]) -> float:
    return sum(column.width + PADDING for column in columns)


def _parts(columns: list[_Column]) -> Iterator[list[_Column]]:
    """Each fits the width, and repeats the rows' names. Groups stay whole if possible."""
    names_rows = len({*columns[0].cells}) == len(columns[0].cells)
    keys = columns[: 1 if names_rows or _span(columns[:2]) > WIDTH / 2 else 2]
    part = list(keys)
    for _, own in groupby(columns[len(keys) :], lambda column: column.group or id(column)):
        group = list(own)
        for unit in [group] if _span(keys + group) <= WIDTH else [[each] for each in group]:
            if _span(part + unit) > WIDTH:
                yield part
                part = list(keys)
            part += unit
    yield part


def _pages(columns: list[_Column], most: int) -> Iterator[list[int]]:
    rows: list[int] = []
    lines = 0
    for row in range(len(columns[0].cells)):
        height = max(len(_lines(column.cells[row], column.width)) for column in columns)
        if rows and lines + height > most:
            yield rows
            rows, lines = [], 0
        rows.append(row)
        lines += height
    yield rows


def _tabular(columns: list[_Column], rows: list[int]) -> list[str]:
    def line(cells: Iterable[str]) -> str:
        return " & ".join(cells) + r" \\"

    def above(group: str, own: list[_Column]) -> str:
        return (
            rf"\multicolumn{{{len(own)}}}{{c}}{{{_stacked(group, _span(own) - PADDING, 'c', 'b')}}}"
        )

    lines = [rf"\begin{{tabular}}{{{''.join(column.side for column in columns)}}}", r"\hline"]
    if any(column.group for column in columns):
        lines.append(line(above(name, [*own]) for name, own in groupby(columns, lambda c: c.group)))
    lines += [line(_stacked(c.heading, c.width, c.side, "b") for c in columns), r"\hline"]
    lines += [line(column.cell(row) for column in columns) for row in rows]
    return [*lines, r"\hline", r"\end{tabular}"]


def _paragraph(text: str) -> str:
    """It can be broken within its long words."""
    return " ".join(
        r"\allowbreak{}".join(map(escaped, _lines(word, WRAPPED))) for word in text.split()
    )


def latex_table(table: Table) -> str:
    """A wide or long one is continued in further tables."""
    columns = [
        _Column(*heading.rpartition("\n")[::2], cells, is_number)
        for heading, cells, is_number in zip(
            table.headings, zip(*table.rows, strict=True), table.numeric, strict=True
        )
    ]
    notes = [rf"\par\smallskip {_paragraph(note)}" for note in table.notes]
    most = LINES - sum(len(_lines(note, WIDTH)) for note in table.notes)
    pieces = [(part, rows) for part in _parts(columns) for rows in _pages(part, max(most, 10))]
    floats = []
    for number, (part, rows) in enumerate(pieces):
        caption = _paragraph(table.title) + " (continued)" * bool(number)
        lines = [r"\begin{table}[htbp]", rf"{{\sloppy\caption{{{caption}}}}}"]
        lines += [rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{PADDING / 2}em}}"]
        lines += [*_tabular(part, rows), *notes, r"\end{table}"]
        lines += [r"\clearpage"] * (number % FLOATS == FLOATS - 1)
        floats.append("\n".join(lines) + "\n")
    return "".join(floats)
