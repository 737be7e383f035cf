"""Four metaheuristics for the p-hub median that take about a millisecond, to compare tuners on.

Each makes `EVALUATIONS` evaluations and returns the least cost that it has seen. A network is a
permutation of the nodes, whose first `P` are the hubs.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit

from hubsolver import generate

N = 32
P = 8
ALPHA = 0.5
EVALUATIONS = 200


class Network(NamedTuple):
    distance: np.ndarray
    flow: np.ndarray
    nearest: np.ndarray  # For each node, the others by their distance.
    seed: int
    evaluations: int = EVALUATIONS


@njit(cache=True, fastmath=True)
def cost(network, order):
    distance = network.distance
    total = 0.0
    route = np.empty(N, np.float32)
    for origin in range(N):
        route[:] = 1e30
        for last in order[:P]:
            to_last = np.float32(1e30)
            for first in order[:P]:
                to_last = min(to_last, distance[origin, first] + ALPHA * distance[first, last])
            for destination in range(N):
                through = np.float32(to_last) + distance[last, destination]
                route[destination] = min(route[destination], through)
        for destination in range(N):
            total += network.flow[origin, destination] * route[destination]
    return total


@njit(cache=True)
def moved(network, order, moves, near, reach):
    """With the chance `near`, a hub moves to one of the `reach` nodes that are nearest to it."""
    order = order.copy()
    for _ in range(moves):
        hub = np.random.randint(P)
        place = np.random.randint(P, N)
        if np.random.random() < near:
            node = network.nearest[order[hub], np.random.randint(reach)]
            place = max(np.argmax(order == node), P)
        order[hub], order[place] = order[place], order[hub]
    return order


@njit(cache=True)
def annealing(network, temperature, cooling, moves, near, reach):
    np.random.seed(network.seed)
    order = np.random.permutation(N)
    best = current = cost(network, order)
    for _ in range(network.evaluations - 1):
        tried = moved(network, order, np.random.randint(moves) + 1, near, reach)
        value = cost(network, tried)
        if value <= current * (1 - temperature * np.log(1 - np.random.random())):
            order, current = tried, value
        best = min(best, value)
        temperature *= cooling
    return best


@njit(cache=True)
def genetic(network, population, tournament, crossover, mutation, near):
    """Steady state: a child takes the place of the worst member, if it is better."""
    np.random.seed(network.seed)
    members = [np.random.permutation(N) for _ in range(population)]
    values = np.array([cost(network, member) for member in members])
    for _ in range(network.evaluations - population):
        drawn = np.random.randint(0, population, (2, tournament))
        child, other = [members[row[values[row].argmin()]] for row in drawn]
        if np.random.random() < crossover:
            keys = 2 + np.random.random(N)
            keys[child[:P]] -= 1
            keys[other[:P]] -= 1
            child = keys.argsort()
        child = moved(network, child, np.random.binomial(P, mutation), near, 5)
        value = cost(network, child)
        if value < values.max():
            members[values.argmax()] = child
            values[values.argmax()] = value
    return values.min()


@njit(cache=True)
def ant_colony(network, ants, trail_weight, flow_weight, evaporation, least_trail):
    np.random.seed(network.seed)
    trail = np.ones(N)
    appeal = network.flow.sum(axis=1) ** flow_weight
    best_order = np.arange(N)
    best = np.inf
    for ant in range(1, network.evaluations + 1):
        order = (np.random.exponential(1, N) / (trail**trail_weight * appeal)).argsort()
        value = cost(network, order)
        if value < best:
            best_order, best = order, value
        if ant % ants == 0:
            trail = np.maximum(trail * (1 - evaporation), least_trail)
            trail[best_order[:P]] += evaporation
    return best


@njit(cache=True)
def iterated_search(
    network, start, samples, move, reach, patience, kmin, kmax, accept, temperature, threshold
):
    """After `patience` failures in a row, `kmin` to `kmax` hubs of an accepted optimum move."""
    np.random.seed(network.seed)
    order = (-network.flow.sum(axis=1)).argsort()
    used = samples if start == "sample" else 1
    if start != "busiest":
        drawn = [np.random.permutation(N) for _ in range(used)]
        order = drawn[np.array([cost(network, each) for each in drawn]).argmin()]
    best = current = kept = cost(network, order)
    kept_order = order
    failures = 0
    for _ in range(network.evaluations - used):
        is_stuck = failures >= patience
        if is_stuck:
            slack = threshold if accept == "threshold" else np.inf if accept == "always" else 0.0
            if accept == "annealing":
                slack = -temperature * np.log(1 - np.random.random())
            if current <= kept * (1 + slack):
                kept_order, kept = order, current
            tried = moved(network, kept_order, np.random.randint(kmin, kmax + 1), 0.0, reach)
        else:
            tried = moved(network, order, 1, 0.9 if move == "near" else 0.0, reach)
        value = cost(network, tried)
        failures += 1
        if is_stuck or value < current:
            order, current, failures = tried, value, 0
        best = min(best, value)
    return best


@dataclass(frozen=True)
class Solver:
    """`ranges` and `forbid` are as in a study."""

    function: Callable
    defaults: dict
    ranges: dict
    forbid: list = field(default_factory=list)


SOLVERS = {
    "annealing": Solver(
        annealing,
        {"temperature": 0.1, "cooling": 0.99, "moves": 2, "near": 0.0, "reach": 10},
        {
            "temperature": {"log": [0.00001, 1.0]},
            "cooling": [0.8, 1.0],
            "moves": [1, 8],
            "near": [0.0, 1.0],
            "reach": [1, 30],
        },
    ),
    "genetic": Solver(
        genetic,
        {"population": 30, "tournament": 2, "crossover": 0.8, "mutation": 0.1, "near": 0.0},
        {
            "population": [2, 100],
            "tournament": [1, 8],
            "crossover": [0.0, 1.0],
            "mutation": {"log": [0.01, 1.0]},
            "near": [0.0, 1.0],
        },
    ),
    "ant colony": Solver(
        ant_colony,
        {
            "ants": 10,
            "trail_weight": 1.0,
            "flow_weight": 2.0,
            "evaporation": 0.1,
            "least_trail": 0.01,
        },
        {
            "ants": [1, 50],
            "trail_weight": [0.0, 5.0],
            "flow_weight": [0.0, 10.0],
            "evaporation": {"log": [0.01, 1.0]},
            "least_trail": {"log": [0.001, 0.5]},
        },
    ),
    "iterated search": Solver(
        iterated_search,
        {"start": "random", "samples": 10, "move": "any", "reach": 10, "patience": 10}
        | {"kmin": 2, "kmax": 4, "accept": "better", "temperature": 0.01, "threshold": 0.01},
        {
            "start": {"choices": ["random", "sample", "busiest"]},
            "samples": {"range": [2, 150], "when": {"start": "sample"}},
            "move": {"choices": ["any", "near"]},
            "reach": {"range": [1, 30], "when": {"move": "near"}},
            "patience": [1, 100],
            "kmin": [1, 8],
            "kmax": [1, 8],
            "accept": {"choices": ["better", "always", "annealing", "threshold"]},
            "temperature": {"log": [0.0001, 1.0], "when": {"accept": "annealing"}},
            "threshold": {"log": [0.0001, 1.0], "when": {"accept": "threshold"}},
        },
        ["kmin > kmax"],
    ),
}


@cache
def _network(number):
    """With the least cost that five long runs find."""
    instance = generate(N, number)
    distance = instance.distance.astype(np.float32)
    nearest = np.ascontiguousarray(distance.argsort(axis=1)[:, 1:])
    network = Network(distance, instance.flow.astype(np.float32), nearest, 0, 4000)
    best = min(annealing(network._replace(seed=s), 0.01, 0.999, 1, 0.5, 6) for s in range(5))
    return network._replace(evaluations=EVALUATIONS), best


def gap(name, params, instance, seed):
    """Of one run, in percent."""
    solver = SOLVERS[name]
    network, best = _network(instance)
    found = solver.function(network._replace(seed=seed % 2**32), **solver.defaults | params)
    return 100 * (found / best - 1)
