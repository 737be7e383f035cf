"""Random instances, and random draws of an instance's demand."""

from dataclasses import replace

import numpy as np

from hubsolver.core.errors import InputError
from hubsolver.core.instance import Instance, check_size, plane_distances

PLANE_KM = 2000.0
GENERATED = {"model": "fuzzy"}  # The defaults of such an instance.


def generate(size: int, seed: int = 0) -> Instance:
    """A random instance in the manner of the paper's.

    Points are uniform on a plane 2,000 km wide, flows uniform from 1 to 10, and time sensitivities
    from -2 to 2. Fixed costs grow with the size, as the saving from one more hub does.

    Args:
        size: The number of nodes.
        seed: The same size and seed always give the same instance.

    Example:
        >>> hubsolver.generate(3, seed=1).nodes
        ('1', '2', '3')
    """
    check_size(size, "size")
    if seed < 0:
        raise InputError(f"seed must be 0 or more, not {seed}")
    rng = np.random.default_rng([size, seed])
    points = rng.uniform(0, PLANE_KM, (size, 2)).round(1)
    flow = rng.uniform(1, 10, (size, size)).round(2)
    np.fill_diagonal(flow, 0)
    return Instance(
        nodes=tuple(str(i + 1) for i in range(size)),
        distance=plane_distances(points).round(1),
        flow=flow,
        fixed_cost=(rng.uniform(0.75, 1.25, size) * 170 * size).round(),
        time_sensitivity=rng.uniform(-2, 2, size).round(3),
        choice_constant=np.zeros(size),
        coordinates=points,
        defaults=GENERATED,
        source=f"generated (size {size}, seed {seed})",
    )


def demand_draw(instance: Instance, spread: float, seed: int) -> Instance:
    """The instance with each flow multiplied by a factor of its origin and one of its destination.

    Every node's factor is drawn from the triangle (1 - spread, 1, 1 + spread).
    """
    factors = 1 + spread * np.random.default_rng(seed).triangular(-1, 0, 1, instance.n)
    return replace(instance, flow=instance.flow * np.outer(factors, factors))
