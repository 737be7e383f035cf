"""Local search on a large network: samples of the flows lead, and all the flows decide."""

import math
from collections.abc import Iterator, Sequence
from random import Random

from hubsolver.core.solution import Hubs, Solution
from hubsolver.models.multiple.descent import Descent, SwapEvaluator, after_move
from hubsolver.models.state import SearchState, Stop, improves

# The first descents try all sites, and later ones only the pool. There are so many of the first at
# least, and more if so many sites in all allow it.
LOOKS = 2
LOOKED_AT = 2000
POOL = 5  # For each hub, the sites that join the pool after a look at all sites.
POLISHED = 6  # The best networks, which get a descent on the fine sample.
SHORTLIST = 2  # For each hub, the sites of that descent.
COMPARED = 8  # Making a move takes as long as trying so many sites, so it is the best of so many.
FEWEST = 20  # Smaller networks get the lists of so many hubs.


class _Estimates(SearchState):
    """Keeps the sample's costs apart, and counts their work as the search's."""

    def __init__(self, search: SearchState) -> None:
        super().__init__()
        self._search = search
        self.latest: Hubs = ()

    def record(self, solution: Solution, cost: float) -> None:
        self.costs[solution.hubs] = cost
        self.latest = solution.hubs

    def spend(self, evaluations: int, work: float, even_without_answer: bool = False) -> None:
        self._search.spend(evaluations, work)


class _OnSample(Descent):
    """A descent that tries first the sites that did best when they were last tried."""

    smallest_batch = COMPARED

    def __init__(self, sample: SwapEvaluator, search: SearchState, rng: Random) -> None:
        self.estimates = _Estimates(search)
        super().__init__(sample, self.estimates, rng)
        self._tried: dict[Hubs, dict[int | None, float]] = {}  # The cost of each site's best move.

    def among(self, hubs: Hubs, sites: Sequence[int]) -> Hubs:
        self.estimates.latest = hubs
        self._evaluator.evaluate(self.estimates, hubs)
        return self._followed(hubs, self._steps(hubs, self._moves_for(sites)))

    def _steps(self, hubs: Hubs, nodes: list[int | None]) -> Iterator[Hubs]:
        costs = self.estimates.costs
        changes = dict.fromkeys(nodes, -math.inf)
        while True:
            now = lowest = costs[hubs]
            best = hubs
            known = self._tried.setdefault(hubs, {})
            order = sorted((node for node in changes if node not in hubs), key=changes.__getitem__)
            for place, node, index, cost in self._best_moves(hubs, order):
                known[node] = cost
                changes[node] = cost - now
                moved = after_move(hubs, node, index)
                if improves(cost := costs.get(moved, cost), lowest):
                    best, lowest = moved, cost
                if best != hubs and (place + 1) % COMPARED == 0:
                    break
            if best == hubs:
                return
            changes.update(dict.fromkeys({*hubs} - {*best}, now - lowest))
            self.estimates.record(Solution(best), lowest)
            yield (hubs := best)

    def promising(self, hubs: Hubs, sites: Sequence[int], for_each_hub: int) -> list[int]:
        """The hubs, and the sites whose best moves this sample likes most."""
        known = self._tried.setdefault(hubs, {})
        untried: list[int | None] = [site for site in sites if site not in known]
        known.update({node: cost for _, node, _, cost in self._best_moves(hubs, untried)})
        ranked = sorted((site for site in sites if site in known), key=known.__getitem__)
        return [*hubs, *ranked[: for_each_hub * max(len(hubs) + 1, FEWEST)]]


class ScreenedDescent:
    """Every cost that the search sees is of all the flows."""

    def __init__(
        self,
        evaluator: SwapEvaluator,
        coarse: SwapEvaluator,
        fine: SwapEvaluator,
        state: SearchState,
        rng: Random,
    ) -> None:
        self._evaluator = evaluator
        self._state = state
        self._coarse = _OnSample(coarse, state, rng)
        self._fine = _OnSample(fine, state, rng)
        self._exact = Descent(evaluator, state, rng)
        self._rng = rng
        self._sites = evaluator.problem.candidates
        self._pool: set[int] = set()
        self._looks_left = max(LOOKS, LOOKED_AT // max(len(self._sites), 1))

    def __call__(self, hubs: Hubs) -> Hubs:
        state = self._state
        try:
            reached = self._coarse_optimum(hubs)
        except Stop:  # The way so far is not lost.
            latest = self._coarse.estimates.latest
            state.count_answer(self._evaluator.work_to_evaluate(latest))
            state.record(Solution(latest), self._evaluator.cost(latest))
            raise
        cost = self._evaluator.evaluate(state, reached)
        return hubs if state.costs.get(hubs, cost) < cost else reached

    def _coarse_optimum(self, hubs: Hubs) -> Hubs:
        coarse = self._coarse
        if not self._looks_left:
            return coarse.among(hubs, self._rng.sample(sorted(self._pool), len(self._pool)))
        self._looks_left -= 1
        hubs = coarse.among(hubs, self._rng.sample(self._sites, len(self._sites)))
        self._pool.update(coarse.promising(hubs, self._sites, POOL))
        return hubs

    def conclude(self) -> None:
        """Improves the best networks on the fine sample, and the best of those on all flows."""
        state = self._state
        coarse = self._coarse
        leaders = sorted(state.costs, key=state.costs.__getitem__)[:POLISHED]
        pool = sorted({*coarse.promising(leaders[0], self._sites, POOL)}.union(*leaders))
        for hubs in leaders:
            self._evaluator.evaluate(
                state, self._fine.among(hubs, coarse.promising(hubs, pool, SHORTLIST))
            )
        tried: set[Hubs] = set()
        while (hubs := state.best.hubs) not in tried:
            tried.add(hubs)
            sites = coarse.promising(hubs, self._sites, POOL)
            self._exact.among(hubs, self._fine.promising(hubs, sites, 1))
