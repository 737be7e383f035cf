"""Local search on a large network: samples of the flows lead, and all the flows decide."""

from collections.abc import Sequence
from random import Random

from hubsolver.core.solution import Hubs, Solution
from hubsolver.models.multiple.descent import Descent, SwapEvaluator
from hubsolver.models.state import SearchState, Stop

LOOKS = 2  # The first descents, which try all sites. Later ones try the pool.
POOL = 5  # For each hub, the sites that join the pool after a look at all sites.
POLISHED = 6  # The best networks, which get a descent on the fine sample.
SHORTLIST = 2  # For each hub, the sites of that descent.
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
    def __init__(self, sample: SwapEvaluator, search: SearchState, rng: Random) -> None:
        self.estimates = _Estimates(search)
        super().__init__(sample, self.estimates, rng)

    def start_at(self, hubs: Hubs) -> None:
        self.estimates.latest = hubs
        self._evaluator.evaluate(self.estimates, hubs)

    def promising(self, hubs: Hubs, sites: Sequence[int], for_each_hub: int) -> list[int]:
        """The hubs, and the sites whose best moves this sample likes most."""
        return [*hubs, *self.ranked(hubs, sites)[: for_each_hub * max(len(hubs) + 1, FEWEST)]]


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
        self._looks = 0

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
        coarse.start_at(hubs)
        if self._looks == LOOKS:
            return coarse.among(hubs, self._rng.sample(sorted(self._pool), len(self._pool)))
        self._looks += 1
        hubs = coarse(hubs)
        self._pool.update(coarse.promising(hubs, self._sites, POOL))
        return hubs

    def conclude(self) -> None:
        """Improves the best networks on the fine sample, and the best of those on all flows."""
        state = self._state
        coarse = self._coarse
        leaders = sorted(state.costs, key=state.costs.__getitem__)[:POLISHED]
        pool = sorted({*coarse.promising(leaders[0], self._sites, POOL)}.union(*leaders))
        for hubs in leaders:
            self._fine.start_at(hubs)
            self._evaluator.evaluate(
                state, self._fine.among(hubs, coarse.promising(hubs, pool, SHORTLIST))
            )
        tried: set[Hubs] = set()
        while (hubs := state.best.hubs) not in tried:
            tried.add(hubs)
            sites = coarse.promising(hubs, self._sites, POOL)
            self._exact.among(hubs, self._fine.promising(hubs, sites, 1))
