"""What a search handles: hub sets, and solutions."""

from typing import NamedTuple

import numpy as np

Hubs = tuple[int, ...]  # The positions of the new hubs, in order. Existing hubs are never listed.


class Solution(NamedTuple):
    """All that decides a network. `allocation` is for a model whose hubs do not settle the rest."""

    hubs: Hubs
    allocation: np.ndarray | None = None


def opened(hubs: Hubs, node: int) -> Hubs:
    return tuple(sorted((*hubs, node)))


def closed(hubs: Hubs, index: int) -> Hubs:
    return hubs[:index] + hubs[index + 1 :]
