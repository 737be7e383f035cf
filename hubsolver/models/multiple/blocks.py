"""Lays a problem's matrices out in the blocks of destinations that the kernels read."""

import math

import numpy as np

from hubsolver.compute.lanes import WIDTH
from hubsolver.core.instance import Floats


def memory_needed(n: int) -> int:
    """An upper bound on the bytes that solving an instance of n nodes takes."""
    return 420 * (n + WIDTH) ** 2


def neighbours_together(distance: Floats, nodes: np.ndarray) -> np.ndarray:
    """`nodes` in an order that makes each block a compact region, to be pruned as a whole."""
    if len(nodes) <= WIDTH:
        return nodes
    pole = nodes[distance[nodes[0], nodes].argmax()]
    opposite = nodes[distance[pole, nodes].argmax()]
    along = distance[pole, nodes] ** 2 - distance[opposite, nodes] ** 2
    halves = np.split(nodes[along.argsort(kind="stable")], [-(-len(nodes) // (2 * WIDTH)) * WIDTH])
    return np.concatenate([neighbours_together(distance, half) for half in halves])


def aligned(shape: tuple[int, ...], dtype: type) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def in_blocks(fields: list[tuple[Floats, float]], order: np.ndarray, dtype: type) -> np.ndarray:
    """Matrices, each with the value that pads its last block, as [block, origin, field, lane]."""
    n = len(order)
    table = aligned((-(-n // WIDTH), n, len(fields), WIDTH), dtype)
    for field, (matrix, filler) in enumerate(fields):
        padded: np.ndarray = np.full((n, len(table) * WIDTH), filler, dtype=dtype)
        padded[:, :n] = matrix[order][:, order]
        table[:, :, field] = padded.reshape(n, -1, WIDTH).swapaxes(0, 1)
    return table
