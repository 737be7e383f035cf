"""What sampling the flows of a large instance saves in time, and what it changes in cost."""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from numba import njit

from benchmarks.measuring import DATA, seconds, sized
from hubsolver import Problem, Settings, generate, read, solve
from hubsolver.compute.lanes import WIDTH, load, store
from hubsolver.models.decentralized import sample, shares
from hubsolver.models.evaluator import evaluator_of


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
    times, costs = np.transpose(with_sampling)
    full_seconds, full_costs = np.transpose(without)
    changes = 100 * (costs / full_costs - 1)
    return (
        f"{times.mean():.1f} s against {full_seconds.mean():.1f} s, "
        f"{full_seconds.mean() / times.mean():.1f} times faster; "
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


@njit
def _price_routes(tables, vectors, out, repeats):
    """Nothing but the arithmetic of a route's saving, on vectors that stay in the first cache."""
    for _ in range(repeats):
        for at in range(len(vectors)):
            route = shares.load_partial(vectors, at)
            store(out, (at,), shares.saving(tables, load(vectors, (at, 0)), route[1:], route))


def site():
    """one site's swaps with p = 20, against the arithmetic of one route for each pair in reach"""
    problem = Problem(generate(sized(1000, 40)), p=20)
    evaluator = evaluator_of(problem)
    hubs = tuple(problem.instance.indices(solve(problem, Settings(iterations=1)).hubs))
    sites = [node for node in range(problem.instance.n) if node not in hubs][:40]
    vectors = np.random.default_rng(0).random((64, 4, WIDTH), dtype=np.float32)
    arguments = evaluator._kernels._tables, vectors, np.zeros((64, WIDTH), np.int32), 1000
    per_pair = seconds(lambda: _price_routes(*arguments), 5) / (1000 * 64 * WIDTH)
    tables = evaluator.route_tables
    is_near = np.isfinite(tables.deliver[sites])
    pairs = np.mean([(tables.routable & (near[:, None] | near)).sum() for near in is_near])
    names = "all flows", "the coarse sample", "the fine sample"
    for name, each in zip(names, (evaluator, *evaluator._samples), strict=True):
        taken = seconds(partial(each.neighbours, hubs, sites), 4) / len(sites)
        yield f"on {name}: {taken * 1e6:,.0f} µs"
    yield f"one route for each of the {pairs:,.0f} pairs in reach: {pairs * per_pair * 1e6:,.0f} µs"
