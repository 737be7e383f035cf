"""The least work within a tolerance, for the memetic search in production.

Settings that meet a tolerance of 0.01% miss the best network too seldom for a search to learn from
their misses. So the search looks for what is most efficient at a lower effort, where misses are
frequent. A final race then raises `stagnation` until the tolerance is met on fresh instances.
"""

import math
from dataclasses import replace
from itertools import takewhile
from random import Random
from statistics import fmean

from hubsolver import Settings
from hubsolver.solving import has_no_last_step
from sweep.engine.jobs import Job, Task, together
from sweep.study.case import Case
from sweep.study.estimates import Workload, cases_workload
from sweep.study.instances import InstanceCache
from sweep.tuning.objectives import tolerance as test
from sweep.tuning.runs import PlannedRun, Reference, as_solved, observe, solve_references
from sweep.tuning.search import Objective, SearchPlan, SearchResult
from sweep.tuning.space import Range
from sweep.tuning.trial import Observation, Trial, rescore

MISS_WEIGHT = 1.0  # Of log(1 + gap / tolerance), against the logarithm of the work.
STAGNATIONS = (1, 2, 3, 4, 6, 8, 12, 16, 20, 24, 32, 48, 64)  # What finalists try.
ABREAST = 3  # The finalists that run at a time.
LARGEST_FRESH = 500  # nodes. So many fresh instances of more would not fit into memory.
# Stored replicates keep the work that they were given, so new rates of work need new seed streams.
TRIAL = "memetic trial"
FINALIST = "memetic finalist"


class LeastWork(Objective):
    """`default` gives the reference costs, and no winner may take more work than it."""

    names = ("penalised log work",)

    def __init__(self, default: Settings, tolerance: float, cache: InstanceCache) -> None:
        self.tolerance = tolerance
        self._default = default
        self._cache = cache
        self._fresh: list[PlannedRun] = []

    def references(self, cases: list[Case]) -> Job[list[Reference]]:
        # The final race's first references are solved while the search goes on.
        runs = self._fresh_runs(cases, 0, test.SOLVES_PER_LOOK)
        yield from Task(observe(self._default, runs, FINALIST)).start()
        return (yield from solve_references(cases, self._default, TRIAL))

    def run(self, trial: Trial, runs: list[PlannedRun]) -> Job[None]:
        trial.observations = yield from observe(trial.settings, runs, TRIAL, cut_off=True)
        trial.relative_work = trial.work * len(runs) / sum(reference.work for reference, _ in runs)

    def values(self, trial: Trial) -> list[float]:
        assert trial.relative_work
        scale = self.tolerance or 0.001
        misses = fmean(math.log1p(max(each.gap, 0) / scale) for each in trial.observations)
        return [math.log(trial.relative_work) + MISS_WEIGHT * misses]

    def workload(self, search: SearchPlan) -> Workload:
        trials = self._solves(search, search.runs, work=1 / 4)
        return self._solves(search, len(search.cases) + test.SOLVES_PER_LOOK) + trials

    def closing_workload(self, search: SearchPlan) -> Workload:
        """A typical race. It is shorter if its first finalist is confirmed at once."""
        return self._solves(search, 2 * ABREAST * test.SOLVES_PER_LOOK, work=1 / 4)

    def _solves(self, search: SearchPlan, count: int, work: float = 1) -> Workload:
        """So many runs, each with this share of the default's work."""
        each = cases_workload(search.cases, self._default) * (1 / len(search.cases))
        return replace(each * (count * work), runs=count)

    def conclude(self, search: SearchPlan, result: SearchResult) -> Job[SearchResult]:
        """The quickest finalist that is shown to be within the tolerance wins.

        If there is none, the lowest gap wins among those that take no more work than the default.
        """
        rescore(result.trials)
        finalists = _finalists(search, result.ranking)
        default = Trial(search.trials, {}, self._default)
        winner = yield from self._race(search.cases, finalists, default)
        raced = [trial for trial in finalists if trial.observations]
        instances = len(test.by_instance(winner)) if winner else None
        if not winner:
            quicker = [trial for trial in raced if _is_quicker(trial, default)]
            winner = min([default, *quicker], key=lambda trial: _excess(trial, default))
        return replace(result, winner=winner, finalists=raced, confirmed_on=instances)

    def prefers(self, search: SearchPlan, ours: Settings, theirs: Settings) -> Job[bool]:
        default = Trial(0, {}, self._default)
        pair = [Trial(0, {}, each) for each in (ours, theirs)]
        running = pair
        for end in test.LOOKS:
            yield from self._look(search.cases, [default, *running], end)
            rescore([default, *pair])
            if not (running := [trial for trial in running if not self._is_decided(trial)]):
                break
        ranks = [
            (not test.is_within(trial, self.tolerance), *_excess(trial, default)) for trial in pair
        ]
        if not ranks[0][0] and not ranks[1][0]:
            return ranks[0][2] < ranks[1][2]
        return ranks[0] < ranks[1]

    def _race(self, cases: list[Case], finalists: list[Trial], default: Trial) -> Job[Trial | None]:
        """`finalists` are in the order of their work. The first look that confirms one ends it."""
        running = finalists
        for end in test.LOOKS:
            quicker = None
            undecided = []
            later = (running[i : i + ABREAST] for i in range(1, len(running), ABREAST))
            for group in (running[:1], *later):
                yield from self._look(cases, [default, *group], end, quicker)
                rescore([default, *finalists])
                affordable = list(takewhile(lambda trial: _is_quicker(trial, default), group))
                for trial in affordable:
                    if test.is_within(trial, self.tolerance):
                        return trial
                    if not test.is_futile(trial, self.tolerance):
                        undecided.append(trial)
                if len(affordable) < len(group):
                    break
                quicker = group[-1]
            if not (running := undecided):
                break
        return None

    def _is_decided(self, trial: Trial) -> bool:
        return test.is_within(trial, self.tolerance) or test.is_futile(trial, self.tolerance)

    def _look(
        self, cases: list[Case], trials: list[Trial], end: int, quicker: Trial | None = None
    ) -> Job[None]:
        """Brings each trial to `end` observations. `quicker` has so many already."""
        runs = self._fresh_runs(cases, 0, end)

        def observed(trial: Trial, number: int) -> Job[Observation]:
            if quicker and _implies_a_hit(quicker, trial, number, runs[number][0].case):
                return replace(quicker.observations[number], is_inferred=True)
            return (yield from observe(trial.settings, [runs[number]], FINALIST))[0]

        def extend(trial: Trial) -> Job[None]:
            numbers = range(len(trial.observations), end)
            trial.observations += yield from together(observed(trial, n) for n in numbers)

        yield from together(map(extend, trials))

    def _fresh_runs(self, cases: list[Case], start: int, end: int) -> list[PlannedRun]:
        """Of an endless series of runs like the training cases', the same for every finalist.

        Each is on a fresh instance where one can be generated or drawn, and otherwise has a fresh
        seed. Their reference costs are unknown until they are rescored.
        """
        for number in range(len(self._fresh), end):
            turn, place = divmod(number, len(cases))
            case = Random(turn).sample(cases, len(cases))[place]
            fresh = self._cache.fresh(case, number) if case.n <= LARGEST_FRESH else None
            self._fresh.append((Reference(as_solved(fresh or case), "ga1", math.inf), turn))
        return self._fresh[start:end]


def _finalists(search: SearchPlan, ranking: list[Trial]) -> list[Trial]:
    """The best trial with ever more patience, or else the best few trials, the quickest first."""
    best = ranking[0].params
    within = search.space.ranges.get("stagnation", Range((), is_choice=True))
    levels = within.values if within.is_choice else map(within.nearest, STAGNATIONS)
    points = [best | {"stagnation": n} for n in sorted(set(levels), key=lambda n: n or math.inf)]
    points = [point for point in points if search.space.allows(point)]
    if len(points) < 2 or "stagnation" not in best:
        leaders = {str(trial.params): trial for trial in ranking[::-1]}
        few = sorted(leaders.values(), key=ranking.index)[: 2 * ABREAST]
        points = [trial.params for trial in sorted(few, key=lambda t: t.relative_work or 0)]
    return [search.trial(search.trials, point) for point in points]


def _implies_a_hit(quicker: Trial, trial: Trial, number: int, case: Case) -> bool:
    """A run that has reached the reference would also do so with a larger `stagnation`."""
    patient = quicker.settings.model_copy(update={"stagnation": trial.settings.stagnation})
    return (
        patient == trial.settings
        and (patient.stagnation or math.inf) > (quicker.settings.stagnation or math.inf)
        and has_no_last_step(case.n, case.options.allocation)
        and quicker.observations[number].gap <= 0
    )


def _excess(trial: Trial, default: Trial) -> tuple[float, float]:
    """The mean gap and the work above the default's, on the same runs."""
    pairs = list(zip(trial.observations, default.observations, strict=False))
    made = [pair for pair in pairs if not pair[0].is_inferred] or pairs
    gap = fmean(ours.gap - theirs.gap for ours, theirs in pairs)
    work = sum(ours.work for ours, _ in made) / sum(theirs.work for _, theirs in made)
    return round(gap, 7), work - 1


def _is_quicker(trial: Trial, default: Trial) -> bool:
    return _excess(trial, default)[1] < 0
