"""CSV and TSV files."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from hubsolver.errors import InputError
from hubsolver.tables.grid import Grid, check_extent, make_grid
from hubsolver.text import read_text

MAX_BYTES = 256 * 2**20


def delimited_grid(path: Path, encoding: str | None) -> Grid:
    notes: list[str] = []
    text = read_text(path, encoding, notes, MAX_BYTES)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared and declared[1] != '"' else _separator(text)
    text = "\n" + text[declared.end() :] if declared else text
    if "```" in text[:100]:  # Copied from a page, with its code fence.
        text = re.sub(r"(?m)^```\w*$", "", text)
    lines = text.count("\n") + 1
    check_extent(str(path), lines, text.count(separator) // lines + 1)
    reader = csv.reader(io.StringIO(text + "\n\0"), delimiter=separator, skipinitialspace=True)
    flat, widths = [], []
    try:
        for row in reader:
            flat += row
            widths.append(len(row))
    except csv.Error:
        widths.append(0)
    # The mark added at the end stands alone unless an open quote has swallowed it.
    if widths[-1] != 1 or flat[-1] != "\0":
        raise InputError(
            f"{path}: row {len(widths)}: a quote is never closed; is the file cut off?"
        )
    lengths = np.array(widths[:-1])
    check_extent(str(path), len(lengths), lengths.max())
    cells = np.full((len(lengths), lengths.max()), "", dtype=object)
    cells[np.arange(cells.shape[1]) < lengths[:, None]] = np.array(flat[:-1], dtype=object)
    grid = make_grid(str(path), cells, widths=lengths, separator=separator)
    grid.notes += notes
    if not text.endswith("\n"):
        grid.note("the last row has no line end; check that the file is whole")
    return grid


def _separator(text: str) -> str:
    """The separator that splits most lines. The comma comes last, as it also stands in numbers."""
    sample = re.sub(r'"[^"\n]*"', "", text[:200_000]).split("\n")[:200]
    split = {mark: sum(mark in line for line in sample) for mark in "\t;|,"}
    most = max(split.values())
    return next((mark for mark, count in split.items() if count and count >= 0.6 * most), ",")
