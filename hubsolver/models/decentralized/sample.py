"""A sample of a large network's flows, on which a search finds its way more quickly."""

import numpy as np

from hubsolver.compute.lanes import WIDTH
from hubsolver.core.instance import Floats

LARGE = 400  # nodes
ORIGINS = 32  # Those that a block of destinations keeps, on average.
GOLDEN = (5**0.5 - 1) / 2


def sampled(flow: Floats, stake: Floats, order: np.ndarray) -> Floats:
    """Flows whose every cost is near that of `flow`. `stake` is the most that a pair can save.

    The kernels evaluate an origin's flows to one block of destinations at once, so those are kept
    or dropped together. They are kept in proportion to their stake, the heavy ones always, and
    scaled up to stand for the others. The picks are evenly spaced, so no origin or region is left
    out.
    """
    n = len(order)
    in_order = np.ix_(order, order)
    stakes = np.add.reduceat(stake[in_order], np.arange(0, n, WIDTH), axis=1)
    chance = _chances(stakes, ORIGINS * stakes.shape[1])
    # Neighbouring origins start far apart, and so keep different blocks.
    passed = np.arange(n)[:, None] * GOLDEN % 1 + chance.cumsum(axis=1)
    is_kept = (np.floor(passed) > np.floor(passed - chance)) | (chance == 1)
    scale = np.divide(1, chance, out=np.zeros_like(chance), where=is_kept)
    _match_sums(scale, stakes, chance < 1)
    sample = np.empty_like(flow)
    sample[in_order] = flow[in_order] * scale.repeat(WIDTH, axis=1)[:, :n]
    return sample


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
    for axis in (0, 1) * 3:
        found = (drawn * scale).sum(axis, keepdims=True)
        wanted = drawn.sum(axis, keepdims=True)
        factor = np.divide(wanted, found, out=np.ones_like(found), where=found > 0)
        scale *= np.where(is_drawn, factor, 1)
