"""Uncertain demand."""

from dataclasses import replace

import numpy as np

from hubsolver.core.instance import Instance


def demand_draw(instance: Instance, spread: float, seed: int) -> Instance:
    """The instance with each flow multiplied by a factor of its origin and one of its destination.

    Every node's factor is drawn from the triangle (1 - spread, 1, 1 + spread).
    """
    factors = 1 + spread * np.random.default_rng(seed).triangular(-1, 0, 1, instance.n)
    return replace(instance, flow=instance.flow * np.outer(factors, factors))
