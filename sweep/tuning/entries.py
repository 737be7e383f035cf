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
    fingerprints = [search.fingerprint for search in plan.searches]
    key = digest(fingerprints, [case.key for case in plan.holdout], plan.tolerance)
    params = tune.model_dump(include={"method", "objective", "seeds"})
    if plan.evaluations:
        limits = plan.evaluations[0].baseline.search
        params |= given({name: limits.get(name) for name in _OF_THE_SOLVER})
    params |= {"parallel": plan.searches[0].batch_size, "seed": plan.train[0].study_seed}
    return Entry(key, "tuning", "tuning", params=params)


def trial_entry(parent: str, search: SearchPlan, trial: Trial) -> Entry:
    """A trial of one run has that in its tags. Without files, it is published in bulk."""
    tuner = search.name
    first, *others = trial.observations
    tags: Json = {"tuner": tuner, "stopped_early": trial.stopped_early}
    files = {}
    if others:
        files["replicates.csv"] = csv_bytes([each.row() for each in trial.observations])
    else:
        tags |= {"case_name": first.case, "phase": first.phase, "seed": first.seed}
        tags |= {"hubs": ";".join(first.hubs), "cost": first.cost, "reference": first.reference}
    if others and trial.networks:
        files["networks.csv"] = csv_bytes([vars(network) for network in trial.networks])
    if trial.failure:
        tags["error"] = trial.failure.error
    inactive = search.space.ranges.keys() - trial.params.keys()
    cells = {name: v for name, v in settings_cells(trial.settings).items() if name not in inactive}
    score = trial.gap if trial.estimated_gap is None else trial.estimated_gap
    return Entry(
        key=digest(parent, tuner, trial.number, trial.params),
        name=f"{tuner} trial {trial.number}",
        kind="trial",
        parent=parent,
        params={"tuner": tuner, "trial": trial.number} | cells | trial.discounts,
        metrics={"score": score} | trial.figures,
        tags=tags,
        failed=bool(trial.failure),
        files=files,
        seconds=sum(each.seconds for each in trial.observations),
    )
