"""Rows and columns of totals. A label such as Total or ALL suggests one, and its values decide."""

from collections.abc import Callable

import numpy as np

from hubsolver.core.instance import Floats
from hubsolver.reading.tables.grid import EMPTY, Grid
from hubsolver.reading.tables.names import Names
from hubsolver.reading.tables.words import is_total, words


def are_sums(totals: Floats | float, sums: Floats | float) -> bool:
    """Cells may be rounded or empty."""
    is_near = np.isclose(totals, sums, rtol=0.01, atol=1e-9)
    return bool((is_near | np.isnan(totals)).all())


def warn_of_node(grid: Grid, label: str) -> None:
    grid.warn(f"{label!r} is taken as a place, as its values are not the sums of the others'")


def list_without_totals(
    grid: Grid,
    rows: np.ndarray,
    ends: list[int],
    values_of: Callable[[np.ndarray], Floats],
    names: Names | None,
) -> np.ndarray:
    labels = grid.codes[rows[:, None], ends]
    is_open = (labels == EMPTY).any(axis=1)  # Such a row cannot be a pair's.
    # A totals row is labelled in an end's column or, with both ends empty, in the first.
    labels = np.where(labels.any(axis=1, keepdims=True), labels, grid.codes[rows, :1])
    texts = {code: grid.text(code) for code in grid.distinct(labels)}
    totals = [c for c, text in texts.items() if is_total(text) and not (names and text in names)]
    subtotals = [c for c, text in texts.items() if "total" in words(text)]
    if not totals and not subtotals:
        return rows
    is_label = np.isin(labels, totals)
    summed = is_open & np.isin(labels, totals + subtotals).any(axis=1)
    ambiguous = is_label.any(axis=1) & ~is_open
    if ambiguous.any():
        kept = ~summed
        if _hold_totals(labels[kept], is_label[kept], values_of(rows[kept])):
            summed |= ambiguous
        elif not names:
            warn_of_node(grid, texts[labels[is_label & ~is_open[:, None]][0]])
    if summed.any():
        first = grid.rows[rows[summed][0]]
        grid.note(f"{summed.sum()} rows of totals are left out, first row {first}")
    return rows[~summed]


def _hold_totals(labels: np.ndarray, is_label: np.ndarray, values: Floats) -> bool:
    """Whether the labelled rows add up to the others: by origin, by destination, or in all."""
    plain = np.where(is_label.any(axis=1), 0, np.nan_to_num(values))
    is_grand = is_label.all(axis=1)
    if is_grand.any() and not np.isnan(values[is_grand]).all():
        return are_sums(np.nansum(values[is_grand]), plain.sum())
    for end in (0, 1):
        own = is_label[:, 1 - end] & ~is_grand & ~np.isnan(values)
        sums = np.bincount(labels[:, end], plain)
        totals = np.bincount(labels[own, end], values[own], len(sums))
        if not are_sums(totals[labels[own, end]], sums[labels[own, end]]):
            return False
    return True


def drop_matrix_totals(
    grid: Grid,
    lines: tuple[list[int], list[int]],
    labels: tuple[list[str], list[str]],
    values_of: Callable[[], Floats],
    names: Names | None,
) -> None:
    """Takes them out of `lines`, the rows and the columns. `labels` are the whole grid's."""
    suspects = []
    for axis, own in enumerate(lines):
        for line in dict.fromkeys((own[0], own[-1]) if len(own) > 1 else ()):
            text = labels[axis][line] or (grid.text(grid.codes[line, 0]) if axis == 0 else "")
            is_unlabelled = not text and line == own[-1] and len(own) > 2
            if is_unlabelled or (is_total(text) and not (names and text in names)):
                suspects.append((axis, line, text))
    if not suspects:
        return
    values = values_of()
    holding = []
    for axis, line, _ in suspects:
        totals = values.take(lines[axis].index(line), axis)
        holding.append(are_sums(totals, np.nansum(values, axis) - np.nan_to_num(totals)))
    on_both = len({axis for axis, _, text in suspects if text}) == 2
    if on_both and not all(holding):
        warn_of_node(grid, suspects[0][2])
        return
    for (axis, line, text), holds in zip(suspects, holding, strict=True):
        place = f"{('row', 'column')[axis]} {(grid.rows, grid.columns)[axis][line]}"
        if holds:
            grid.note(f"{place} holds totals and is left out")
        elif text:  # With no line across from it, it cannot be a node's.
            grid.warn(f"{place} is left out as {text!r}, though it is not the sum of the others")
        if holds or text:
            lines[axis].remove(line)
