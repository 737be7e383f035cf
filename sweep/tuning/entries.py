"""How a tuning and its trials appear as MLflow runs."""

from sweep.engine.replicate import digest
from sweep.study.columns import settings_cells
from sweep.tuning.design import Design
from sweep.tuning.space import as_written
from sweep.tuning.trial import Trial
from sweep.workspace.files import csv_bytes
from tracking.entry import Entry


def opening_entry(design: Design) -> Entry:
    """A tuning's run before it has results."""
    tune = design.setup.tune
    train = design.setup.train
    fingerprints = [tuner.fingerprint for tuner in design.tuners if tuner.fingerprint]
    if design.setup.own:  # Taguchi alone has none.
        fingerprints.append(digest(design.setup.default.search, as_written(design.contested.space)))
    cases = [case.key for case in train + design.holdout]
    key = digest(fingerprints, cases, tune.method, tune.max_evaluations)
    params = tune.model_dump(
        include={"method", "objective", "max_evaluations", "seeds", "parallel"}
    )
    if design.setup.own:
        params |= settings_cells(design.setup.default) | {"method": tune.method}
    return Entry(key, "tuning", "tuning", params=params | {"seed": train[0].study_seed})


def trial_entry(parent: str, tuner: str, trial: Trial) -> Entry:
    files = {"replicates.csv": csv_bytes([each.row() for each in trial.observations])}
    if trial.networks:
        files["networks.csv"] = csv_bytes([vars(network) for network in trial.networks])
    cells = settings_cells(trial.settings)
    error = {"error": trial.failure.error} if trial.failure else {}
    return Entry(
        key=digest(parent, tuner, trial.number, trial.params),
        name=f"{tuner} trial {trial.number}",
        kind="trial",
        parent=parent,
        params={"tuner": tuner, "trial": trial.number} | cells | trial.discounts,
        metrics={"score": trial.gap} | trial.figures,
        tags={"tuner": tuner, "stopped_early": trial.stopped_early} | error,
        failed=bool(error),
        files=files,
        seconds=sum(each.seconds for each in trial.observations),
    )
