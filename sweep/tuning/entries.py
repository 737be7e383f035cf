"""How a tuning and its trials appear as MLflow runs."""

from sweep.engine.replicate import digest
from sweep.study.columns import settings_cells
from sweep.study.options import given
from sweep.tuning.plan import TuningPlan
from sweep.tuning.search import SearchPlan
from sweep.tuning.trial import Trial
from sweep.workspace.files import csv_bytes
from tracking.entry import Entry
from tracking.journal import Json

_OF_THE_SOLVER = "solver", "solver_digest", "max_evaluations", "time_limit"


def opening_entry(plan: TuningPlan) -> Entry:
    """A tuning's run before it has results."""
    tune = plan.tune
    params = tune.model_dump(include={"method", "objective", "seeds"})
    if plan.evaluations:
        limits = plan.evaluations[0].baseline.search
        params |= given({name: limits.get(name) for name in _OF_THE_SOLVER})
    params |= {"parallel": plan.searches[0].batch_size, "seed": plan.train[0].study_seed}
    return Entry(plan.key, "tuning", "tuning", params=params)


def trial_entry(
    parent: str, search: SearchPlan, trial: Trial, score: float | None, is_winner: bool = False
) -> Entry:
    """A trial of one run has that in its tags. Without files, it is published in bulk.

    A winner or a finalist that the search has not tried as such has the number after the last.
    """
    tuner = search.name
    tags: Json = {"tuner": tuner, "stopped_early": trial.stopped_early, "winner": is_winner}
    files = {}
    if len(trial.observations) == 1:
        (only,) = trial.observations
        tags |= {"case_name": only.case, "phase": only.phase, "seed": only.seed}
        tags |= {"hubs": ";".join(only.hubs), "cost": only.cost, "reference": only.reference}
    elif trial.observations:
        files["replicates.csv"] = csv_bytes([each.row() for each in trial.observations])
        if trial.networks:
            files["networks.csv"] = csv_bytes([vars(network) for network in trial.networks])
    if trial.failure:
        tags["error"] = trial.failure.error
    inactive = search.space.ranges.keys() - trial.params.keys() if trial.params else ()
    cells = {name: v for name, v in settings_cells(trial.settings).items() if name not in inactive}
    name = f"trial {trial.number}"
    if trial.number >= search.trials:
        name = "winner" if is_winner else "finalist"
    return Entry(
        key=digest(parent, tuner, trial.number, trial.params),
        name=f"{tuner} {name}",
        kind="trial",
        parent=parent,
        params={"tuner": tuner, "trial": trial.number} | cells | trial.discounts,
        metrics=given({"score": score}) | (trial.figures if trial.observations else {}),
        tags=tags,
        failed=bool(trial.failure),
        files=files,
        seconds=sum(each.seconds for each in trial.observations),
    )
