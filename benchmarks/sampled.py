"""What sampling the flows of a large instance saves in time, and what it changes in cost."""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.measuring import DATA, sized
from hubsolver import Problem, generate, read, solve
from hubsolver.models.decentralized import sample


class Solved(NamedTuple):
    cpu_seconds: float
    cost: float


def _solved(instance, sampled_from):
    problem = Problem(instance, model="fuzzy", p=20)
    with patch.object(sample, "LARGE", sampled_from):
        start = time.process_time()
        cost = solve(problem, threads=1).cost
        return Solved(time.process_time() - start, cost)


def _load_kernels():
    _solved(generate(40), sampled_from=0)


def _summary(with_sampling, without):
    seconds, costs = np.transpose(with_sampling)
    full_seconds, full_costs = np.transpose(without)
    changes = 100 * (costs / full_costs - 1)
    return (
        f"{seconds.mean():.1f} s against {full_seconds.mean():.1f} s, "
        f"{full_seconds.mean() / seconds.mean():.1f} times faster; "
        f"cost {changes.mean():+.4f}% on average, {changes.max():+.4f}% at worst"
    )


def sampling():
    """default fuzzy solves with p = 20, against the same solves without sampling"""
    counts = sized({2000: 1, 1000: 5, 500: 5}, {40: 1})
    families = {f"n={n}": [generate(n, seed) for seed in range(counts[n])] for n in counts}
    for file in sized(["real/USA423data.zip"], []):
        families["USA423"] = [read(DATA / file)]
    with ProcessPoolExecutor(initializer=_load_kernels) as pool:
        # The longest solves start first, so that all processors stay busy until the end.
        started = {
            name: [
                pool.map(_solved, instances, [sampled_from] * len(instances))
                for sampled_from in (math.inf, sample.LARGE)
            ]
            for name, instances in families.items()
        }
        for name, (without, with_sampling) in started.items():
            yield f"{name}: {_summary(list(with_sampling), list(without))}"
