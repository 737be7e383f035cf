"""Rounds amounts to the digits that matter to a planner."""

from collections.abc import Iterable
from dataclasses import replace

from sweep.report.table import Money, Number, Table

DIGITS = 4  # The significant ones of the largest amount, unless it has more before the point.
MOST_DECIMALS = 9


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
    return Number(f"{round(value, decimals) + 0.0:,.{decimals}f}")


def rounded(table: Table) -> Table:
    """With the amounts of each column rounded alike."""
    columns = []
    for cells in zip(*table.rows, strict=True):
        decimals = decimals_for(cell.value for cell in cells if isinstance(cell, Money))
        columns.append([amount(c.value, decimals) if isinstance(c, Money) else c for c in cells])
    return replace(table, rows=[list(row) for row in zip(*columns, strict=True)])
