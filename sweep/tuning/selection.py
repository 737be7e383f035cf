"""Selectors: the ways to name a winner among a search's trials."""

from functools import cache

import numpy as np

from hubsolver.core.problem_options import FACTORS
from sweep.engine.quiet import quietly
from sweep.tuning.search import SearchPlan, SearchResult
from sweep.tuning.trial import Trial


def least_observed(search: SearchPlan, trials: list[Trial]) -> SearchResult:
    """For trials that have all met the same cases and seeds."""

    def rank(trial: Trial) -> tuple[float, float]:
        return round(search.objective.values(trial)[0], 7), trial.evaluations

    ranking = sorted((trial for trial in trials if not trial.failure), key=rank)
    return SearchResult(trials, ranking[0], ranking)


def least_estimated(search: SearchPlan, trials: list[Trial]) -> SearchResult:
    """By the posterior mean of a model of all trials, which one lucky run hardly moves."""
    with quietly():
        from sweep.tuning.samplers import model  # SciPy is slow to import.

    objective = search.objective
    space = search.space.without(FACTORS)
    data = model.Data(
        space,
        points=np.array([model.encode(space, trial.params) for trial in trials]),
        blocks=np.array([trial.block for trial in trials]),
        values=np.array([np.nan if t.failure else objective.values(t)[0] for t in trials]),
        is_gap=objective.is_gap,
    )
    with model.one_thread():
        posterior = model.GaussianProcess(data, model.fit_hyperparameters(data))
    working = [trial for trial in trials if not trial.failure]
    estimates = posterior.estimates().round(6).tolist()
    values = {trial.number: estimates[trial.number] for trial in working}
    for trial in working if objective.is_gap else ():
        trial.estimated_gap = values[trial.number]
    ranking = sorted(working, key=lambda t: (round(posterior.fitted[t.number], 7), t.evaluations))
    return SearchResult(trials, ranking[0], ranking, values, importance=cache(posterior.importance))
