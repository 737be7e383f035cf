"""Which column of a list holds the flows or distances, and whether its rows may be added up."""

import re
import shlex

import numpy as np
import pandas as pd

from hubsolver.core.errors import InputError
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.tables.columns import Header, find_column, options_for, refusal
from hubsolver.reading.tables.ends import ENDS, end_columns, no_such_column, some_values
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.names import key
from hubsolver.reading.tables.numbers import BLANKS, currency, is_number
from hubsolver.reading.tables.words import (
    CLASS,
    MONEY,
    NO_QUANTITY,
    PERIOD,
    QUANTITY,
    SCENARIO,
    SERIAL,
    UNIT,
    YEAR,
    words,
)
from hubsolver.reading.units import units_in

COUNT_ROWS = "rows"  # As the flow column: every row is one unit of flow.
_FLOW = {"flow", "flows", "demand", "fluxo"}
_A_YEAR = r"(?i)(fy ?)?(19|20)\d\d"
_MEASURES = {"t", "tonnes", "tons", "kg", "lb", "lbs", "tkm", "teu", "pallets", "m3", "km", "miles"}


def _sample(grid: Grid, header: Header, column: int) -> list[str]:
    texts = grid.texts(grid.codes[header.row + 1 :, column][:2000])
    return [text for text in texts if text not in BLANKS]


def _unused(grid: Grid, header: Header) -> tuple[list[int], list[int]]:
    """The columns without a role, and those of them that hold numbers."""
    taken = {column for columns in header.roles.values() for column in columns}
    unused = [i for i, heading in enumerate(header.headings) if heading and i not in taken]
    samples = {column: _sample(grid, header, column) for column in unused}
    numeric = [i for i in unused if 2 * sum(map(is_number, samples[i])) > len(samples[i])]
    return unused, numeric


def _listed(header: Header, columns: list[int]) -> str:
    return ", ".join(repr(header.headings[column]) for column in columns[:12])


def _is_named(grid: Grid, header: Header, role: str) -> bool:
    names = grid.named.get(role, ())
    return any(find_column(grid, header.headings, name) is not None for name in names)


def _whole_numbers(sample: list[str]) -> np.ndarray | None:
    is_whole = sample and all(text.isdecimal() and len(text) < 19 for text in sample)
    return np.array(list(map(int, sample))) if is_whole else None


def _is_period(grid: Grid, header: Header, column: int) -> bool:
    """MONTH or fiscal_year, but not crates_day: the values must be a calendar's too."""
    parts = set(words(header.headings[column]))
    if not parts & PERIOD or parts & (QUANTITY | {"per"}):
        return False
    values = _whole_numbers(_sample(grid, header, column))
    if values is None or parts <= PERIOD:
        return parts <= PERIOD or not all(map(is_number, _sample(grid, header, column)))
    is_year = values.min() >= 1900 and str(values.max()).startswith(("19", "20"))
    return 2 * len(set(values)) <= len(values) and bool(is_year or values.max() <= 53)


def _is_code(sample: list[str]) -> bool:
    """Whether values count up, all have many digits and nearly one size, or are a few classes."""
    values = _whole_numbers(sample)
    if values is None or len(values) < 6 or len(set(values)) == 1:
        return False
    counts_up = set(np.diff(values)) == {1} or np.ptp(values) + 1 == len(set(values)) == len(values)
    is_serial = values.min() >= 1000 and values.max() < 1.5 * values.min()
    has_zeros = any(len(text) > 1 and text[0] == "0" for text in sample)
    is_class = len(values) >= 30 and len(set(values)) <= 4 and values.max() <= 9
    return bool(counts_up or is_serial or has_zeros or is_class)


def _is_money(grid: Grid, header: Header, column: int) -> bool:
    heading = header.headings[column]
    has_sign = any(
        map(currency, [*_sample(grid, header, column)[:50], *re.findall(r"\((.*)\)", heading)])
    )
    return has_sign or bool(MONEY & set(words(heading)))


def _may_be_flow(grid: Grid, header: Header, column: int) -> bool:
    """By its heading, and by its values where the heading is not known."""
    heading = header.headings[column]
    parts = set(words(heading))
    if parts & NO_QUANTITY or _is_money(grid, header, column) or _is_period(grid, header, column):
        return False
    if parts & QUANTITY:
        return True
    is_serial = "#" in heading[1:] or (parts & SERIAL and "of" not in parts and len(parts) > 1)
    return not is_serial and not _is_code(_sample(grid, header, column))


def flow_candidates(grid: Grid, header: Header) -> list[int]:
    """The columns of numbers that might hold the flows."""
    _, numeric = _unused(grid, header)
    headed = [i for i in header.roles.get("flows", []) if not _is_money(grid, header, i)]
    return sorted(headed + [i for i in numeric if _may_be_flow(grid, header, i)])


def flow_column(grid: Grid, header: Header, chosen: str | None) -> int | None:
    """None means that rows are counted."""
    if chosen is not None:
        column = find_column(grid, header.headings, chosen)
        if column is None and chosen != COUNT_ROWS:
            raise no_such_column(grid, header, "--flow-column", chosen)
        return column
    unused, numeric = _unused(grid, header)
    parts = {column: set(words(heading)) for column, heading in enumerate(header.headings)}
    headed = header.roles.get("flows", [])
    if _is_named(grid, header, "flow") or (len(headed) == 1 and parts[headed[0]] & _FLOW):
        return headed[0]
    possible = flow_candidates(grid, header)
    if not numeric and not headed:  # Reading it will say what is wrong with its cells.
        possible = [i for i in unused if _may_be_flow(grid, header, i)]
    known = [i for i in possible if i in headed or parts[i] & QUANTITY]
    known = known or [i for i in possible if parts[i] in ({"value"}, {"values"})]
    if not known and len(possible) == 1:
        sample = _sample(grid, header, possible[0])
        known = possible if len(set(sample)) > 1 or set(sample) == {"1"} or len(sample) < 3 else []
    if len(known) != 1:
        raise _unclear_flows(grid, header, known, possible, sorted(headed + numeric))
    taken = f"flows are taken from column {header.headings[known[0]]!r}"
    is_guess = known[0] not in headed and not parts[known[0]] & QUANTITY
    others = [i for i in possible if i != known[0]]
    if is_guess:  # What was ruled out by its values alone may yet be the flow.
        unexplained = (i for i in numeric if not parts[i] & NO_QUANTITY and not parts[i] <= PERIOD)
        others = [i for i in unexplained if i != known[0]]
    if others:
        grid.warn(f"{taken}, not {_listed(header, others)} (see --flow-column)")
    else:
        grid.note(taken)
    return known[0]


def _unclear_flows(
    grid: Grid, header: Header, known: list[int], possible: list[int], numeric: list[int]
) -> InputError:
    cause = "no column is headed as flows"
    if known:
        cause = f"{_listed(header, known)} could {'each' if known[2:] else 'both'} be the flows"
    elif numeric:
        cause += f", and none of {_listed(header, numeric)} is clearly one"
    advice = "choose one" if known else "name it"
    cause += f"; {advice} with --flow-column, or count the rows with --flow-column {COUNT_ROWS}"
    rivals = known or possible
    guesses: dict[str, int | None] = {"flow": rivals[0] if rivals else None}
    if len(rivals) == 2 and is_one_way(grid, header):
        cause += (
            ". No pair is listed both ways, so one may be the way back, which choosing would lose"
        )
        guesses["return_flow"] = rivals[1]
    return refusal(grid, header, cause, guesses, rivals[-1] if rivals else len(header.headings) - 1)


def is_one_way(grid: Grid, header: Header) -> bool:
    """Whether the list has several pairs, and none of them in both directions."""
    origin, destination = grid.codes[header.row + 1 :, end_columns(header)[0]].T.astype(np.int64)
    apart = origin != destination
    there = pd.unique(origin[apart] * len(grid.values) + destination[apart])
    back = there % len(grid.values) * len(grid.values) + there // len(grid.values)
    return len(there) > 2 and not np.isin(back, there).any()


def distance_column(grid: Grid, header: Header, unit: str | None) -> int:
    if _is_named(grid, header, "distance"):
        return header.roles["distances"][0]
    unused, numeric = _unused(grid, header)
    parts = {column: set(words(heading)) for column, heading in enumerate(header.headings)}
    measures = [i for i in numeric or unused if not _is_band(grid, header, i)]
    known = header.roles.get("distances") or [
        i
        for i in measures
        if parts[i] & {"distance", "dist"} or units_in(header.headings[i]) - {"time", "degrees"}
    ]
    if len(known) > 1:
        known = [i for i in known if units_in(header.headings[i]) == {unit or "km"}] or known
    known = known or [i for i in unused if parts[i] in ({"value"}, {"values"})]
    is_guess = not known
    if is_guess:
        known = [i for i in measures if not parts[i] & QUANTITY and not _is_period(grid, header, i)]
        known = [i for i in known if not (grid.is_shared and _is_money(grid, header, i))]
    if len(known) != 1:
        among = f" of {_listed(header, known)}" if known else ""
        cause = f"which column{among} holds the distances?"
        if not known:
            cause = "no column holds distances; a class or a price is none. "
            cause += "Coordinates would do (--nodes)"
        raise refusal(grid, header, cause, {"distance": known[-1] if known else None})
    taken = f"distances are taken from column {header.headings[known[0]]!r}"
    if is_guess and (grid.is_shared or _is_money(grid, header, known[0])):
        grid.warn(f"{taken}; confirm that with {options_for(grid, header, {'distance': known[0]})}")
    elif "distances" not in header.roles:
        grid.note(taken)
    return known[0]


def _is_band(grid: Grid, header: Header, column: int) -> bool:
    """A class of distances, by its heading or by having a few small whole values."""
    values = _whole_numbers(_sample(grid, header, column))
    is_few = values is not None and values.max() <= 12 and 1 < len(set(values)) <= len(values) / 3
    has_unit = units_in(header.headings[column]) - {"time", "degrees"}
    return bool(CLASS & set(words(header.headings[column]))) or (is_few and not has_unit)


def stated_unit(grid: Grid, header: Header, rows: np.ndarray, others: list[int]) -> list[str]:
    """What columns of units say. Rows in different units are refused."""
    stated: list[str] = []
    for column in others:
        sample = _sample(grid, header, column)
        by_heading = UNIT & set(words(header.headings[column])) and not any(map(is_number, sample))
        if by_heading or (sample and all(_MEASURES & set(words(text)) for text in set(sample))):
            codes = grid.codes[rows, column]
            units = {key(grid.text(code)): grid.text(code) for code in grid.distinct(codes)}
            if len(units) > 1:
                heading = header.headings[column]
                first = next(iter(units.values()))
                cause = f"the rows differ in {heading!r} ({some_values(grid, codes)})"
                cause += ", and such units do not add up"
                raise grid.error(
                    header.row, column, f"{cause}; pick one, as with --where '{heading}={first}'"
                )
            stated += units.values()
    return stated


def differing_columns(
    grid: Grid, header: Header, rows: np.ndarray, pair: np.ndarray, others: list[int]
) -> list[int]:
    """Those in which rows of one pair differ, periods first. `pair` numbers the rows' pairs."""
    ends = {column for end in ENDS for column in header.roles[end]}
    differing = {}
    for column in sorted(others, key=lambda column: column in ends):
        codes = grid.codes[rows, column]
        last = np.zeros(pair.max() + 1, dtype=codes.dtype)
        last[pair] = codes
        if (codes != last[pair]).any():
            differing[column] = len(grid.distinct(codes))
    return sorted(differing, key=lambda i: (not _is_period(grid, header, i), differing[i]))


def how_repeats_differ(grid: Grid, header: Header, rows: np.ndarray, columns: list[int]) -> str:
    """The tail of a message on rows that repeat a pair."""
    ways = [
        f"{header.headings[i]!r} ({some_values(grid, grid.codes[rows, i])})" for i in columns[:3]
    ]
    return f". They differ in {'; '.join(ways)}: --where COLUMN=VALUE picks rows" if ways else ""


def check_summable(
    grid: Grid, header: Header, rows: np.ndarray, differing: list[int], options: ReadingOptions
) -> None:
    """Refuses to add up years or scenarios, unless the user has asked for that or listed them."""
    for name in options.summed_columns:
        if find_column(grid, header.headings, name) is None:
            raise no_such_column(grid, header, "--sum-over", name)
    named = [*options.summed_columns, *options.kept_values]
    asked = [find_column(grid, header.headings, name) for name in named]
    for column in differing:
        codes = grid.codes[rows, column]
        if column not in asked and _holds_alternatives(grid, header, column, codes):
            heading = header.headings[column]
            pick = f"--where {shlex.quote(f'{heading}={grid.text(codes[-1])}')}"
            raise grid.error(
                header.row,
                column,
                f"rows of the same pair differ in {heading!r} ({some_values(grid, codes)}). Pick "
                f"one, as with {pick}, or add them up with --sum-over {shlex.quote(heading)}",
            )


def _holds_alternatives(grid: Grid, header: Header, column: int, codes: np.ndarray) -> bool:
    """Whether a column has years or scenarios, unlike days or products, which are parts of one."""
    parts = set(words(header.headings[column]))
    if parts & SCENARIO:
        return not parts & QUANTITY
    if not _is_period(grid, header, column):
        return False
    if parts & PERIOD <= YEAR:
        return True
    return all(re.fullmatch(_A_YEAR, text) for text in grid.distinct_texts(codes))
