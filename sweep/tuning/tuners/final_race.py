"""The final race under a cap: the best few trials and the trend's pick, on fresh seeds."""

import numpy as np

from hubsolver import Settings
from sweep.engine.jobs import Job, together
from sweep.tuning.measuring import Reference, extend, new_trial
from sweep.tuning.space import Space, configured
from sweep.tuning.trial import Trial, distinct, ranked

TRIALS_A_SETTING = 5  # Fewer show no trend.


def trend(trials: list[Trial], space: Space) -> Settings | None:
    """The corner of the ranges that a plane through all the trials' ranks points to.

    Trials share their seeds, so a sampler gathers round whichever point those happen to favour.
    Where gaps only fall towards the ranges' ends, the plane is not misled by that.
    """
    names = [name for name, within in space.items() if not within.is_choice]
    if len(trials) < TRIALS_A_SETTING * len(names):
        return None
    values = np.array([[1, *(trial.params[name] for name in names)] for trial in trials])
    ranks = np.argsort(np.argsort([trial.gap for trial in trials], kind="stable"))
    slopes = np.linalg.lstsq(values, ranks)[0][1:]
    pairs = zip(names, slopes, strict=True)
    corner = {name: space[name].values[int(slope < 0)] for name, slope in pairs}
    return configured(ranked(trials)[0].settings, corner)


def final_race(
    trials: list[Trial],
    space: Space,
    references: list[Reference],
    budget: float,
    default: Settings | None = None,
) -> Job[list[Trial]]:
    """The finalists, the winner first. The seeds that chose them do not count.

    Half are dropped when a third of the `budget` of evaluations is spent, and again at two thirds.
    The trend's pick is dropped only if it comes last. A `default` runs too, so that it can win.
    """
    best = distinct(ranked(trials))
    rounds = budget / (best[0].evaluations * sum(len(each.costs) for each in references))
    field = [new_trial(trial.settings) for trial in best[: min(max(int(rounds / 3), 2), 7)]]
    corner = trend(trials, space)
    field = distinct(field + [new_trial(each) for each in (corner, default) if each])
    running = len(field)
    seed = 0
    spent = 0
    while running > 1 and (spent < budget or not seed):
        seeds = range(seed, seed + 1)
        yield from together(extend(trial, references, seeds, "final") for trial in field[:running])
        seed += 1
        spent = sum(trial.spent for trial in field)
        field[:running] = sorted(field[:running], key=lambda t: (bool(t.failure), t.merit))
        leader, *others = field[:running]
        if leader.failure:
            break
        if spent < budget:
            others[:-1] = sorted(others[:-1], key=lambda trial: trial.settings != corner)
            field[:running] = leader, *others
        running = max(len(field) >> int(3 * spent / max(budget, 1)), 2)
    return field
