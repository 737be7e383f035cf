"""A table as LaTeX that needs no package, and in which users' text stays text."""

import re
import unicodedata
from itertools import groupby

from sweep.report.table import Best, Table, printable

ROWS = 40  # On one page.
WIDE = 40  # A column with a longer cell is wrapped.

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
    # XeLaTeX and LuaLaTeX can set any alphabet. pdfLaTeX would stop, so it shows the code.
    return rf"\ifdefined\Umathchar{{}}{sign}\else{code}\fi{{}}"


def _cell(text: str, is_number: bool) -> str:
    cell = escaped(re.sub(r"^-", "−", text) if is_number else text)
    return rf"\textbf{{{cell}}}" if isinstance(text, Best) else cell


def latex_table(table: Table) -> str:
    """A long one is continued on further pages."""
    numeric = table.numeric
    columns = ""
    for index, is_number in enumerate(numeric):
        is_wide = any(len(row[index]) > WIDE for row in table.rows)
        columns += "r" if is_number else r"p{0.3\linewidth}" if is_wide else "l"

    def line(cells: list[str]) -> str:
        return " & ".join(map(_cell, cells, numeric)) + r" \\"

    # A heading of two lines keeps them, so that a table with groups of columns stays narrow.
    parts = [heading.rpartition("\n") for heading in table.headings]
    upper = [top for top, _, _ in parts]
    headings = [line([bottom for _, _, bottom in parts])]
    if any(upper):
        spans = [(top, len(list(own))) for top, own in groupby(upper)]
        cells = (rf"\multicolumn{{{count}}}{{c}}{{{escaped(top)}}}" for top, count in spans)
        headings.insert(0, " & ".join(cells) + r" \\")
    pages = []
    for start in range(0, len(table.rows), ROWS):
        lines = [r"\begin{table}[htbp]", r"\centering\small"]
        lines.append(rf"\caption{{{escaped(table.title)}{' (continued)' if start else ''}}}")
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *headings, r"\hline"]
        lines += map(line, table.rows[start : start + ROWS])
        lines += [r"\hline", r"\end{tabular}"]
        lines += [rf"\par\smallskip{{\footnotesize {escaped(note)}}}" for note in table.notes]
        lines.append(r"\end{table}")
        pages.append("\n".join(lines) + "\n")
    return "\\clearpage\n".join(pages)
