"""Writes a report's figures and tables as files for a paper."""

import io
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from sweep.report.blocks import Block
from sweep.report.canvas import Figure
from sweep.report.latex import latex_table
from sweep.report.table import Table
from sweep.workspace.files import write_cells
from sweep.workspace.outputs import Outputs


def export_blocks(blocks: Iterable[Block], folder: Path) -> tuple[int, int]:
    """Gives the numbers of figures and of tables."""
    files = {}
    figures: list[str] = []
    tables: list[str] = []
    for block in blocks:
        if isinstance(block, Figure):
            name = block.name if block.is_named_alone else f"figure {block.name}"
            figures.append(_file_name(name, figures))
            for kind in ("pdf", "svg"):
                files[f"{figures[-1]}.{kind}"] = block.saved(kind)
        elif isinstance(block, Table) and block.rows:
            name = block.name or block.title
            tables.append(_file_name(name if "table" in block.name else f"table {name}", tables))
            files[f"{tables[-1]}.tex"] = latex_table(block).encode()
            write_cells(text := io.StringIO(), block.as_data())
            files[f"{tables[-1]}.csv"] = text.getvalue().encode()
    Outputs(folder).write_all(files)
    return len(figures), len(tables)


def _file_name(title: str, taken: list[str]) -> str:
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    stem = re.sub(r"[^a-z0-9]+", "-", plain)[:70].strip("-")
    name = stem
    number = 1
    while name in taken:
        number += 1
        name = f"{stem}-{number}"
    return name
