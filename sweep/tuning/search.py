"""The one loop of every search: propose a batch of trials, run it, score it; then select."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from hubsolver import Settings
from hubsolver.core.problem_options import FACTORS
from sweep.engine.failures import Failure
from sweep.engine.jobs import Job, together
from sweep.engine.quiet import quietly
from sweep.engine.record import Failed
from sweep.engine.replicate import digest
from sweep.study.case import Case
from sweep.study.estimates import Workload
from sweep.study.grouping import grouped
from sweep.tuning.result import DiscountResult, Effect, FleetResult, Params
from sweep.tuning.runs import PlannedRun, Reference, measure, phases_in, with_seeds
from sweep.tuning.space import Space, configured
from sweep.tuning.trial import Trial, rescore

SEARCH_VERSION = 2  # Raise it when a change makes a search propose other trials.
CHAMPION_SEEDS = 5  # On each training case, when a winner meets the registry's champion.


@dataclass(frozen=True)
class SearchResult:
    """A search's trials, its winner, and what else it has learned."""

    trials: list[Trial]
    winner: Trial
    ranking: list[Trial] = field(default_factory=list)  # The trials that did not fail, best first.
    values: dict[int, float] = field(default_factory=dict)  # Estimated objectives, by trial.
    references: list[Reference] = field(default_factory=list)
    others: dict[str, Settings] = field(default_factory=dict)  # Further choices, by name.
    finalists: list[Trial] = field(default_factory=list)  # As a final race saw them.
    confirmed_on: int | None = None  # The instances on which the winner met its tolerance.
    effects: list[Effect] | None = None
    # Computed on request, as only the final result of the main search needs it.
    importance: Callable[[], dict[str, float] | None] = lambda: None
    effort_front: dict[int, str] | None = None
    tuned_discounts: dict[str, float] | None = None
    discounts: DiscountResult | None = None
    fleet: FleetResult | None = None


class Objective(ABC):
    """What a search minimizes, and how it measures a trial."""

    names: tuple[str, ...]  # Of the values.
    is_gap = False  # Whether the first value is a gap, which is modelled on a logarithmic scale.

    @abstractmethod
    def references(self, cases: list[Case]) -> Job[list[Reference]]: ...

    @abstractmethod
    def run(self, trial: Trial, runs: list[PlannedRun]) -> Job[None]:
        """Gives the trial its observations."""

    @abstractmethod
    def values(self, trial: Trial) -> list[float]: ...

    @abstractmethod
    def workload(self, search: "SearchPlan") -> Workload:
        """Of the references and the trials."""

    def closing_workload(self, search: "SearchPlan") -> Workload:
        """Of `conclude`."""
        return Workload()

    def conclude(self, search: "SearchPlan", result: SearchResult) -> Job[SearchResult]:
        """Whatever follows the selection, such as a final race."""
        yield from ()
        return result

    def prefers(self, search: "SearchPlan", ours: Settings, theirs: Settings) -> Job[bool]:
        """Whether `ours` beats `theirs` on the training cases."""
        runs = with_seeds((yield from self.references(search.cases)), CHAMPION_SEEDS)
        pair = yield from together(measure(each, runs, "champion") for each in (ours, theirs))
        rescore(pair)
        ranks = [(trial.failures, trial.merit) for trial in pair]
        return ranks[0] < ranks[1]


@dataclass(frozen=True)
class SearchPlan:
    """One search. It must be repeatable, since a tuning resumes by running it again.

    With `seeds`, every trial runs on all cases with so many seeds. Without, each trial is one run,
    and trials take the cases in turn.
    """

    name: str
    cases: list[Case]
    baseline: Settings  # Gives the settings that are not searched.
    space: Space
    objective: Objective
    sampler: str
    selector: Callable[["SearchPlan", list[Trial]], SearchResult]
    trials: int
    batch_size: int
    seeds: int | None
    starts: list[Params]  # The first trials.
    given_starts: int = 0  # Of those, the ones that the study lists.
    runs_each: int | None = None  # If given, every trial has so many runs, on the cases in turn.
    is_control: bool = False  # Whether it gets as many runs as the main search.
    is_grid: bool = False

    @property
    def runs(self) -> int:
        return self.trials * (self.runs_each or (self.seeds or 0) * phases_in(self.cases) or 1)

    @property
    def can_stop(self) -> bool:
        """Whether it can choose a winner after any number of trials."""
        return not (self.is_control or self.is_grid)

    @property
    def fingerprint(self) -> str:
        """Changes when earlier trials no longer belong to the search."""
        cases = [(case.key, case.version(self.baseline)) for case in self.cases]
        space = self.space.as_written(), repr(self.space.forbidden), self.starts
        method = self.objective.names, self.sampler, self.batch_size, self.seeds
        more = [self.runs_each] if self.runs_each else []
        return digest(SEARCH_VERSION, cases, self.baseline.search, space, method, *more)

    def description(self, is_timed: bool = False) -> str:
        if is_timed and self.is_control:
            return "as many runs as the main search"
        each = "on all cases" if self.seeds else "of one run"
        each = f"of {self.runs_each:,} runs" if self.runs_each else each
        return f"{'up to ' * is_timed}{self.trials:,} trials {each}, over {self.space.as_written()}"

    def trial(self, number: int, params: Params) -> Trial:
        discounts = {name: value for name, value in params.items() if name in FACTORS}
        chosen = {name: value for name, value in params.items() if name not in FACTORS}
        return Trial(number, params, configured(self.baseline, chosen), discounts)


def run_search(
    search: SearchPlan, on_batch: Callable[[list[Trial]], None], trials: list[Trial] | None = None
) -> Job[SearchResult]:
    """`on_batch` is given all the trials so far. It runs none if it is given enough `trials`."""
    references = yield from search.objective.references(search.cases)
    trials = (trials or [])[: search.trials]
    if len(trials) < search.trials:
        trials.clear()
        yield from run_trials(search, references, trials, on_batch)
    yield from _check_failures(trials, references)
    result = replace(select(search, trials), references=references)
    return (yield from search.objective.conclude(search, result))


def run_trials(
    search: SearchPlan,
    references: list[Reference],
    trials: list[Trial],
    on_batch: Callable[[list[Trial]], None],
) -> Job[None]:
    """Adds each batch to `trials` as it begins. A trial has observations once it has finished."""
    objective = search.objective
    with quietly():
        from sweep.tuning.samplers.study import AskAndTell  # Optuna is slow to import.
    study = AskAndTell(
        search.sampler,
        search.space,
        search.starts,
        objectives=len(objective.names),
        is_gap=objective.is_gap,
        batch_size=min(search.batch_size, search.trials),
        seed=int(digest(search.cases[0].study_seed, search.name)[:8], 16),
    )
    while len(trials) < search.trials:
        numbers = range(len(trials), min(len(trials) + search.batch_size, search.trials))
        batch = [search.trial(number, study.ask()) for number in numbers]
        trials += batch
        yield from together(_run(search, trial, references) for trial in batch)
        for trial in batch:
            study.tell(None if trial.failure else objective.values(trial), trial.block)
        on_batch(trials)


def _run(search: SearchPlan, trial: Trial, references: list[Reference]) -> Job[None]:
    def in_turn(number: int) -> PlannedRun:
        return references[number % len(references)], number // len(references)

    if search.runs_each:
        return search.objective.run(trial, list(map(in_turn, range(search.runs_each))))
    if search.seeds:
        return search.objective.run(trial, with_seeds(references, search.seeds))
    trial.block = trial.number % len(references)
    return search.objective.run(trial, [in_turn(trial.number)])


def select(search: SearchPlan, trials: list[Trial]) -> SearchResult:
    """The winner among trials of which at least one has not failed. If all tie, the defaults."""
    if search.objective.is_gap:
        rescore(trial for trial in trials if not trial.discounts)
    result = search.selector(search, trials)
    if len(search.objective.names) > 1 or not _all_tie(search, trials):
        return result
    defaults = (trial for trial in trials if trial.settings.search == search.baseline.search)
    return replace(result, winner=next(defaults, Trial(len(trials), {}, search.baseline)))


def _all_tie(search: SearchPlan, trials: list[Trial]) -> bool:
    if any(trial.failure for trial in trials):
        return False
    values = {(trial.block, round(search.objective.values(trial)[0], 7)) for trial in trials}
    blocks = len({block for block, _ in values})
    return len({value for _, value in values}) == 1 or len(values) == blocks < len(trials)


def _check_failures(trials: list[Trial], references: list[Reference]) -> Job[None]:
    """Raises Failure if the solver fails under all settings, or on some case under all."""
    working = [trial for trial in trials if not trial.failure]
    observations = (each for trial in trials for each in trial.observations)
    by_reference = grouped(observations, lambda each: (each.key, each.phase))
    hopeless = [own[0] for own in by_reference.values() if all(each.failure for each in own)]
    for seen in hopeless if len(hopeless) < len(by_reference) else ():
        if working:  # Its few trials may have been poor ones, so it gets one that works elsewhere.
            reference = next(
                t for t in references if (t.case.key, t.phase) == (seen.key, seen.phase)
            )
            if not (yield from measure(working[-1].settings, [(reference, 0)], "train")).failure:
                continue
        raise _stopped(f"every trial fails on the case {seen.case}", seen.failure)
    if not working:
        cause = f"all {len(trials)} trials failed; first with {trials[0].params}"
        raise _stopped(cause, trials[0].failure)


def _stopped(cause: str, failure: Failed | None) -> Failure:
    assert failure
    return Failure(f"tuning stopped, as {cause}: {failure.error}\n{failure.traceback}".strip())
