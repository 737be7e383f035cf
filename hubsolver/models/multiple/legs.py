"""The cheapest partial route over two legs, for all pairs at once."""

import numpy as np

from hubsolver.compute.compiler import kernel
from hubsolver.models.multiple.routes import ORIGINS


def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """[i, j] the cheapest first[i, k] + second[k, j]."""
    cheapest = np.full((len(first), second.shape[1]), np.inf)
    first = np.ascontiguousarray(first)
    second = np.ascontiguousarray(second)
    for start in range(0, len(first), ORIGINS):
        rows = slice(start, start + ORIGINS)
        _lower(first[rows], second, cheapest[rows])
    return cheapest


def load() -> None:
    """Compiles or loads the kernel."""
    joined(np.zeros((2, 2)), np.zeros((2, 2)))


@kernel
def _lower(first: np.ndarray, second: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(first)):
        cheapest = out[i]
        for k in range(len(second)):
            leg = first[i, k]
            onward = second[k]
            for j in range(len(onward)):
                cheapest[j] = min(cheapest[j], leg + onward[j])
