"""Which column of a list holds the flows or distances, and whether its rows may be added up."""

import numpy as np

from hubsolver.reading.tables.columns import Header
from hubsolver.reading.tables.ends import ENDS, find_column, no_such_column, some_values
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.names import key
from hubsolver.reading.tables.numbers import is_number
from hubsolver.reading.tables.words import NO_QUANTITY, PERIOD, QUANTITY, UNIT, words
from hubsolver.reading.units import units_in

COUNT_ROWS = "rows"  # As the flow column: every row is one unit of flow.
_FLOW = {"flow", "flows", "demand", "fluxo"}
_MEASURES = {"t", "tonnes", "tons", "kg", "lb", "lbs", "tkm", "teu", "pallets", "m3", "km", "miles"}


def _sample(grid: Grid, header: Header, column: int) -> list[str]:
    return [text for text in grid.texts(grid.codes[header.row + 1 :, column][:2000]) if text]


def _spare(grid: Grid, header: Header) -> tuple[list[int], list[int]]:
    """The columns without a role, and those of them that hold numbers."""
    taken = {column for columns in header.roles.values() for column in columns}
    spare = [i for i, heading in enumerate(header.headings) if heading and i not in taken]
    samples = {column: _sample(grid, header, column) for column in spare}
    numeric = [i for i in spare if 2 * sum(map(is_number, samples[i])) > len(samples[i])]
    return spare, numeric


def _listed(header: Header, columns: list[int]) -> str:
    return ", ".join(repr(header.headings[column]) for column in columns[:12])


def flow_column(grid: Grid, header: Header, chosen: str | None) -> int | None:
    """None means that rows are counted."""
    if chosen is not None:
        column = find_column(header, chosen)
        if column is None and chosen != COUNT_ROWS:
            raise no_such_column(grid, header, "--flow-column", chosen)
        return column
    spare, numeric = _spare(grid, header)
    parts = {column: set(words(heading)) for column, heading in enumerate(header.headings)}
    headed = header.roles.get("flows", [])
    if len(headed) == 1 and parts[headed[0]] & _FLOW:
        return headed[0]
    possible = [
        i for i in numeric or spare if not parts[i] & NO_QUANTITY and not _is_period(parts[i])
    ]
    known = sorted(headed + [i for i in possible if parts[i] & QUANTITY])
    known = known or [i for i in possible if parts[i] in ({"value"}, {"values"})]
    if not known and len(possible) == 1:
        sample = _sample(grid, header, possible[0])
        known = possible if len(set(sample)) > 1 or set(sample) == {"1"} or len(sample) < 3 else []
    if len(known) > 1:
        both = "both" if len(known) == 2 else "each"
        cause = f"{_listed(header, known)} could {both} be the flows; choose one with --flow-column"
        raise grid.error(header.row, known[1], cause)
    if not known:
        among = f", and none of {_listed(header, numeric)} is clearly one" if numeric else ""
        hint = f"name it with --flow-column, or count the rows with --flow-column {COUNT_ROWS}"
        raise grid.error(
            header.row, len(header.headings) - 1, f"no column is headed as flows{among}; {hint}"
        )
    taken = f"flows are taken from column {header.headings[known[0]]!r}"
    if others := [column for column in possible if column in numeric and column != known[0]]:
        grid.warn(f"{taken}, not {_listed(header, others)} (see --flow-column)")
    else:
        grid.note(taken)
    return known[0]


def _is_period(parts: set[str]) -> bool:
    """MONTH or fiscal_year, but not "pallets per year"."""
    return bool(parts & PERIOD) and not parts & (QUANTITY | {"per"})


def distance_column(grid: Grid, header: Header, unit: str | None) -> int:
    spare, numeric = _spare(grid, header)
    parts = {column: set(words(heading)) for column, heading in enumerate(header.headings)}
    known = header.roles.get("distances") or [
        i
        for i in numeric
        if parts[i] & {"distance", "dist"} or units_in(header.headings[i]) - {"time", "degrees"}
    ]
    if len(known) > 1:
        known = [i for i in known if units_in(header.headings[i]) == {unit or "km"}] or known
    known = known or [i for i in spare if parts[i] in ({"value"}, {"values"})]
    known = known or [
        i for i in numeric or spare if not _is_period(parts[i]) and not parts[i] & QUANTITY
    ]
    if len(known) != 1:
        among = f" of {_listed(header, known)}" if known else ""
        cause = f"which column{among} holds the distances? Head that one alone with 'distance'"
        raise grid.error(header.row, len(header.headings) - 1, cause)
    if "distances" not in header.roles:
        grid.note(f"distances are taken from column {header.headings[known[0]]!r}")
    return known[0]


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


def how_repeats_differ(
    grid: Grid, header: Header, rows: np.ndarray, pair: np.ndarray, others: list[int]
) -> str:
    """The tail of a message on rows that repeat a pair, which `pair` numbers."""
    ends = {column for end in ENDS for column in header.roles[end]}
    differing = {}
    for column in sorted(others, key=lambda column: column in ends):
        codes = grid.codes[rows, column]
        last = np.zeros(pair.max() + 1, dtype=codes.dtype)
        last[pair] = codes
        if (codes != last[pair]).any():
            differing[column] = len(grid.distinct(codes))
    fewest = sorted(
        differing, key=lambda i: (not _is_period(set(words(header.headings[i]))), differing[i])
    )[:3]
    ways = [f"{header.headings[i]!r} ({some_values(grid, grid.codes[rows, i])})" for i in fewest]
    return f". They differ in {'; '.join(ways)}: --where COLUMN=VALUE picks rows" if ways else ""
