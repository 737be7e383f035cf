"""Great-circle distances that are the same to the last bit on every processor.

An instance's digest, and so its seeds, rest on them. NumPy's sine and arcsine vary with the
processor, so these are series of +, ×, ÷ and √ alone, which IEEE 754 rounds alike everywhere.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar

import numpy as np
from numpy.polynomial.polynomial import polyval

from hubsolver.core.instance import Floats

EARTH_RADIUS_KM = 6371.0088

_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(13)]
_ARCTANGENT = [(-1) ** k / (2 * k + 1) for k in range(13)]
OTHER_FORMULA: ContextVar[Callable[[Floats], Floats] | None] = ContextVar("formula", default=None)


def great_circle(points: Floats) -> Floats:
    """In km, between rows of (longitude, latitude) in degrees."""
    if formula := OTHER_FORMULA.get():
        return formula(points)
    longitude, latitude = points.T
    radius = _sine(90 - latitude)
    axes = radius * _sine(90 - longitude), radius * _sine(longitude), _sine(latitude)
    apart = np.sqrt(sum(np.square(axis[:, None] - axis) for axis in axes))
    together = np.sqrt(sum(np.square(axis[:, None] + axis) for axis in axes))
    # Their ratio is the tangent of half the angle. Three halvings bring it into the series' range.
    tangent = apart / (together + np.sqrt(apart * apart + together * together))
    for _ in range(2):
        tangent = tangent / (1 + np.sqrt(1 + tangent * tangent))
    return 16 * EARTH_RADIUS_KM * tangent * polyval(tangent * tangent, _ARCTANGENT)


def _sine(degrees: Floats) -> Floats:
    half_turns = np.round(degrees / 180)
    x = (degrees - 180 * half_turns) * (math.pi / 180)
    return np.where(half_turns % 2, -x, x) * polyval(x * x, _SINE)
