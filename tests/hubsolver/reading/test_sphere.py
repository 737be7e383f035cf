"""Distances are the same on every processor."""

import os
import subprocess
import sys

import numpy as np
import pytest

from hubsolver import read
from hubsolver.reading.sphere import EARTH_RADIUS_KM, great_circle
from tests.processes import ROOT

BRAZIL = ROOT / "examples/brazil"


def test_great_circles_agree_with_the_haversine_formula():
    points = np.random.default_rng(0).uniform([-360, -90], [360, 90], (300, 2))
    longitude, latitude = np.radians(points).T[:, :, None]
    across = np.cos(latitude) * np.cos(latitude.T) * np.sin((longitude - longitude.T) / 2) ** 2
    haversine = np.sin((latitude - latitude.T) / 2) ** 2 + across
    expected = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine))
    assert great_circle(points) == pytest.approx(expected, rel=1e-12)
    far = great_circle(np.array([[10.0, 0], [-170, 0], [0, 90], [10.00001, 0]]))[0, 1:]
    assert far / EARTH_RADIUS_KM == pytest.approx(np.radians([180, 90, 1e-5]), rel=1e-8)


@pytest.mark.system
def test_an_instance_has_one_digest_whatever_the_processor():
    """The digest stands here, so that any machine that computes another fails."""
    plain = {"NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"}
    script = f"import hubsolver; print(hubsolver.read({str(BRAZIL)!r}).digest)"
    other = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | plain, capture_output=True, text=True
    )
    assert other.stdout.strip() == read(BRAZIL).digest == "71db23238c5f7900fd32e3a1"
