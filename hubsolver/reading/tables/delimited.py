"""CSV and TSV files."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.files.text import decoded
from hubsolver.reading.files import File
from hubsolver.reading.tables.grid import CHUNK, Grid, check_extent, make_grid

_END = "\0"  # A row of its own after the last, unless an open quote swallows it.


def delimited_grid(file: File, encoding: str | None) -> Grid:
    notes: list[str] = []
    text = decoded(file.content, file.label, encoding, notes)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared and declared[1] != '"' else _separator(text)
    text = "\n" + text[declared.end() :] if declared else text
    if "```" in text[:100]:  # Copied from a page, with its code fence.
        text = re.sub(r"(?m)^```\w*$", "", text)
    lines = text.count("\n") + 1
    check_extent(file.label, lines, text.count(separator) // lines + 1)
    widths: list[int] = []
    grid = make_grid(file.label, _chunks(text, separator, file.label, widths))
    grid.widths = np.array(widths)[grid.rows - 1]
    grid.separator = separator
    grid.is_text = True
    grid.notes += notes
    if not text.endswith("\n"):
        grid.note("the last row has no line end; check that the file is whole")
    return grid


def _pieces(text: str) -> Iterator[io.StringIO]:
    """The text in pieces of whole lines, since a stream takes four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**20) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _chunks(text: str, separator: str, source: str, widths: list[int]) -> Iterator[np.ndarray]:
    """The cells, some rows at a time. Each row's number of cells is added to `widths`."""
    lines = chain(chain.from_iterable(_pieces(text)), [_END])
    flat: list[str] = []
    start = widest = 0
    with suppress(csv.Error):
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            widest = max(widest, len(row), 1)
            if row == [_END] or (len(widths) - start) * widest >= CHUNK:
                check_extent(source, len(widths), widest)
                lengths = np.array(widths[start:], dtype=int)
                cells = np.full((len(lengths), lengths.max(initial=0)), "", dtype=object)
                cells[np.arange(cells.shape[1]) < lengths[:, None]] = np.array(flat, dtype=object)
                yield cells
                if row == [_END]:
                    return
                flat = []
                start = len(widths)
            flat += row
            widths.append(len(row))
        widths.pop()
    raise InputError(
        f"row {len(widths) + 1}: a quote is never closed; is the file cut off?", source
    )


def _separator(text: str) -> str:
    """The separator that splits most lines. The comma comes last, as it also stands in numbers."""
    sample = re.sub(r'"[^"\n]*"', "", text[:200_000]).split("\n")[:200]
    split = {mark: sum(mark in line for line in sample) for mark in "\t;|,"}
    most = max(split.values())
    return next((mark for mark, count in split.items() if count and count >= 0.6 * most), ",")
