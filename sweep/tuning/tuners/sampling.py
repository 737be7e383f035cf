"""The search that every Optuna tuner makes: propose a batch of trials, race it, and tell."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from sweep.engine.jobs import Job
from sweep.engine.quiet import quietly
from sweep.tuning.measuring import check_some_work
from sweep.tuning.trial import Trial
from sweep.tuning.tuners.study_spec import StudySpec

if TYPE_CHECKING:
    from sweep.tuning.tuners.optuna_study import OptunaStudy


def sampled(
    question: StudySpec,
    fingerprint: str,
    folder: Path,
    race: Callable[["OptunaStudy", list[Trial], list[Trial]], Job[None]],
    values: Callable[[Trial], list[float]],
    on_trial: Callable[[Trial], None],
    budget: float = math.inf,
) -> Job[tuple[list[Trial], "OptunaStudy"]]:
    """The trials and their study, once there are enough or the evaluations are spent.

    `race` scores a batch, given the study and the earlier trials. `values` are a trial's
    objectives.
    """
    with quietly():
        from sweep.tuning.tuners.optuna_study import OptunaStudy, open_storage

    trials: list[Trial] = []
    with open_storage(folder.absolute() / "optuna.db") as storage:
        study = OptunaStudy(question, fingerprint, storage)
        while len(trials) < question.length and budget > 0:
            size = min(question.parallel, question.length - len(trials))
            batch = [study.ask() for _ in range(size)]
            yield from race(study, batch, trials)
            for trial in batch:
                if budget > 0:
                    budget -= trial.spent
                    study.tell(trial, values(trial))
                    trials.append(trial)
                    on_trial(trial)
    check_some_work(trials)
    return trials, study
