"""The cheapest mix of whole containers that holds a load."""

import math
from collections.abc import Sequence

import numpy as np

from hubsolver.compute.compiler import inlined, kernel

TOLERANCE = 1e-9  # By this share a load may pass what holds it.
# The search for one load is exact for so many steps. From then on it may miss the cheapest mix by
# the share `FIRST_SLACK`, which doubles after each further `STEPS_TO_DOUBLE`.
EXACT_STEPS = 10_000
FIRST_SLACK = 1e-4
STEPS_TO_DOUBLE = 100_000
STEPS_PER_CALL = 2_000_000  # Between calls of the kernel, Python can notice Ctrl-C.


def cheapest_mixes(
    loads: np.ndarray, capacities: Sequence[float], costs: np.ndarray
) -> tuple[np.ndarray, float]:
    """[load, kind] how many to take, and the share by which any mix may exceed the cheapest.

    `costs` are [load, kind] too.
    """
    # In whole units of the capacities' common divisor, sums are exact and mixes repeat.
    # Capacities are rounded by far less than the tolerance, so that six of 10/3 hold 20.
    digit = 10.0 ** (math.floor(math.log10(min(capacities))) - 11)
    digits = [round(capacity / digit) for capacity in capacities]
    sizes = [each // math.gcd(*digits) for each in digits]
    unit = capacities[0] / sizes[0]
    periods = np.array([[best // math.gcd(best, size) for size in sizes] for best in sizes], float)
    needs = np.ceil(loads * (1 - TOLERANCE) / unit)
    counts = np.zeros(costs.shape)
    scratch = np.zeros(len(sizes))
    slacks = np.zeros(len(loads))
    tables = needs, np.array(sizes, float), np.ascontiguousarray(costs), periods
    link = 0
    while link < len(loads):
        link = _mix_from(link, *tables, scratch, counts, slacks)
    return counts, float(slacks.max(initial=0))


@kernel
def _mix_from(
    link: int,
    needs: np.ndarray,
    sizes: np.ndarray,
    costs: np.ndarray,
    periods: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
    slacks: np.ndarray,
) -> int:
    """Returns the first link that is still to be done."""
    steps = 0
    while link < len(needs) and steps < STEPS_PER_CALL:
        best = _most_economical(sizes, costs[link])
        taken, slack = _mix(
            needs[link], sizes, costs[link], best, periods[best], scratch, out[link]
        )
        slacks[link] = slack
        steps += taken
        link += 1
    return link


@inlined
def _most_economical(sizes: np.ndarray, cost: np.ndarray) -> int:
    """The kind of least cost a unit. Of equals, the largest."""
    best = 0
    for kind in range(1, len(sizes)):
        lead = cost[best] * sizes[kind] - cost[kind] * sizes[best]
        rounding = 1e-14 * cost[best] * sizes[kind]
        if lead > rounding or (lead >= -rounding and sizes[kind] > sizes[best]):
            best = kind
    return best


@inlined
def _mix(
    need: float,
    sizes: np.ndarray,
    cost: np.ndarray,
    best: int,
    period: np.ndarray,
    count: np.ndarray,
    out: np.ndarray,
) -> tuple[int, float]:
    """Counts through the other kinds like an odometer, and fills up with the `best`.

    A wheel turns over once its kind has wasted more than the cheapest mix so far, or once so many
    hold exactly as much as some of the best kind. Neither depends on the size of the load.
    Returns its steps and its slack.
    """
    rate = cost[best] / sizes[best]
    least = np.inf
    count[:] = 0
    wheel = -1
    steps = 0
    slack = 0.0
    while wheel < len(sizes):
        steps += 1
        if steps % STEPS_TO_DOUBLE == EXACT_STEPS:
            slack = max(2 * slack, FIRST_SLACK)
        held = 0.0
        paid = 0.0
        for kind in range(len(sizes)):
            held += count[kind] * sizes[kind]
            paid += count[kind] * cost[kind]
        is_spent = wheel >= 0 and (
            wheel == best
            or count[wheel] >= period[wheel]
            or held - sizes[wheel] >= need
            or (paid + rate * (need - held)) * (1 + slack) >= least * (1 - 1e-14)
        )
        if is_spent:
            count[wheel] = 0
            wheel += 1
        else:
            filling = max(np.ceil((need - held) / sizes[best]), 0.0)
            if paid + filling * cost[best] < least:
                least = paid + filling * cost[best]
                for kind in range(len(sizes)):
                    out[kind] = count[kind]
                out[best] = filling
            wheel = 0
        if wheel < len(sizes):
            count[wheel] += 1
    return steps, slack
