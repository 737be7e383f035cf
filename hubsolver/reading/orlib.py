"""The layouts of the AP and CAB benchmark files, and files with a number for each node."""

import math
import re
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Floats, Instance, check_size, plane_distances, with_capacities
from hubsolver.reading import units

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR_ROW = re.compile(rf"^[ \t]*([01])[ \t]+\1[ \t]+{_NUMBER}[ \t]+{_NUMBER}[ \t]*$", re.MULTILINE)
_LABEL = re.compile(r"^[ \t]*[#A-Za-z].*$", re.MULTILINE)
_WORDS = {
    "flow": re.compile(r"flows?|demands?|traffics?|weights?|volumes?|passengers|w|w_?ij|f_?ij"),
    "distance": re.compile(r"dist|distances?|costs?|km|miles|[cd]|[cd]_?ij"),
}


@dataclass
class _Content:
    """What a file holds. It has either `points` or `distance`."""

    layout: str
    flow: Floats
    distance: Floats | None = None
    points: Floats | None = None
    parameters: dict[str, float] = field(default_factory=dict)  # p and the factors
    appended: Floats = field(default_factory=lambda: np.empty((0, 0)))  # fixed costs, capacities
    label: str | None = None  # What the file calls its distances, if it says which they are.


def read_benchmark(text: str, source: str, unit: str | None, scale: float | None) -> Instance:
    """Recognises a layout by its content. A `unit` or `scale` replaces the layout's own scale."""
    lines = [line[0].split() for line in islice(re.finditer(r"\S[^\n]*", text), 3)]
    rows = _PAIR_ROW.search(text[:100_000])
    if rows and (len(lines[0]) != 1 or _only_rows_follow(text, rows.start(), lines[0][0])):
        content = _pair_rows(text, rows.start(), int(rows[1]), source)
    elif lines and (labelled := _labelled(text, source)):
        content = labelled
    elif not lines or not re.fullmatch(_NUMBER, lines[0][0]):
        raise InputError(
            "line 1: not an instance in JSON, AP or CAB layout. For tables, name their "
            "folder, or give this file as --nodes, --flows or --distances",
            source,
        )
    else:
        content = _unlabelled(text, lines, source)
    return _instance(content, source, unit, scale)


def numbers_in(text: str, source: str, lines_before: int = 0) -> Floats:
    """Numbers separated by spaces or line ends."""
    try:
        return np.array(text.split(), dtype=np.float64)
    except ValueError:
        bad = next(w for w in re.finditer(r"\S+", text) if not re.fullmatch(_NUMBER, w[0]))
        line = lines_before + text.count("\n", 0, bad.start()) + 1
        raise InputError(f"{bad[0][:40]!r} is not a number", source, f"line {line}") from None


def _roles(line: str) -> list[str | None]:
    """For each word of a line, whether it means the flows or the distances."""
    found = re.findall(r"[a-z_]+", re.sub(r"\(.*?\)|\[.*?\]", "", line.casefold()))
    return [next((role for role in _WORDS if _WORDS[role].fullmatch(word)), None) for word in found]


def _only_rows_follow(text: str, start: int, count: str) -> bool:
    alone = len(_LABEL.sub("", text[:start]).split()) <= 1
    return alone and (not count.isdecimal() or len(text[start:].split()) == 4 * int(count[:9]) ** 2)


def _pair_rows(text: str, start: int, first: int, source: str) -> _Content:
    skipped = text.count("\n", 0, start)
    header = text[:start].strip().rpartition("\n")[2]
    numbers = numbers_in(text[start:].rstrip().removesuffix(";"), source, skipped)
    n = round((len(numbers) / 4) ** 0.5)
    matrices = _matrices(numbers, n, 2, first)
    if matrices is None:
        raise InputError(
            f"lines {skipped + 1} to {skipped + len(numbers) // 4}: rows of i, j and two "
            "values must list every pair of nodes once; is the file cut off?",
            source,
        )
    roles = _roles(header)
    named = roles[-2:] if len(roles) <= 6 else []
    if named == ["distance", "flow"] or (named == ["distance", None] and len(roles) == 4):
        return _Content(
            "CAB layout (rows of i, j, distance, flow)", matrices[1], matrices[0], label=header
        )
    label = header if named == ["flow", "distance"] else None
    return _Content(
        "CAB layout (rows of i, j, flow, distance)", matrices[0], matrices[1], label=label
    )


def _matrices(numbers: Floats, n: int, count: int, first: int) -> Floats | None:
    """From rows of i, j and `count` values, if they list every pair once."""
    if len(numbers) != (2 + count) * n * n:
        return None
    rows = numbers.reshape(-1, 2 + count)
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    whole = (rows[:, :2] == np.indices((n, n)).reshape(2, -1).T + first).all()
    return rows[:, 2:].T.reshape(count, n, n) if whole else None


def _count(head: Floats, source: str) -> int:
    if not head[0].is_integer():
        raise InputError(f"line 1: the node count is missing; found {head[0]:g}", source)
    check_size(int(head[0]), source)
    return int(head[0])


def _labelled(text: str, source: str) -> _Content | None:
    """Perhaps the count, then flows and distances in either order, each under its name."""
    labels = list(islice(_LABEL.finditer(text), 3))
    roles = [next(filter(None, _roles(label[0])), None) for label in labels]
    if len(labels) != 2 or set(roles) != set(_WORDS):
        return None
    head = numbers_in(text[: labels[0].start()], source)
    n = _count(head, source) if len(head) else _size(text[labels[0].end() : labels[1].start()])
    found = {}
    for role, label, end in zip(roles, labels, (labels[1].start(), len(text)), strict=True):
        line = text.count("\n", 0, label.end())
        numbers = numbers_in(text[label.end() : end], source, line)
        matrix = (
            numbers if len(numbers) == n * n else _matrices(numbers, n, 1, int(numbers[:1].any()))
        )
        if matrix is None:
            cause = f"expected a {n} × {n} matrix, or a row 'i j {role}' for every pair"
            raise InputError(f"line {line + 1}: {cause}", source)
        found[role] = matrix.reshape(n, n)
    return _Content(
        "CAB layout (labelled flows and distances)",
        found["flow"],
        found["distance"],
        parameters=_first_line(head, source) if len(head) else {},
        label=labels[roles.index("distance")][0],
    )


def _size(block: str) -> int:
    """Of a matrix, or of rows 'i j value'. Only one of the two has a square number of numbers."""
    count = len(block.split())
    return math.isqrt(count if math.isqrt(count) ** 2 == count else count // 3)


def _first_line(head: Floats, source: str) -> dict[str, float]:
    """The parameters after n. Of three factors alpha is first, unless the second is lower."""
    if len(head) not in (1, 2, 3, 5):
        raise InputError(f"line 1: {len(head)} numbers, but n p alpha chi gamma are 5", source)
    names = ["p", "alpha", "chi", "gamma"]
    if len(head) == 5 and head[3] < head[2]:
        names = ["p", "chi", "alpha", "gamma"]
    return dict(zip(names, head[1:].tolist(), strict=False))


def _unlabelled(text: str, lines: list[list[str]], source: str) -> _Content:
    numbers = numbers_in(text, source)
    widths = [len(line) for line in lines]
    filled = len(re.findall(r"\S[^\n]*", text))
    if widths[0] > 1 and filled == 2 * widths[0] and len(numbers) == 2 * widths[0] ** 2:
        flow, distance = numbers.reshape(2, widths[0], -1)
        if not distance.diagonal().any():
            return _Content("CAB layout (two matrices, without the node count)", flow, distance)
    n = _count(numbers, source)
    ways = [1]
    if widths[0] in (2, 3, 5) and numbers[1].is_integer() and 1 <= numbers[1] <= n:
        # A first line of its own width holds parameters. Others may be numbers wrapped anyhow.
        ways.insert(0 if widths[1:2] != widths[:1] and widths[1:2] == widths[2:] else 1, widths[0])
    for start in ways:
        in_twos = widths[1:] == [2, 2]
        content = _body(numbers[start:], n, in_twos, filled - 1, ends_in_parameters=start < 5)
        is_read_as_ap = content and content.points is not None and not in_twos
        if is_read_as_ap or (not content and start == ways[-1]):
            _refuse_extra_lines(text, n, source)
        if content:
            content.parameters = _first_line(numbers[:start], source) | content.parameters
            return content
    count = len(numbers) - ways[0]
    ap = 2 * n + n * n + 4
    cab = 2 * n * n
    excess = count - (ap if widths[1:2] == [2] else cab)
    cause = f"the file ends after {count:,} numbers, but"
    if excess > 0:
        cause = f"{excess:,} numbers too many (fixed costs may go in --fixed-costs):"
    raise InputError(
        f"line {text.rstrip().count(chr(10)) + 1}: {cause} "
        f"{n} nodes take {ap:,} in the AP layout and {cab:,} in the CAB layout",
        source,
    )


def _refuse_extra_lines(text: str, n: int, source: str) -> None:
    """Raises InputError if the lines show two whole matrices, with further numbers beside them."""
    rows = [(at, line.split()) for at, line in enumerate(text.split("\n"), 1) if line.strip()][1:]
    for first in range(len(rows) - 2 * n + 1 if n > 2 and len(rows) > 2 * n else 0):
        block = [numbers for _, numbers in rows[first : first + 2 * n]]
        if any(len(row) != n for row in block) or any(float(block[n + i][i]) for i in range(n)):
            continue
        extra = [at for at, _ in rows[:first] or rows[first + 2 * n :]]
        place = f"lines {extra[0]} to {extra[-1]}" if extra[1:] else f"line {extra[0]}"
        cause = (
            f"these numbers stand beside two {n} × {n} matrices, and have no place in the CAB "
            "layout. Take them out, and give them as --fixed-costs, --capacities or --alpha"
        )
        raise InputError(cause, source, place)


def _body(
    numbers: Floats, n: int, in_twos: bool, lines: int, ends_in_parameters: bool
) -> _Content | None:
    """The layout that has this many numbers. `in_twos` is whether its first lines hold two each."""
    after = len(numbers) - 2 * n - n * n
    two_matrices = len(numbers) == 2 * n * n
    if two_matrices and in_twos and lines == n * n:
        return _Content(
            "CAB layout (a row of flow and distance for each pair)",
            *numbers.reshape(n, n, 2).transpose(2, 0, 1),
        )
    tail = 4 if ends_in_parameters else 0
    is_ap = after - tail in (0, n, 2 * n) or (after == 0 and in_twos)
    if two_matrices and not (is_ap and in_twos and n > 2):
        return _Content("CAB layout (flow and distance matrices)", *numbers.reshape(2, n, n))
    if len(numbers) == 2 * n and in_twos:
        return _Content("points without flows", np.zeros((n, n)), points=numbers.reshape(n, 2))
    if not is_ap:
        return None
    points, flow, parameters, appended = np.split(numbers, np.cumsum([2 * n, n * n, tail]))
    return _Content(
        "AP layout",
        flow.reshape(n, n),
        points=points.reshape(n, 2),
        parameters=dict(zip(("p", "chi", "alpha", "gamma"), parameters.tolist(), strict=False)),
        appended=appended.reshape(-1, n),
    )


def _instance(content: _Content, source: str, unit: str | None, scale: float | None) -> Instance:
    n = len(content.flow)
    stated = content.parameters
    points = content.points
    if "p" in stated and not (stated["p"].is_integer() and 1 <= stated["p"] <= n):
        raise InputError(
            f"the file's p is {stated['p']:g}, not a whole number from 1 to {n}", source
        )
    if points is not None and not (np.abs(points) < 1e30).all():
        raise InputError("a coordinate is not a finite number", source)
    has_flows = points is None or content.layout == "AP layout"
    defaults = {"model": "median" if has_flows else "center", "chi": 1.0, "gamma": 1.0} | stated
    named = next(iter(units.units_in(content.label or "") & set(units.KM)), None)
    factor = units.factor(named, unit, scale)
    why = "as asked"
    if unit is None and scale is None:
        why = f"from {units.NAMES[named]} to km" if named else "as they are written"
        if points is not None and has_flows:
            # CAB's data circulate in this layout too, in miles and with CAB's factors.
            is_cab = defaults["chi"] == defaults["gamma"] == 1 and np.ptp(points) < 10_000
            factor, kind = (1.0, "CAB") if is_cab else (0.001, "AP")
            why = f"which is a guess: the file gives no scale, and {kind} data take this one"
    kind = "" if points is None else "Euclidean "
    notes = [f"{content.layout}; distances are {kind}× {factor:g}, {why} (see --distance-scale)"]
    if stated:
        notes.append(
            "the file gives " + ", ".join(f"{name}={value:g}" for name, value in stated.items())
        )
    notes.append(
        "its factors are for the classic models"
        if "chi" in stated
        else "chi=gamma=1 for the classic models"
    )
    notes[1:] = ["; ".join(notes[1:])]
    if len(content.appended):
        last = ", and the last as capacities" if len(content.appended) > 1 else ""
        notes.append(f"the next {n} numbers are taken as fixed costs{last}")
    distance = content.distance if points is None else plane_distances(points)
    assert distance is not None
    warnings = []
    if content.label is None and _is_metric(content.flow) and not _is_metric(distance):
        warnings.append(
            f"{source}: the flows look like distances, and the distances do not. If they are the "
            "wrong way round, name them in a line above: 'distances' and 'flows', "
            "or 'i j distance flow'"
        )
    instance = Instance(
        nodes=tuple(str(i + 1) for i in range(n)),
        distance=distance * factor,
        flow=content.flow,
        fixed_cost=content.appended[0] if len(content.appended) else np.empty(0),
        coordinates=None if points is None else points * factor,
        defaults=defaults,
        notes=tuple(notes),
        source=source,
        warnings=tuple(warnings),
    )
    return with_capacities(instance, content.appended[1]) if len(content.appended) > 1 else instance


def _is_metric(matrix: Floats) -> bool:
    """Whether a matrix is nearly symmetric, with hardly a shortcut among its first nodes."""
    part = matrix[:60, :60]
    if not np.isfinite(part).all() or not part.any():
        return False
    shortest = (part[:, :, None] + part[None]).min(axis=1)
    return bool(
        np.isclose(part, part.T, rtol=0.1).mean() > 0.9 and (part <= 1.1 * shortest).mean() > 0.9
    )
