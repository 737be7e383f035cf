"""Tunes the memetic search for production: the least work at a stated mean gap."""

import math
from collections.abc import Callable
from pathlib import Path

from hubsolver import Settings
from hubsolver.backend import SOLVER_VERSION
from sweep.engine.jobs import Job, together
from sweep.engine.quiet import quietly
from sweep.engine.replicate import digest
from sweep.study.estimates import case_seconds
from sweep.tuning import confidence
from sweep.tuning.findings import Params
from sweep.tuning.measuring import (
    Reference,
    extend,
    new_trial,
    observe,
    production_cases,
    production_references,
)
from sweep.tuning.space import MEMETIC_RANGES, settings_space
from sweep.tuning.trial import Trial, distinct, ranked, rescore
from sweep.tuning.tuners.base import Proposal, Setup, Tuner

FINALISTS = 8  # Within the tolerance, at most.
RIVALS = 3  # For the lowest gap, beside the default.
LEEWAY = 3  # The leader may be lucky, so a trial can still win with this many times its work.
# Stored replicates keep the work that they were given, so new rates of work need new purposes.
PURPOSE = "memetic trial"

# The first trials' population and stagnation. They cross and mutate every offspring.
_LADDER = ((2, 2), (2, 4), (3, 2), (3, 3), (4, 1), (4, 2), (6, 3))
_EAGER = {"crossover": 1.0, "mutation": 1.0, "moves": 8}


class MemeticTuner(Tuner):
    name = "memetic"

    def __init__(self, setup: Setup) -> None:
        self._tune = setup.tune
        wanted = setup.tune.memetic
        self.trials = wanted.trials
        self._tolerance = wanted.tolerance
        self._cases = production_cases(setup.memetic_train)
        source = f"{setup.source}.memetic.ranges"
        self._space = settings_space(MEMETIC_RANGES, wanted.ranges, "memetic", source)

    @property
    def fingerprint(self) -> str:
        what = [case.key for case in self._cases], Settings().search, self._space, self._tolerance
        return digest(
            SOLVER_VERSION, *what, self._tune.seeds, self._tune.parallel, self._tune.racing
        )

    @property
    def replicates(self) -> int:
        search = (self.trials + 1) * self._tune.seeds * len(self._cases)
        return search + (FINALISTS + RIVALS) * max(confidence.MOST_SOLVES, len(self._cases))

    @property
    def seconds(self) -> float:
        default = sum(case_seconds(case, Settings()) for case in self._cases)
        final = 2 * confidence.MOST_SOLVES / len(self._cases)
        return default * (self._tune.seeds * (1 + self.trials / 6) + final / 6)

    @property
    def description(self) -> str:
        return f"{self.trials} trials over {self._space}, for a mean gap of {self._tolerance:g}%"

    def search(
        self, folder: Path, budget: int | None, on_trial: Callable[[Trial], None]
    ) -> Job[Proposal]:
        with quietly():
            from sweep.tuning.tuners.optuna_study import OptunaStudy, Question, open_storage

        references = yield from production_references(self._cases, PURPOSE)
        default = yield from extend(
            new_trial(Settings()), references, range(self._tune.seeds), PURPOSE
        )
        seed = self._cases[0].study_seed
        trials: list[Trial] = []
        question = Question(
            self.name,
            self.fingerprint,
            seed,
            base=Settings(),
            space=self._space,
            objectives=("penalised log work",),
            first=self._ladder(),
            unguided=len(_LADDER),
        )
        with open_storage(folder.absolute() / "optuna.db") as storage:
            study = OptunaStudy(question, storage)
            while len(trials) < self.trials:
                wave = [
                    study.ask() for _ in range(min(self._tune.parallel, self.trials - len(trials)))
                ]
                limit = self._work_limit(trials, default)
                yield from together(self._race(t, references, default, limit) for t in wave)
                trials += wave
                rescore([default, *trials])
                for trial in wave:
                    study.tell(trial, [self._value(trial)])
                    on_trial(trial)
        finalists = yield from self._final_race(trials, references, default)
        return Proposal(trials, {self.name: finalists[0].settings}, finalists=finalists)

    def _ladder(self) -> list[Params]:
        """Trials that span the range of work, so that the final race has some of each."""
        default = Settings()
        rungs = []
        for population, stagnation in _LADDER:
            wanted = {name: getattr(default, name) for name in self._space} | _EAGER
            wanted |= {"population": population, "stagnation": stagnation}
            rung: Params = {}
            for name, bounds in self._space.items():
                if not isinstance(bounds[0], str) and wanted[name] is not None:
                    rung[name] = min(max(wanted[name], bounds[0]), bounds[1])
            if rung not in rungs:
                rungs.append(rung)
        return rungs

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
        hopeless = 5 * (self._tolerance + default.gap) * len(default.observations)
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
            too_dear = spent >= limit * min(sum(work.values()), 1.5 * expected)
            too_far = sum(each.gap for each in trial.observations) > hopeless > 0
            if too_dear or (too_far and part + 1 < parts):
                trial.stopped_early = True
                return

    def _final_race(
        self, trials: list[Trial], references: list[Reference], default: Trial
    ) -> Job[list[Trial]]:
        """The finalists on fresh seeds, the winner first."""
        seen = [default, *trials]
        finished = distinct(ranked(trials))
        field: list[Trial] = []
        if self._tolerance and default.gap <= self._tolerance:
            near = [trial for trial in finished if trial.gap <= 3 * self._tolerance]
            for candidate in sorted(sorted(near, key=self._value)[:FINALISTS], key=_share):
                finalist = new_trial(candidate.settings)
                field.insert(0, finalist)
                if (
                    yield from confidence.confirm(
                        finalist, references, seen + field, self._tolerance
                    )
                ):
                    return field
        # Nothing is shown to be within the tolerance: the lowest gap wins, then the least work.
        rivals = [new_trial(trial.settings) for trial in (default, *finished[:RIVALS])]
        for _ in range(2):
            yield from together(confidence.step(trial, references, []) for trial in rivals)
        rescore(seen + field + rivals)
        return ranked(trial for trial in rivals if trial.work <= rivals[0].work) + field


def _share(trial: Trial) -> float:
    assert trial.relative_work
    return trial.relative_work
