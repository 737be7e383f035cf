"""Prices every hub set."""

import math
from decimal import Decimal
from itertools import combinations, islice

import numpy as np

from hubsolver.evaluation import network_of
from hubsolver.pricing import Hubs
from hubsolver.problem import Problem
from hubsolver.state import Ledger, Stop


def _sizes(problem: Problem) -> range:
    if isinstance(problem.p, int):
        return range(problem.p, problem.p + 1)
    return range(len(problem.candidates) + 1)


def count(problem: Problem) -> Decimal:
    return Decimal(sum(math.comb(len(problem.candidates), size) for size in _sizes(problem)))


def _seconds_a_set(problem: Problem, size: int) -> float:
    hubs, n = size + len(problem.frozen), problem.instance.n
    return 1e-6 + hubs * n * (n + 32) * (1.3e-9 if problem.decentralized else 1e-10)


def estimated_seconds(problem: Problem) -> float:
    """A rough figure from the sizes alone, so that every machine chooses the same method."""
    sizes = _sizes(problem)
    return float(count(problem)) * _seconds_a_set(problem, sizes[len(sizes) // 2])


def prove(ledger: Ledger) -> tuple[float, str]:
    """Sets whose quick price is too near the best to tell are priced again in float64."""
    pricer, problem = ledger.pricer, ledger.pricer.problem
    margin = pricer.tolerance

    def precise(hubs: Hubs) -> float:
        return network_of(problem, pricer.route_tables, hubs).cost if margin else pricer.price(hubs)

    # The start's quick price might hide a better set, so the proof begins from its precise one.
    ledger.best_cost = precise(ledger.best)
    try:
        for size in _sizes(problem):
            sets = combinations(problem.candidates, size)
            while chunk := list(islice(sets, math.ceil(0.03 / _seconds_a_set(problem, size)))):
                ledger.spend(len(chunk))
                costs = pricer.price_each(np.array(chunk, dtype=np.int64))
                near = (costs < ledger.best_cost + margin) & (costs <= costs.min() + 2 * margin)
                for index in np.flatnonzero(near):
                    ledger.record(chunk[index], precise(chunk[index]))
                    ledger.check()
    except Stop as stop:
        return 0.0, str(stop)
    return ledger.best_cost, "optimal"
