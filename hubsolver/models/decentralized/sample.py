"""A sample of a large network's flows, on which a search finds its way more quickly."""

import numpy as np

from hubsolver.core.instance import Floats

LARGE = 150  # nodes
# The coarse sample has so many origins for each block of destinations, and so many pairs at least.
ORIGINS = 24
PAIRS = 12_000
FINER = 4  # How many times larger the fine sample is.
GOLDEN = (5**0.5 - 1) / 2


def sampled(stakes: Floats, origins: int) -> Floats:
    """Factors for the flows, mostly 0, under which every cost is near the true one.

    The kernels evaluate an origin's flows to one block of destinations at once, so those are kept
    or dropped together. `stakes` [origin, block] is the most that they can save. They are kept in
    proportion to it, the heavy ones always, and scaled up to stand for the others. The picks are
    evenly spaced, so no origin or region is left out.
    """
    chance = _chances(stakes, origins * stakes.shape[1])
    # Neighbouring origins start far apart, and so keep different blocks.
    passed = np.arange(len(stakes))[:, None] * GOLDEN % 1 + chance.cumsum(axis=1)
    is_kept = (np.floor(passed) > np.floor(passed - chance)) | (chance == 1)
    scale = np.divide(1, chance, out=np.zeros_like(chance), where=is_kept)
    _match_sums(scale, stakes, chance < 1)
    return scale


def _chances(stakes: Floats, count: int) -> Floats:
    """In proportion to the stakes, at most 1 each, and `count` in all."""
    is_certain = np.zeros(stakes.shape, dtype=bool)
    while rest := stakes[~is_certain].sum():
        chance = np.where(is_certain, 1, stakes * (count - is_certain.sum()) / rest)
        if chance.max() <= 1:
            return chance
        is_certain = chance >= 1
    return 1.0 * is_certain


def _match_sums(scale: Floats, stakes: Floats, is_drawn: np.ndarray) -> None:
    """Adjusts `scale` until each block and each origin has its true stake, or nearly."""
    drawn = stakes * is_drawn
    for axis in (1, 0) * 3:
        found = (drawn * scale).sum(axis, keepdims=True)
        wanted = drawn.sum(axis, keepdims=True)
        factor = np.divide(wanted, found, out=np.ones_like(found), where=found > 0)
        scale *= np.where(is_drawn, factor, 1)
