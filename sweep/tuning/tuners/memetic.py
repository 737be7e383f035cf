"""Tunes the memetic search for production: the least work at a stated mean gap."""

import math
from collections.abc import Callable
from pathlib import Path

from hubsolver import Settings
from hubsolver.backend import read_yaml
from sweep.engine.jobs import Job, together
from sweep.engine.replicate import digest
from sweep.study.catalog import CONF
from sweep.study.estimates import case_seconds
from sweep.tuning import confidence
from sweep.tuning.measuring import (
    Reference,
    extend,
    new_trial,
    observe,
    production_cases,
    production_references,
)
from sweep.tuning.space import Space, as_written, space_of, starts_in
from sweep.tuning.trial import Trial, distinct, ranked, rescore
from sweep.tuning.tuners.base import Proposal, Setup, Tuner
from sweep.tuning.tuners.sampling import sampled
from sweep.tuning.tuners.study_spec import StudySpec

STARTS = CONF / "starts" / "memetic.yaml"
STARTUP_TRIALS = 7  # The trials before the sampler follows its model.
FINALISTS = 8  # Within the tolerance, at most.
RIVALS = 3  # For the lowest gap, beside the default.
LEEWAY = 3  # The leader may be lucky, so a trial can still win with this many times its work.
# Stored replicates keep the work that they were given, so new rates of work need new purposes.
PURPOSE = "memetic trial"


class MemeticTuner(Tuner):
    name = "memetic"

    def __init__(self, setup: Setup) -> None:
        tune = setup.tune
        wanted = tune if setup.tunes_for_work else tune.memetic
        source = setup.source if setup.tunes_for_work else f"{setup.source}.memetic"
        base = setup.default
        space = space_of(base, wanted.ranges, f"{source}.ranges")
        is_shipped = wanted.starts is None
        starts = read_yaml(STARTS) if wanted.starts is None else wanted.starts
        self._inputs = setup.inputs
        self._tune = tune
        self._tolerance = tune.memetic.tolerance
        self._cases = production_cases(setup.memetic_train)
        self._question = StudySpec(
            name=self.name,
            seed=self._cases[0].study_seed,
            base=base,
            space=space,
            objectives=("penalised log work",),
            trials=wanted.trials,
            parallel=tune.parallel,
            starts=starts_in(space, base, starts, f"{source}.starts", fit=is_shipped),
            random=tune.sampler == "random",
            startup_trials=STARTUP_TRIALS,
        )
        self._has_own_order = not is_shipped or self._question.random or self._question.grid

    @property
    def space(self) -> Space:
        return self._question.space

    @property
    def fingerprint(self) -> str:
        asked = self._question
        cases = [case.key for case in self._cases]
        what = cases, asked.base.search, as_written(asked.space), self._tolerance
        how = self._tune.seeds, self._tune.parallel, self._tune.racing
        order = [asked.grid or asked.starts, asked.random] if self._has_own_order else []
        version = max(case.version(asked.base) for case in self._cases)
        return digest(version, *what, *how, *order)

    @property
    def replicates(self) -> int:
        search = (self._question.length + 1) * self._tune.seeds * len(self._cases)
        return search + (FINALISTS + RIVALS + 1) * confidence.MOST_SOLVES

    @property
    def seconds(self) -> float:
        default = sum(case_seconds(case, Settings()) for case in self._cases)
        final = confidence.MOST_SOLVES / len(self._cases)
        return default * (self._tune.seeds * (1 + self._question.length / 6) + final)

    @property
    def description(self) -> str:
        return f"{self._question.description}, for a mean gap of {self._tolerance:g}%"

    def search(
        self, folder: Path, budget: int | None, on_trial: Callable[[Trial], None]
    ) -> Job[Proposal]:
        asked = self._question
        references = yield from production_references(self._cases, PURPOSE)
        seeds = range(self._tune.seeds)
        default = yield from extend(new_trial(asked.base), references, seeds, PURPOSE)

        def race(_: object, batch: list[Trial], earlier: list[Trial]) -> Job[None]:
            limit = self._work_limit(earlier, default)
            yield from together(self._race(trial, references, default, limit) for trial in batch)
            rescore([default, *earlier, *batch])

        trials, _ = yield from sampled(
            asked, self.fingerprint, folder, race, lambda trial: [self._value(trial)], on_trial
        )
        sequential_test = confidence.SequentialTest(self._inputs, references)
        finalists = yield from self._final_race(trials, sequential_test, default)
        pick = finalists[0].settings
        provenance = asked.provenance(pick, trials)
        return Proposal(trials, {self.name: pick}, finalists=finalists, provenance=provenance)

    def _value(self, trial: Trial) -> float:
        """What the sampler lowers: work, and steeply the gap from half the tolerance on."""
        excess = 2 * trial.gap / max(self._tolerance, 1e-6)
        return math.log(_share(trial)) + math.log1p(excess**2)

    def _work_limit(self, trials: list[Trial], default: Trial) -> float:
        """The most that a trial may take and still win, as a share of the default's work."""
        within = [_share(trial) for trial in ranked(trials) if trial.gap <= self._tolerance]
        if not within or not self._tolerance or default.gap > self._tolerance:
            return 1.0
        return min(1.0, LEEWAY * min(within))

    def _race(
        self, trial: Trial, references: list[Reference], default: Trial, limit: float
    ) -> Job[None]:
        """Scores a trial on the quick cases first, and stops it once it cannot win."""
        work = dict.fromkeys((each.case for each in default.observations), 0.0)
        for each in default.observations:
            work[each.case] += each.work
        order = sorted(references, key=lambda reference: work[reference.case.label])
        parts = min(3, len(order)) if self._tune.racing else 1
        seeds = range(self._tune.seeds)
        spent = 0.0
        expected = 0.0
        futile = 5 * (self._tolerance + default.gap) * len(default.observations)
        for part in range(parts):
            cases = order[part * len(order) // parts : (part + 1) * len(order) // parts]
            left = limit * sum(work.values()) - spent
            seen = yield from together(
                observe(trial.settings, r, seeds, PURPOSE, left) for r in cases
            )
            trial.observations += [each for case in seen for each in case]
            spent = sum(each.work for each in trial.observations)
            expected += sum(work[reference.case.label] for reference in cases)
            trial.relative_work = spent / expected
            too_expensive = spent >= limit * min(sum(work.values()), 1.5 * expected)
            too_far = sum(each.gap for each in trial.observations) > futile > 0
            if too_expensive or (too_far and part + 1 < parts):
                trial.stopped_early = True
                return

    def _final_race(
        self, trials: list[Trial], sequential_test: confidence.SequentialTest, default: Trial
    ) -> Job[list[Trial]]:
        """The finalists on fresh instances, the winner first."""
        seen = [default, *trials]
        finished = distinct(ranked(trials))
        field: list[Trial] = []
        if self._tolerance and default.gap <= self._tolerance:
            near = [trial for trial in finished if trial.gap <= 3 * self._tolerance]
            for candidate in sorted(sorted(near, key=self._value)[:FINALISTS], key=_share):
                finalist = new_trial(candidate.settings)
                field.insert(0, finalist)
                if (yield from sequential_test.confirm(finalist, seen + field, self._tolerance)):
                    return field
        # Nothing is shown to be within the tolerance: the lowest gap wins, then the least work.
        rivals = [new_trial(trial.settings) for trial in (default, *finished[:RIVALS])]
        for _ in range(2):
            yield from together(sequential_test.step(trial, []) for trial in rivals)
        rescore(seen + field + rivals)
        return ranked(trial for trial in rivals if trial.work <= rivals[0].work) + field


def _share(trial: Trial) -> float:
    assert trial.relative_work
    return trial.relative_work
