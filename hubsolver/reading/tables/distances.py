"""Distances in km: those that a table gives, and those that coordinates fill in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats, plane_distances
from hubsolver.reading import units
from hubsolver.reading.options import ReadingOptions
from hubsolver.reading.sphere import great_circle
from hubsolver.reading.tables.columns import options_for
from hubsolver.reading.tables.grid import Grid
from hubsolver.reading.tables.nodes import Nodes
from hubsolver.reading.tables.pairs import Entries
from hubsolver.reading.tables.words import words

SAMPLED = 60  # nodes
_TIMES = {"time", "duration", "tempo", "tiempo", "dauer", "duree", "traveltime"}


def written_distances(
    grid: Grid, entries: Entries, options: ReadingOptions, nodes: Nodes | None
) -> tuple[Floats, float]:
    """A table's distances in km, NaN where it has none; and the scale that is left for the rest."""
    distance = _matrix(grid, entries)
    named = None
    if options.distance_unit is None:
        places = [entries.labels, entries.titles, *([title] for title in grid.titles)]
        times = [text for text in entries.labels if _TIMES & set(words(text))]
        named = _named_unit(grid, places, options, times)
    stretch = _against_great_circles(distance, nodes)
    if (
        stretch
        and 500 < stretch < 5000
        and not (named or options.distance_unit or options.distance_scale)
    ):
        grid.warn(
            f"distances are {stretch:,.0f} times the great circles between their ends, so they are "
            "taken as metres; confirm that with --distance-unit m"
        )
        named = "m"
    factor = _factor(grid, "distances", named, options)
    if stretch and options.distance_scale is None:
        _check_unit(grid, stretch, factor, is_given=options.distance_unit is not None)
    unit = options.distance_unit or named
    # A scale that turns these into km is not meant for what is in km already.
    converts = (
        options.distance_scale is not None
        and unit != "km"
        and (named or units.unit_of(options.distance_scale))
    )
    return distance * factor, 1 if converts else options.distance_scale or 1


def _against_great_circles(distance: Floats, nodes: Nodes | None) -> float | None:
    """How many times as long the distances are, as the median among some of the nodes."""
    if not nodes or not nodes.fields.get("geographic"):
        return None
    some = np.unique(np.linspace(0, len(distance) - 1, SAMPLED).astype(int))
    written = distance[np.ix_(some, some)]
    shortest = great_circle(nodes.fields["coordinates"][some])
    both = (written > 0) & (shortest > 0)
    return float(np.median(written[both] / shortest[both])) if both.any() else None


def _check_unit(grid: Grid, stretch: float, factor: float, is_given: bool) -> None:
    """No way is shorter than the great circle, and none is hundreds of times longer."""
    if 0.9 <= stretch * factor <= 100:
        return
    fitting = [unit for unit, km in units.KM.items() if 0.97 <= stretch * km <= 3]
    advice = (
        f"give --distance-unit {fitting[0]}"
        if fitting
        else "check the coordinates, or give --distance-scale"
    )
    doubt = (
        f"distances are {stretch * factor:,.2f} times the great circles between their ends, "
        f"so they seem to be in another unit; {advice}"
    )
    if not is_given:
        raise InputError(doubt, grid.source)
    grid.warn(doubt)


def _named_unit(
    grid: Grid, places: list[list[str]], options: ReadingOptions, times: Sequence[str] = ()
) -> str | None:
    """The unit that the nearest of some places names. `times` are times, unless they say not."""
    for texts in places:
        found: dict[str, str] = {}
        for text in texts:
            named = units.units_in(text) or ({"time"} if text in times else set())
            found |= dict.fromkeys(named - {"degrees"}, text)
        if len(found) > 1:
            found.pop("time", None)
        if len(found) == 1 and found.keys() <= units.KM.keys():
            return next(iter(found))
        if found and options.distance_scale is not None:  # The user has converted them.
            return None
        if found:
            text = next(iter(found.values()))
            cause = "names no one unit of km, miles, metres or nautical miles"
            if "time" in found:
                cause = "names a time, which is no distance"
            hint = (
                "give --distance-unit, or --distance-scale with the km that one of them stands for"
            )
            raise InputError(f"{text[:80]!r} {cause}; {hint}", grid.source)
    return None


def _factor(grid: Grid, what: str, named: str | None, options: ReadingOptions) -> float:
    factor = units.factor(named, options.distance_unit, options.distance_scale)
    unit = options.distance_unit or named
    if options.distance_scale is None and unit not in (None, "km"):
        grid.note(
            f"{what} are in {units.NAMES[unit or '']}, and are converted to km "
            "(see --distance-unit)"
        )
    elif options.distance_scale is not None:
        grid.note(f"{what} × {factor:g}")
        if named not in (None, "km", units.unit_of(options.distance_scale)):
            grid.warn(
                f"{what} are in {units.NAMES[named or '']}, and --distance-scale "
                f"replaces their conversion; add --distance-unit {named} to have both"
            )
    elif unit is None:
        grid.note(f"{what} name no unit, and are taken as km (see --distance-unit)")
    return factor


def _matrix(grid: Grid, entries: Entries) -> Floats:
    """The distances as a matrix, with NaN where neither way is given."""
    n = len(entries.names)
    given = np.flatnonzero(~np.isnan(entries.value))
    i = entries.origin[given]
    j = entries.destination[given]
    value = entries.value[given]
    distance = np.full((n, n), np.nan)
    distance[i, j] = value
    # Exports give a pair's distance in every row, rounded anyhow.
    if (distance[i, j] != value).any():
        grid.note("distances that are given again within 1% take the last value")
    conflicting = given[np.abs(distance[i, j] - value) > 0.01 * value]
    if len(conflicting):
        at = conflicting[0]
        ends = (repr(entries.names.names[end[at]]) for end in (entries.origin, entries.destination))
        cause = f"the distance from {' to '.join(ends)} is given again with another value"
        raise grid.error(entries.row[at], entries.column[at], cause + entries.repeats)
    if (distance.diagonal() > 0).any():
        grid.note("distances from a node to itself are taken as 0")
    np.fill_diagonal(distance, 0)
    # Half a matrix, padded with zeros: no pair has a distance both ways.
    if not (np.nan_to_num(distance * distance.T) > 0).any():
        distance[(distance == 0) & (distance.T > 0)] = np.nan
    if one_way := int((np.isnan(distance) & ~np.isnan(distance.T)).sum()):
        grid.note(f"{one_way} distances are given one way, and serve both")
    distance = np.where(np.isnan(distance), distance.T, distance)
    if zeros := int((distance == 0).sum()) - n:
        grid.note(f"{zeros} distances between different nodes are 0")
    return distance


def fill_from_coordinates(
    distance: Floats, grid: Grid, nodes: Nodes, options: ReadingOptions, scale: float | None
) -> None:
    """Fills the gaps of `distance`. `scale` is None where no table gives distances."""
    points = nodes.fields["coordinates"]
    missing = np.isnan(distance)
    if not missing.any():
        if options.detour is not None:
            grid.note("the detour is not used, as every distance is given")
        return
    if nodes.fields["geographic"]:
        computed = great_circle(points)
        kind = "great-circle km"
        factor = scale or options.distance_scale or 1
        if scale is None and options.distance_unit not in (None, "km"):
            grid.warn(
                "--distance-unit is not used, as distances come from latitudes and longitudes"
            )
        if factor != 1:
            grid.note(f"distances × {factor:g}")
    else:
        own = (
            options if scale is None else replace(options, distance_unit=None, distance_scale=None)
        )
        factor = _factor(grid, "x and y", _planar_unit(grid, nodes, own), own)
        if own.distance_scale is None:
            nodes.fields["coordinates"] = points * factor
        computed = plane_distances(points)
        kind = "straight lines"
        factor = factor * (scale or 1)
    distance[missing] = computed[missing] * (options.detour or 1) * factor
    grid.note(
        f"{missing.sum() // 2:,} distances are {kind}, × {options.detour or 1:g} (see --detour)"
    )


def _planar_unit(grid: Grid, nodes: Nodes, options: ReadingOptions) -> str | None:
    named = None if options.distance_unit else _named_unit(grid, [nodes.labels], options)
    if named or options.distance_unit or options.distance_scale:
        return named
    points = nodes.fields["coordinates"]
    points = points[~np.isnan(points).any(axis=1)]
    if len(points) < 2:
        return None
    low = points.min(axis=0)
    high = points.max(axis=0)
    if low[0] >= 100_000 and high[0] <= 900_000 and low[1] >= 0 and high[1] <= 10_000_000:
        grid.warn("x and y look like UTM coordinates, so are taken as metres (see --distance-unit)")
        return "m"
    from_a_corner = ((low >= 0) & (low <= high - low)).all() and (points.round(2) == points).all()
    if np.abs(points).max() > 40_000:  # Once round the Earth.
        advice = f"if they are metres, give --distance-unit m, and if feet, {units.FEET}"
        raise InputError(f"x and y are too large for km; {advice}", grid.source)
    if np.abs(points).max() <= 180 and np.abs(points).max(axis=0).min() <= 90 and not from_a_corner:
        x, y = (nodes.header.roles[axis][0] for axis in "xy")
        named = options_for(grid, nodes.header, {"longitude": x, "latitude": y})
        raise InputError(
            f"x and y look like degrees. If they are, give {named}; "
            "if they are km, give --distance-unit km",
            grid.source,
        )
    return None
