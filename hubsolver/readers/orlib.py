"""The layouts of the AP and CAB benchmark files, and their files of fixed costs."""

import re
from pathlib import Path

import numpy as np

from hubsolver.errors import InputError
from hubsolver.instance import Floats, Instance, check_size, plane_distances
from hubsolver.text import read_text

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR_ROW = re.compile(rf"^[ \t]*1[ \t]+1[ \t]+{_NUMBER}[ \t]+{_NUMBER}[ \t]*$", re.MULTILINE)
_CAB_DEFAULTS = {"model": "median", "chi": 1.0, "gamma": 1.0}


def read_benchmark(text: str, source: str, scale: float | None) -> Instance:
    """Recognises a layout by its content. `scale` replaces the layout's own distance scale."""
    head = text.split(maxsplit=1)
    first_line = text.lstrip().partition("\n")[0].split()
    if len(first_line) != 1 and (rows := _PAIR_ROW.search(text[:100_000])):
        return _pairs(text, rows.start(), source, scale)
    if not head or not re.fullmatch(r"[0-9]{1,9}", head[0]):
        raise InputError(
            f"{source}: line 1: not an instance in JSON, AP or CAB layout. For tables, name their "
            "folder, or give this file as --nodes, --flows or --distances"
        )
    n = int(head[0])
    check_size(n, source)
    numbers = _numbers(text, source)[1:]
    ap, cab = 2 * n + n * n + 4, 2 * n * n
    if len(numbers) == ap:
        return _ap(numbers, n, source, scale)
    if len(numbers) == cab:
        flow, distance = numbers.reshape(2, n, n)
        return _cab(flow, distance, "CAB layout (flow and distance matrices)", source, scale)
    raise InputError(
        f"{source}: line {text.rstrip().count(chr(10)) + 1}: the file ends after {len(numbers):,} "
        f"numbers, but {n} nodes take {ap:,} in the AP layout and {cab:,} in the CAB layout"
    )


def read_fixed_costs(path: Path) -> Floats:
    """One cost for each node, in the nodes' order, separated by spaces or line ends."""
    return _numbers(read_text(path), str(path))


def _numbers(text: str, source: str, lines_before: int = 0) -> Floats:
    try:
        return np.array(text.split(), dtype=np.float64)
    except ValueError:
        bad = next(w for w in re.finditer(r"\S+", text) if not re.fullmatch(_NUMBER, w[0]))
        line = lines_before + text.count("\n", 0, bad.start()) + 1
        raise InputError(f"{source}: line {line}: {bad[0][:40]!r} is not a number") from None


def _names(n: int) -> tuple[str, ...]:
    return tuple(str(i + 1) for i in range(n))


def _ap(numbers: Floats, n: int, source: str, scale: float | None) -> Instance:
    points, flow = numbers[: 2 * n].reshape(n, 2), numbers[2 * n : -4].reshape(n, n)
    p, chi, alpha, gamma = numbers[-4:].tolist()
    if not (p.is_integer() and 1 <= p <= n):
        raise InputError(f"{source}: after the flows: p is {p:g}, not a whole number from 1 to {n}")
    if not (np.abs(points) < 1e30).all():
        raise InputError(f"{source}: a coordinate is not a finite number")
    why = "as asked"
    if scale is None:
        # CAB's data circulate in this layout too, in miles and with CAB's factors.
        is_cab = chi == gamma == 1 and np.ptp(points) < 10_000
        scale, why = (1.0, "as for CAB data") if is_cab else (0.001, "as for AP data")
    return Instance(
        nodes=_names(n),
        distance=plane_distances(points) * scale,
        flow=flow,
        coordinates=points * scale,
        defaults={"model": "median", "p": int(p), "chi": chi, "alpha": alpha, "gamma": gamma},
        notes=(
            f"AP layout; distances are Euclidean × {scale:g}, {why} (see --distance-scale)",
            f"the file gives p={p:g}, and chi={chi:g}, alpha={alpha:g}, gamma={gamma:g} for the "
            "classic models",
        ),
        source=source,
    )


def _pairs(text: str, start: int, source: str, scale: float | None) -> Instance:
    skipped = text.count("\n", 0, start)
    numbers = _numbers(text[start:].rstrip().removesuffix(";"), source, skipped)
    rows = numbers[: len(numbers) // 4 * 4].reshape(-1, 4)
    n = round(len(rows) ** 0.5)
    expected = np.indices((n, n)).reshape(2, -1).T + 1
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    if len(numbers) != 4 * n * n or (rows[:, :2] != expected).any():
        raise InputError(
            f"{source}: lines {skipped + 1} to {skipped + len(rows)}: rows 'i j flow distance' "
            "must list every pair of nodes 1 to n once; is the file cut off?"
        )
    flow, distance = rows[:, 2:].T.reshape(2, n, n)
    return _cab(flow, distance, "CAB layout (rows of i, j, flow, distance)", source, scale)


def _cab(flow: Floats, distance: Floats, layout: str, source: str, scale: float | None) -> Instance:
    scale = 1.0 if scale is None else scale
    notes = (f"{layout}; distances × {scale:g}; chi=gamma=1 for the classic models",)
    names = _names(len(flow))
    return Instance(
        names, distance * scale, flow, defaults=_CAB_DEFAULTS, notes=notes, source=source
    )
