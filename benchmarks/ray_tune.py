"""The baseline of `publishing`: its replicates as Ray Tune trials, with the MLflow callback."""

import sys
from pathlib import Path

from hubsolver import Problem, Settings, generate, solve
from sweep.engine.driver import start_local
from tracking.address import Store, sqlite_uri
from tracking.client import connect


def trial(config):
    result = solve(Problem(generate(20), p=config["p"]), Settings(method="ga"), seed=config["seed"])
    return {"cost": result.cost, "evaluations": result.evaluations, "seconds": result.seconds}


def main(folder, trials, reuse_actors):
    # The same quiet local Ray and the same kind of store as a sweep's.
    store = Store(folder)
    connect(store)
    start_local(None, Path.home())
    from ray import tune
    from ray.air.integrations.mlflow import MLflowLoggerCallback

    connect(store).create_experiment("tune", str(folder / "artifacts"))
    callback = MLflowLoggerCallback(sqlite_uri(store.database), experiment_name="tune")
    results = tune.Tuner(
        trial,
        param_space={
            "p": tune.grid_search([2, 3, 4, 5]),
            "seed": tune.grid_search(range(trials // 4)),
        },
        tune_config=tune.TuneConfig(reuse_actors=reuse_actors),
        run_config=tune.RunConfig(
            storage_path=str(folder / "tune"), callbacks=[callback], verbose=0
        ),
    ).fit()
    assert (len(results), results.num_errors) == (trials, 0)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "reused")
