"""Searches for the hubs whose worst regret over the draws of the demand is least."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from hubsolver import InputError, Instance, Network, Problem
from hubsolver.core.errors import NoneFound
from hubsolver.core.fleet_plan import cost_without_hubs
from hubsolver.core.service import cost_with_flows
from hubsolver.models.evaluator import Evaluator, evaluator_of
from sweep.engine.record import Record
from sweep.planning.question import Candidate, Draws, deciding_cost

Hubs = tuple[int, ...]  # The new ones' positions.

EFFORT = 4e7  # About a second's worth of pairs, times hubs and draws.
ALLOCATING = 100  # How much longer a hub set takes where its nodes must be allocated.
FLEET = 10  # Likewise, where its vehicles must be counted.
FEWEST = 10  # hub sets


class Regrets:
    """Evaluates hub sets at the demand as given, and in every draw."""

    def __init__(self, problem: Problem, draws: list[Instance]) -> None:
        self._problem = problem
        self._draws = draws
        self._evaluator = evaluator_of(problem)
        # Under a built-in model without an allocation, routes stay as they are in every draw.
        is_rerouted = problem.allocates or problem.functions
        self._problems = [
            Problem.on(each, problem) for each in draws if is_rerouted or problem.fleet
        ]
        self._evaluators = list(map(evaluator_of, self._problems)) if is_rerouted else []
        self._found: dict[Hubs, Candidate] = {}

    def evaluate(self, hubs: Hubs) -> Candidate:
        network = _network(self._evaluator, hubs)
        costs: list[float | None] = [None] * len(self._draws)
        if self._evaluators:
            networks = (_network(evaluator, hubs) for evaluator in self._evaluators)
            costs = [deciding_cost(each) if each else None for each in networks]
        elif network and self._problem.fleet:
            costs = [replace(network, problem=each).fleet_cost for each in self._problems]
        elif network:
            costs = [cost_with_flows(network, draw.flow) for draw in self._draws]
        names = self._problem.instance.names(sorted([*self._problem.frozen, *hubs]))
        return Candidate(names, costs, deciding_cost(network) if network else None)

    def without_hubs(self) -> Candidate:
        return Candidate(
            (), [*map(cost_without_hubs, self._problems)], cost_without_hubs(self._problem)
        )

    def positions(self, names: Iterable[str]) -> Hubs:
        indices = self._problem.instance.indices(names)
        return tuple(index for index in indices if index not in self._problem.frozen)

    def least(self, given: Record | None, bests: list[Record | None]) -> Draws | None:
        """From the searches' best at the demand as given, and in each draw.

        None if no hubs were found that can hold the demand as given.
        """
        for index, record in enumerate([*bests, given]):
            if record:
                self._take(record, index)
        starts = list(self._found)
        size = len(starts[0]) + len(self._draws)
        slowness = ALLOCATING if self._evaluators else FLEET if self._problem.fleet else 1
        effort = (self._problem.instance.n**2 + 1500) * size * slowness
        most = len(starts) + max(int(EFFORT / effort), FEWEST)
        sizes = self._sizes()
        exhaustive = sum(math.comb(len(self._problem.candidates), k) for k in sizes) <= most
        if exhaustive:
            self._try(
                (hubs for k in sizes for hubs in combinations(self._problem.candidates, k)), most
            )
        else:
            self._descend(starts, most)
        return self._of_note(exhaustive)

    def _take(self, record: Record, index: int) -> None:
        """A search's own allocation may be better than the one found here."""
        hubs = self.positions(record.hubs)
        self._try([hubs], math.inf)
        own = self._found[hubs]
        costs = [*own.costs, own.cost]
        known = costs[index]
        if known is None or (self._evaluators and deciding_cost(record) < known):
            costs[index] = deciding_cost(record)
        self._found[hubs] = replace(own, costs=costs[:-1], cost=costs[-1])

    def _sizes(self) -> range:
        problem = self._problem
        if isinstance(problem.p, int):
            return range(problem.p, problem.p + 1)
        return range(problem.needs_new_hub, len(problem.candidates) + 1)

    def _try(self, hub_sets: Iterable[Hubs], most: float) -> None:
        for hubs in hub_sets:
            if len(self._found) >= most:
                return
            if hubs not in self._found:
                self._found[hubs] = self.evaluate(hubs)

    def _descend(self, starts: list[Hubs], most: int) -> None:
        """Tries the neighbours of the leader, and when it has none left, of the other starts."""
        done: set[Hubs] = set()
        while len(self._found) < most:
            ranked = self._ranked()
            waiting = [hubs for hubs in ranked if hubs == ranked[0] or hubs in starts]
            hubs = next((each for each in waiting if each not in done), None)
            if hubs is None:
                return
            done.add(hubs)
            # Half of what is left, so that a better leader can still be followed.
            self._try(self._neighbours(hubs), (len(self._found) + most + 1) // 2)

    def _neighbours(self, hubs: Hubs) -> Iterator[Hubs]:
        """Those that move a hub the shortest way come first."""
        spokes = [site for site in self._problem.candidates if site not in hubs]
        smaller = [hubs[:k] + hubs[k + 1 :] for k in range(len(hubs))]
        if len(hubs) - 1 in self._sizes():
            yield from smaller
        distance = (
            self._problem.instance.distance[np.ix_(list(hubs), spokes)] if hubs else np.zeros(0)
        )
        for place in distance.argsort(axis=None, kind="stable").tolist():
            closed, opened = divmod(place, len(spokes))
            yield tuple(sorted((*smaller[closed], spokes[opened])))
        if len(hubs) + 1 in self._sizes():
            yield from (tuple(sorted((*hubs, site))) for site in spokes)

    def _ranked(self) -> list[Hubs]:
        """First those that hold the demand as given, then the most draws, with the least regret."""
        draws = Draws(list(self._found.values()))
        regrets = draws.regrets[:, draws.served]
        if len(self._draws) == 1:  # One draw says too little to choose by.
            regrets = regrets[:, :0]
        lacking = np.isinf(regrets).sum(axis=1)
        worst = np.where(np.isinf(regrets), 0, regrets).max(axis=1, initial=0).round(7)
        given = np.array([math.inf if c.cost is None else c.cost for c in draws.candidates])
        hub_sets = list(self._found)
        return [hub_sets[index] for index in np.lexsort([given, worst, lacking, np.isinf(given)])]

    def _of_note(self, exhaustive: bool) -> Draws | None:
        every = Draws([self._found[hubs] for hubs in self._ranked()])
        chosen = every.candidates[0]
        if chosen.cost is None:
            return None
        winners = every.costs[:, every.served].argmin(axis=0)
        kept = [chosen, every.cheapest, *(every.candidates[index] for index in sorted(winners))]
        distinct = list({each.hubs: each for each in kept}.values())
        return Draws(distinct, len(self._found), exhaustive)


def _network(evaluator: Evaluator, hubs: Hubs) -> Network | None:
    """None if the hubs cannot hold the flow."""
    with suppress(InputError, NoneFound):
        return evaluator.network(evaluator.best_with(hubs))
    return None
