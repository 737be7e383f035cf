"""Great-circle distances that are the same to the last bit on every processor.

An instance's digest, and so its seeds, rest on them. NumPy's sine and arcsine vary with the
processor, so these are series of +, ×, ÷ and √ alone, which IEEE 754 rounds alike everywhere.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.polynomial.polynomial import polyval

from hubsolver.core.instance import Floats

EARTH_RADIUS_KM = 6371.0088

_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(13)]
_ARCTANGENT = [(-1) ** k / (2 * k + 1) for k in range(13)]
_BY_PROCESSOR = ContextVar("by processor", default=False)


def great_circle(points: Floats) -> Floats:
    """In km, between rows of (longitude, latitude) in degrees."""
    if _BY_PROCESSOR.get():
        return _by_processor(points)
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


@contextmanager
def processors_trigonometry() -> Iterator[None]:
    """Within this block distances are those of the first release, to find what it stored."""
    token = _BY_PROCESSOR.set(True)
    try:
        yield
    finally:
        _BY_PROCESSOR.reset(token)


def _by_processor(points: Floats) -> Floats:
    longitude, latitude = np.radians(points).T
    across = np.sin((longitude[:, None] - longitude) / 2) ** 2
    up = np.sin((latitude[:, None] - latitude) / 2) ** 2
    haversine = up + np.outer(np.cos(latitude), np.cos(latitude)) * across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))
