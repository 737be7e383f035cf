"""Local search on a large network: samples of the flows lead, and all the flows decide."""

from collections.abc import Sequence
from random import Random

from hubsolver.core.solution import Hubs, Solution
from hubsolver.models.multiple.descent import Descent, SwapEvaluator
from hubsolver.models.state import SearchState, Stop

POOL = 5  # For each hub, the sites that join the pool after a look at all sites.
LOOKS = 2  # The first descents, which try all sites. Later ones try the pool.
POLISHED = 6  # The best networks, which get a descent on the fine sample within the pool.
SHORTLIST = 1  # For each hub, the sites that are tried on all flows.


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
        self._sample = coarse
        self._fine = fine
        self._state = state
        self._estimates = _Estimates(state)
        self._on_sample = Descent(coarse, self._estimates, rng)
        self._fine_estimates = _Estimates(state)
        self._on_fine = Descent(fine, self._fine_estimates, rng)
        self._on_all = Descent(evaluator, state, rng)
        self._rng = rng
        self._sites = evaluator.problem.candidates
        self._pool: set[int] = set()
        self._looks = 0

    def __call__(self, hubs: Hubs) -> Hubs:
        reached = self._sample_optimum(hubs)
        self._evaluator.evaluate(self._state, reached)
        return min(reached, hubs, key=self._state.costs.__getitem__)

    def _sample_optimum(self, hubs: Hubs) -> Hubs:
        estimates = self._estimates
        estimates.latest = hubs
        try:
            self._sample.evaluate(estimates, hubs)
            if self._looks == LOOKS:
                sites = sorted(self._pool)
                self._rng.shuffle(sites)
                return self._on_sample.among(hubs, sites)
            self._looks += 1
            hubs = self._on_sample(hubs)
            self._pool.update(_promising(self._on_sample, hubs, self._sites, POOL))
            return hubs
        except Stop:  # The way so far is not lost.
            self._state.count_answer(self._evaluator.work_to_evaluate(estimates.latest))
            self._state.record(Solution(estimates.latest), self._evaluator.cost(estimates.latest))
            raise

    def conclude(self) -> None:
        """Improves the best networks on the fine sample, and the best of those on all flows."""
        state = self._state
        leaders = sorted(state.costs, key=state.costs.__getitem__)[:POLISHED]
        pool = sorted({*self._pool_of(leaders[0])}.union(*leaders))
        for hubs in leaders:
            self._fine.evaluate(self._fine_estimates, hubs)
            sites = _promising(self._on_sample, hubs, pool, 2)
            self._evaluator.evaluate(state, self._on_fine.among(hubs, sites))
        tried: set[Hubs] = set()
        while (hubs := state.best.hubs) not in tried:
            tried.add(hubs)
            shortlist = _promising(self._on_fine, hubs, self._pool_of(hubs), SHORTLIST)
            self._on_all.among(hubs, shortlist)

    def _pool_of(self, hubs: Hubs) -> list[int]:
        return _promising(self._on_sample, hubs, self._sites, POOL)


def _promising(on: Descent, hubs: Hubs, sites: Sequence[int], for_each_hub: int) -> list[int]:
    """The hubs, and the sites whose best moves a sample likes most."""
    return [*hubs, *on.ranked(hubs, sites)[: for_each_hub * (len(hubs) + 1)]]
