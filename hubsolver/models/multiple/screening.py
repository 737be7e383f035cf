"""Local search on a large network: a sample of the flows leads, and all the flows decide."""

from collections.abc import Sequence
from random import Random

from hubsolver.core.solution import Hubs, Solution
from hubsolver.models.multiple.descent import Descent, SwapEvaluator
from hubsolver.models.state import SearchState, Stop

POOL = 5  # For each hub, the sites that join the pool after a look at all sites.
LOOKS = 2  # The first descents, which try all sites. Later ones try the pool.
POLISHED = 6  # The best networks, which get a descent on all flows among their shortlists.
SHORTLIST = 2  # For each hub, the sites of such a list.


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
        self, evaluator: SwapEvaluator, sample: SwapEvaluator, state: SearchState, rng: Random
    ) -> None:
        self._evaluator = evaluator
        self._sample = sample
        self._state = state
        self._estimates = _Estimates(state)
        self._on_sample = Descent(sample, self._estimates, rng)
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
            self._pool.update(self._promising(hubs, self._sites, POOL))
            return hubs
        except Stop:  # The way so far is not lost.
            self._state.count_answer(self._evaluator.work_to_evaluate(estimates.latest))
            self._state.record(Solution(estimates.latest), self._evaluator.cost(estimates.latest))
            raise

    def conclude(self) -> None:
        """Leads the best network to a local optimum on all flows, the likeliest sites first."""
        state = self._state
        leaders = sorted(state.costs, key=state.costs.__getitem__)[:POLISHED]
        sites = self._promising(leaders[0], self._sites, len(self._sites))
        pool = sorted({*sites[: POOL * (len(leaders[0]) + 1)]}.union(*leaders))
        for hubs in leaders:
            self._on_all.among(hubs, self._promising(hubs, pool, SHORTLIST))
        self._on_all.among(state.best.hubs, sites)

    def _promising(self, hubs: Hubs, sites: Sequence[int], for_each_hub: int) -> list[int]:
        """The hubs, and the sites whose best moves the sample likes most."""
        ranked = self._on_sample.ranked(hubs, sites)
        return [*hubs, *ranked[: for_each_hub * (len(hubs) + 1)]]
