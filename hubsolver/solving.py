"""`solve`: one search, from problem to result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from numbers import Integral
from random import Random
from warnings import warn

from hubsolver import exact
from hubsolver.compute.threads import cores
from hubsolver.core.errors import InputError, NoneFound, none_found
from hubsolver.core.fleet import Fleet, Vehicle
from hubsolver.core.generator import generate
from hubsolver.core.model import Allocation
from hubsolver.core.network import Network
from hubsolver.core.notes import Note, StopReason, as_notes
from hubsolver.core.problem import Problem
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.core.solution import Hubs, Solution
from hubsolver.evaluation import Today, evaluate_today
from hubsolver.models.decentralized.sample import LARGE
from hubsolver.models.evaluator import Evaluator, evaluator_class, evaluator_of
from hubsolver.models.state import SearchState, Stop, Watcher
from hubsolver.search.genetic import evolve
from hubsolver.search.origin import mismatches
from hubsolver.search.settings import Settings, with_checked_parameters
from hubsolver.search.user import run_solver

# Raise it when a change alters what some seed gives, and say where in `solver_version`.
SOLVER_VERSION = 3

_HURRIED = (StopReason.TIME, StopReason.INTERRUPTED, StopReason.WORK, StopReason.OVERRUN)


def solver_version(n: int, options: ProblemOptions, settings: Settings) -> int:
    """Since which version such a search has given the same results: part of their stored keys."""
    model = options.cost_model
    has_local_search = settings.method != "ga"
    if model.direct_links and (options.fleet or (has_local_search and n >= LARGE)):
        return 3
    return 2 if has_local_search and not model.sums_costs else 1


def has_no_last_step(n: int, allocation: str | None) -> bool:
    """Whether a search returns the best network that it has at the moment when it stops.

    A larger `stagnation` then only prolongs the same search, and never gives a higher cost.
    """
    return n < LARGE and allocation != "single"


@dataclass(frozen=True)
class Result:
    """The best network that a search found, and what finding it took.

    Args:
        network: That network. `hubs` and `cost` are short for its own.
        seed: The seed of the search.
        evaluations: The hub sets that it evaluated.
        seconds: Its time, without compiling.
        stop_reason: "optimal" if the network is proven best. Otherwise what ended the search:
            iterations, evaluations, effort, stagnation, time, interrupted, or exhausted (it has
            evaluated every hub set). A proof may end as "too large", "solver stopped" or "solver
            died". A user's solver may have returned, been repeating sets that it had evaluated,
            or overrun its time limit.
        curve: (evaluations, cost) at each improvement.
        lower_bound: No network costs less. It is given by `exact`, and by the setting `bound`.
        work: A stand-in for `seconds` that is the same on every machine.
        curve_seconds: The seconds at each point of `curve`.
        baseline: Today's network, if `solve` was given one.
        warnings: Reasons to doubt the answer: its problem's, its settings' and its network's.
        is_allocation_given: Whether a user's solver has allocated the nodes itself.

    Example:
        >>> problem = hubsolver.Problem(hubsolver.generate(10), p=2)
        >>> result = hubsolver.solve(problem, hubsolver.Settings(method="exact"))
        >>> result.stop_reason, result.gap
        ('optimal', 0.0)
    """

    network: Network
    seed: int
    evaluations: int
    seconds: float
    stop_reason: StopReason
    curve: tuple[tuple[int, float], ...] = field(repr=False)
    lower_bound: float | None = None
    work: float = 0.0
    curve_seconds: tuple[float, ...] = field(default=(), repr=False)
    baseline: Network | None = field(default=None, repr=False)
    warnings: tuple[Note, ...] = field(default=(), repr=False)
    is_allocation_given: bool = field(default=False, repr=False)

    @property
    def hubs(self) -> tuple[str, ...]:
        """Every open hub's name, the existing ones included."""
        return self.network.hubs

    @property
    def cost(self) -> float:
        return self.network.cost

    @property
    def metrics(self) -> dict[str, float]:
        """The further numbers that a model of your own has returned for these hubs."""
        return self.network.metrics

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
    baseline: Iterable[str | int] | None = None,
) -> Result:
    """Searches for the cheapest network.

    Settings that were tuned for other problems also cause a `UserWarning`.

    Args:
        problem: What to solve.
        settings: How to search. Default: the memetic search.
        seed: The same seed gives the same result, unless a time limit ends the search.
        watch: Is given the `Progress` some ten times a second. It returns True to stop the search.
        threads: They change the speed alone, and end with the call. Default: one for each core.
        baseline: Today's hubs. The search starts from them. If they answer the problem themselves,
            they are returned unless something cheaper is found.

    Raises:
        InputError: If capacities or a cover allow no network.
        RuntimeError: If the search finds none that they allow, or your own code fails.

    Example:
        >>> len(hubsolver.solve(hubsolver.Problem(hubsolver.generate(20), p=3)).hubs)
        3
    """
    if threads is None:
        threads = cores()
    if not isinstance(threads, Integral) or threads < 1:
        raise InputError(f"threads must be a whole number of 1 or more, not {threads!r}")
    settings = settings or Settings()
    today = None if baseline is None else evaluate_today(problem, baseline)
    unsuited = mismatches(settings, problem)
    for warning in unsuited:
        warn(warning, stacklevel=2)
    result = search(evaluator_of(problem), settings, seed, watch, threads=threads, today=today)
    before = *problem.warnings, *unsuited, *settings.warnings, *today_warnings(today)
    return replace(result, warnings=as_notes([*before, *result.network.warnings], is_warning=True))


def today_warnings(today: Today | None) -> list[str]:
    warnings = []
    if today and not today.covers:
        warnings.append("today's hubs do not give the cover that is asked for")
    if today and today.overload:
        hub, load, capacity = today.overload
        warnings.append(
            f"today's hubs cannot hold the flow. Without capacities, {hub} would have a load of "
            f"{load:,.6g}, against a capacity of {capacity:,.6g}"
        )
    return warnings


def proof_memory(n: int, settings: Settings) -> int:
    """An estimate of the bytes that a bound or a proof takes, beyond the search's."""
    if settings.method != "exact" and not settings.bound:
        return 0
    return exact.multiple.memory_needed(n, proof=settings.method == "exact")


def check_solvable(problem: Problem, settings: Settings) -> None:
    """Raises InputError if `solve` would refuse."""
    if problem.p is None:
        cause = "how many hubs? With no fixed costs to decide it, give p"
        raise InputError(cause, problem.instance.source)
    evaluator_class(problem).check_problem(problem)
    if settings.method == "exact" or settings.bound:
        evaluator = evaluator_of(problem)
        exact.prover_of(evaluator).check_size(evaluator, settings.method == "exact")


def load_kernels(evaluator: Evaluator, settings: Settings) -> None:
    """Compiles all that a search may need, so that a limit on a user's code is not spent on it."""
    problem = evaluator.problem
    evaluator.load(local_search=True)
    if settings.bound:
        exact.prover_of(evaluator).load(evaluator)
    if not problem.functions:
        _rehearse(problem.model, problem.allocation, bool(problem.fleet))


@cache
def _rehearse(model: str, allocation: Allocation, has_fleet: bool) -> None:
    fleet = Fleet(1, (Vehicle("small", 1, 1), Vehicle("large", 3, 2))) if has_fleet else None
    problem = Problem(generate(8), model=model, allocation=allocation, p=2, fleet=fleet)
    solve(problem, Settings(iterations=1), threads=1)


def search(
    evaluator: Evaluator,
    settings: Settings,
    seed: int,
    watch: Watcher | None = None,
    max_work: float | None = None,
    threads: int = 1,
    on_improvement: Callable[[SearchState], None] | None = None,
    today: Today | None = None,
) -> Result:
    """`solve`, for a caller that keeps an evaluator between searches, or limits the work."""
    check_solvable(evaluator.problem, settings)
    settings = with_checked_parameters(settings)
    proof = settings.method == "exact"
    certified = proof or settings.bound
    with evaluator.using(threads):
        # Tables and kernels are loaded before the clock starts.
        evaluator.load(local_search=settings.method != "ga")
        if certified:
            exact.prover_of(evaluator).load(evaluator)
        state = SearchState(
            evaluator.ceiling, settings.max_evaluations, settings.time_limit, max_work, watch
        )
        state.on_improvement = on_improvement
        whole_time = state.time_limit
        if certified:
            state.time_limit = whole_time / 2
        start = _start_from(today, evaluator, state) if today else None
        reason = _find_hubs(evaluator, state, settings, seed, start)
        bound = None
        if certified:
            state.time_limit = whole_time
            bound, reason = exact.certify(evaluator, state, reason, proof)
    if not state.has_network and evaluator.problem.functions:
        cause = f"no hubs were found that {evaluator.problem.model} and any cover allow"
        raise NoneFound(cause, evaluator.problem.instance.source)
    if not state.has_network:
        advice = "Allow more hubs, or more time" if proof else "Search longer, or use exact"
        raise none_found(evaluator.problem.instance.source, advice, bool(evaluator.cover))
    result = result_of(evaluator, state, seed, reason, bound)
    return _against(today, result, evaluator) if today else result


def _as_answer(today: Today, problem: Problem) -> Solution | None:
    """Today's network, if it answers the problem."""
    network = today.network
    new = tuple(problem.instance.indices(network.new_hubs))
    fits = problem.p in ("free", len(new)) and {*new} <= {*problem.candidates}
    allocation = network.first_hub[:, 0].copy() if problem.allocates else None
    return Solution(new, allocation) if fits and today.is_allowed else None


def _start_from(today: Today, evaluator: Evaluator, state: SearchState) -> Hubs:
    """Those of today's hubs that may be chosen. If they are an answer, it is the first."""
    problem = evaluator.problem
    hubs = problem.instance.indices(today.network.hubs)
    start = tuple(sorted({*hubs} & {*problem.candidates}))
    if _as_answer(today, problem):
        evaluator.evaluate(state, start)
    return start


def _against(today: Today, result: Result, evaluator: Evaluator) -> Result:
    """A network that only ties with today's is no reason to change."""
    solution = _as_answer(today, evaluator.problem)
    if solution and result.cost >= today.network.cost - 1e-9 * abs(today.network.cost):
        network = evaluator.network(solution)
        bound = result.lower_bound and min(result.lower_bound, network.cost)
        curve = (*result.curve[:-1], (result.curve[-1][0], network.cost))
        result = replace(result, network=network, lower_bound=bound, curve=curve)
    return replace(result, baseline=today.network)


def _find_hubs(
    evaluator: Evaluator, state: SearchState, settings: Settings, seed: int, start: Hubs | None
) -> StopReason:
    try:
        if settings.solver:
            reason = run_solver(evaluator, state, settings.solver, settings.parameters, seed)
        else:
            evolve(evaluator, state, settings, Random(seed), start)
    except Stop as stop:
        reason = stop.reason
    is_memetic = settings.method != "ga" and not settings.solver and settings.local_search
    try:
        if is_memetic and reason not in (*_HURRIED, StopReason.EVALUATIONS):
            evaluator.deepen(state, Random(seed))
    except Stop as stop:
        reason = stop.reason
    try:
        if not state.is_best_given:
            evaluator.finish(state, reason in _HURRIED)
    except Stop as stop:
        reason = stop.reason
    return reason


def result_of(
    evaluator: Evaluator, state: SearchState, seed: int, reason: StopReason, bound: float | None
) -> Result:
    seconds = state.seconds
    network = evaluator.network(state.best)
    if bound is not None:
        bound = network.cost if reason is StopReason.OPTIMAL else min(bound, network.cost)
    kept = [index for index, (_, cost) in enumerate(state.curve[:-1]) if cost < evaluator.ceiling]
    return Result(
        network,
        seed,
        state.evaluations,
        seconds,
        reason,
        curve=(*(state.curve[index] for index in kept), (state.curve[-1][0], network.cost)),
        lower_bound=bound,
        work=state.work,
        curve_seconds=tuple(state.times[index] for index in [*kept, -1]),
        is_allocation_given=state.is_best_given,
    )
