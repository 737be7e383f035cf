"""A cover: every node with flow needs a hub within so many km, both ways."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hubsolver.core.errors import Impossible
from hubsolver.core.instance import Floats
from hubsolver.core.problem import Problem
from hubsolver.core.solution import Hubs

NODES = 20_000  # Of HiGHS's search for the fewest hubs,
SECONDS = 60  # and its time. Past either, the number is known only within bounds.
REMEMBERED = 64


class Fewest(NamedTuple):
    hubs: Hubs  # They cover, with the existing ones.
    at_least: int  # No fewer can.


_known: dict[tuple[object, ...], Fewest] = {}


class Cover:
    """`lack[hub, node]` is 0 if the hub covers the node, and else 1 to 2, by the km."""

    def __init__(self, problem: Problem) -> None:
        assert problem.cover is not None
        self._problem = problem
        self._limit = problem.cover
        instance = problem.instance
        self._km = np.maximum(instance.distance, instance.distance.T)
        self._has_flow = instance.flow.any(axis=0) | instance.flow.any(axis=1)
        is_far = (self._km > self._limit) & self._has_flow
        self.lack = is_far * (1 + self._km / (self._km.max() or 1))

    def _lacks(self, hubs: Sequence[int]) -> Floats:
        """[node] with these hubs and the existing ones."""
        return self.lack[[*self._problem.frozen, *hubs]].min(axis=0, initial=2) * self._has_flow

    def lacking(self, hubs: Sequence[int]) -> float:
        """0 if these new hubs cover, and otherwise at least 1 for each node that they leave out."""
        return float(self._lacks(hubs).sum())

    def lacking_each(self, hub_sets: np.ndarray) -> Floats:
        lacks = np.tile(self._lacks(()), (len(hub_sets), 1))
        for hubs in hub_sets.T:
            np.minimum(lacks, self.lack[hubs], out=lacks)
        return lacks.sum(axis=1)

    def without_each(self, hubs: Hubs) -> Floats:
        """[closed, node] the lacks with each of the hubs closed, and last with none."""
        return np.array([self._lacks(hubs[:k] + hubs[k + 1 :]) for k in range(len(hubs) + 1)])

    def lacking_with(self, nodes: Sequence[int] | np.ndarray, without_each: Floats) -> Floats:
        """[opened, closed]"""
        return np.array([np.minimum(without_each, self.lack[node]).sum(axis=1) for node in nodes])

    def needs(self, sites: np.ndarray) -> list[tuple[int, ...]]:
        """Sets of places in `sites`, of which any network has one each."""
        rows = (self.lack[sites] == 0).T[self._has_flow]
        return list(dict.fromkeys(tuple(np.flatnonzero(row).tolist()) for row in rows))

    def left_out(self, hubs: Hubs) -> str | None:
        """In words, the node that is furthest beyond the cover."""
        if not self.lacking(hubs):
            return None
        node = int(self._lacks(hubs).argmax())
        km = self._km[[*self._problem.frozen, *hubs], node].min(initial=math.inf)
        return self._too_far(node, km, "the nearest hub")

    def broken_by(self, allocation: np.ndarray) -> str | None:
        lacks = self.lack[allocation, np.arange(len(allocation))]
        node = int(lacks.argmax())
        return (
            self._too_far(node, self._km[allocation[node], node], "its hub")
            if lacks.any()
            else None
        )

    def _too_far(self, node: int, km: float, hub: str) -> str:
        name = self._problem.instance.nodes[node]
        where = f"is {km:,.6g} km from {hub}" if km < math.inf else "has no hub"
        return f"{name!r} {where}, but the cover is {self._limit:g} km"

    def check_problem(self) -> None:
        """Raises Impossible if so few hubs cannot cover."""
        problem = self._problem
        sites = list(problem.candidates)
        opening = f"a cover of {self._limit:g} km cannot be met"
        if self.lacking(sites):
            node = int(self._lacks(sites).argmax())
            raise Impossible(
                f"{opening} by any number of hubs: {problem.instance.nodes[node]!r} is "
                f"{self._km[[*problem.frozen, *sites], node].min():,.6g} km from the nearest site",
                problem.instance.source,
            )
        if not isinstance(problem.p, int) or len(self._greedy()) <= problem.p:
            return
        fewest = self._fewest()
        if fewest.at_least <= problem.p:
            return
        counts = dict.fromkeys(map(str, (fewest.at_least, len(fewest.hubs))))
        choices = np.where(self._lacks(()) > 0, (self.lack[sites] == 0).sum(axis=0), math.inf)
        node = int(choices.argmin())
        raise Impossible(
            f"{opening} with p={problem.p}: it takes at least {' to '.join(counts)} "
            f"{'new ' if problem.frozen else ''}hubs. {problem.instance.nodes[node]!r} is hard to "
            f"reach: only {choices[node]:.0f} of the sites would cover it",
            problem.instance.source,
        )

    def start(self) -> Hubs | None:
        """Hubs that cover, of the number wanted. None if none are known."""
        p = self._problem.p
        hubs = list(self._greedy())
        if isinstance(p, int) and len(hubs) > p:
            hubs = list(self._fewest().hubs)
        wanted = p if isinstance(p, int) else max(len(hubs), self._problem.needs_new_hub)
        spare = [site for site in self._problem.candidates if site not in hubs]
        return tuple(sorted(hubs + spare[: wanted - len(hubs)])) if len(hubs) <= wanted else None

    def _matrix(self) -> np.ndarray:
        """[site, node] for the nodes that no existing hub covers."""
        return self.lack[list(self._problem.candidates)][:, self._lacks(()) > 0] == 0

    def _greedy(self) -> Hubs:
        covers = self._matrix()
        hubs = []
        while covers.size:
            best = covers.sum(axis=1).argmax()
            hubs.append(self._problem.candidates[best])
            covers = covers[:, ~covers[best]]
        return tuple(hubs)

    def _fewest(self) -> Fewest:
        key = self._problem.instance.digest, self._problem.frozen, self._limit
        if key not in _known:
            if len(_known) >= REMEMBERED:
                _known.clear()
            chosen, bound = _set_cover(self._matrix())
            hubs = tuple(self._problem.candidates[site] for site in chosen)
            _known[key] = Fewest(min(hubs or self._greedy(), self._greedy(), key=len), bound)
        return _known[key]


def cover_of(problem: Problem) -> Cover | None:
    return None if problem.cover is None else Cover(problem)


def _set_cover(covers: np.ndarray) -> tuple[list[int], int]:
    """The fewest rows found that have every column, and a lower bound on their number."""
    import highspy

    sites = len(covers)
    nodes, columns = np.nonzero(covers.T)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_max_nodes", NODES)
    highs.setOptionValue("time_limit", float(SECONDS))
    every = np.arange(sites, dtype=np.int32)
    highs.addVars(sites, np.zeros(sites), np.ones(sites))
    highs.changeColsCost(sites, every, np.ones(sites))
    highs.changeColsIntegrality(sites, every, np.ones(sites, dtype=np.uint8))
    rows = covers.shape[1]
    starts = nodes.searchsorted(np.arange(rows)).astype(np.int32)
    entries = len(columns), starts, columns.astype(np.int32), np.ones(len(columns))
    highs.addRows(rows, np.ones(rows), np.full(rows, np.inf), *entries)
    highs.run()
    chosen = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
    bound = math.ceil(max(highs.getInfo().mip_dual_bound, 0) - 1e-6)
    return chosen.tolist() if covers[chosen].any(axis=0).all() else [], bound
