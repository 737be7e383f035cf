"""`solve`: one search, from problem to result."""

from dataclasses import dataclass, field
from random import Random

from hubsolver import exact
from hubsolver.compute.threads import cores
from hubsolver.core.errors import InputError, none_found
from hubsolver.core.network import Network
from hubsolver.core.problem import Problem
from hubsolver.models.pricer import Pricer
from hubsolver.models.single.capacities import Capacities
from hubsolver.models.state import SearchState, Stop, Watcher
from hubsolver.search.genetic import evolve
from hubsolver.search.settings import Settings

# Part of every stored result's key. Raise it when a change alters what some seed gives.
SOLVER_VERSION = 1


@dataclass(frozen=True)
class Result:
    """The best network that a search found, and what finding it took.

    `stop_reason` is iterations, evaluations, effort, stagnation, exhausted (every hub set has been
    priced), time, interrupted, "too large" (for a proof) or, when it is proven, optimal. `curve`
    has (evaluations, cost) at each improvement. `lower_bound` is given by `exact` and the setting
    `bound`. `work` is a reproducible stand-in for `seconds`, counted from the search's steps.
    """

    network: Network
    seed: int
    evaluations: int
    seconds: float
    stop_reason: str
    curve: tuple[tuple[int, float], ...] = field(repr=False)
    lower_bound: float | None = None
    work: float = 0.0

    @property
    def hubs(self) -> tuple[str, ...]:
        """Every open hub's name, the existing ones included."""
        return self.network.hubs

    @property
    def cost(self) -> float:
        return self.network.cost

    @property
    def gap(self) -> float | None:
        """How far the lower bound lies below the cost, in percent of the cost."""
        if self.lower_bound is None:
            return None
        return 100 * (1 - self.lower_bound / self.cost) if self.cost else 0.0


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    seed: int = 0,
    watch: Watcher | None = None,
    threads: int | None = None,
) -> Result:
    """Searches for the cheapest network; by default with the memetic algorithm.

    Unless a time limit ends it, the same problem, settings and seed give the same result. `watch`
    is called with the `Progress` some ten times a second, and stops the search by returning True.
    `threads`, by default one for each core, changes the speed alone; they end with the call.

    Under capacities it raises InputError if no network can exist, or RuntimeError if it finds none.
    """
    count = cores() if threads is None else threads
    return search(pricer_of(problem), settings or Settings(), seed, watch, threads=count)


def check_solvable(problem: Problem, settings: Settings) -> None:
    """Raises InputError if `solve` would refuse."""
    if problem.p is None:
        raise InputError(
            f"{problem.instance.source}: how many hubs? With no fixed costs to decide it, give p"
        )
    if problem.allocation == "single":
        Capacities(problem).check_problem()
    if settings.method == "exact" or settings.bound:
        exact.check_size(pricer_of(problem), proof=settings.method == "exact")


def pricer_of(problem: Problem) -> Pricer:
    return problem.cost_model.pricer(problem)


def load(pricer: Pricer, settings: Settings) -> None:
    """Builds tables and loads kernels, which a search's clock leaves out."""
    pricer.load(local_search=settings.method != "ga")
    if settings.method == "exact" or settings.bound:
        exact.load(pricer)


def search(
    pricer: Pricer,
    settings: Settings,
    seed: int,
    watch: Watcher | None = None,
    max_work: float | None = None,
    threads: int = 1,
) -> Result:
    """`solve`, for a caller that keeps a problem's pricer between searches, or limits the work."""
    problem = pricer.problem
    check_solvable(problem, settings)
    proof = settings.method == "exact"
    with pricer.using(threads):
        load(pricer, settings)
        state, bound = SearchState(pricer, settings, watch, max_work), None
        limit = state.time_limit
        if proof or settings.bound:
            state.time_limit /= 2
        try:
            evolve(state, settings, Random(seed))
        except Stop as stop:
            reason = str(stop)
        try:
            pricer.finish(state, hurried=reason in ("time", "interrupted", "work"))
        except Stop as stop:
            reason = str(stop)
        if proof or settings.bound:
            state.time_limit = limit
            bound, reason = exact.certify(state, reason, proof)
    if not state.has_network:
        advice = "Allow more hubs, or more time" if proof else "Search longer, or use exact"
        raise none_found(problem.instance.source, advice)
    seconds = state.seconds
    network = pricer.network(state.best)
    if bound is not None:
        bound = network.cost if reason == "optimal" else min(bound, network.cost)
    earlier = [point for point in state.curve[:-1] if point[1] < pricer.ceiling]
    curve = (*earlier, (state.curve[-1][0], network.cost))
    return Result(network, seed, state.evaluations, seconds, reason, curve, bound, state.work)
