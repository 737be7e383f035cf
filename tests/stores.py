"""Looks into workspaces and MLflow stores as a user's script would."""

import sqlite3
from collections import Counter
from contextlib import closing

from tests.processes import python, rows
from tracking.address import sqlite_uri
from tracking.client import MlflowClient


def client_of(workspace):
    uri = sqlite_uri(workspace / "mlflow.db")
    return MlflowClient(uri, uri)


def runs(client, study, kind=None):
    experiment, found, token = client.get_experiment_by_name(study).experiment_id, [], None
    while True:
        query = f"tags.kind = '{kind}'" if kind else ""
        page = client.search_runs([experiment], query, page_token=token)
        found += page
        if not (token := page.token):
            return found


def results(folder):
    """results.csv, timings aside."""
    return [
        row | {"seconds": None, "seconds_to_best": None} for row in rows(folder / "results.csv")
    ]


def count(folder, table):
    """How many rows a table of a journal has by now."""
    try:
        with closing(sqlite3.connect(f"file:{folder / 'journal.db'}?mode=ro", uri=True)) as db:
            return db.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def assert_published_once(client, folder):
    """Every row of results.csv is one finished run with its cost, and no run is left running."""
    every = runs(client, folder.name)
    assert {run.info.status for run in every} == {"FINISHED"}
    assert max(Counter(run.data.tags["hubsweep.key"] for run in every).values()) == 1
    cases = {
        run.info.run_id: run.data.tags["case_name"]
        for run in every
        if run.data.tags["kind"] == "case"
    }
    published = Counter(
        (
            cases[d.tags["mlflow.parentRunId"]],
            d.params["settings"],
            d.params["seed"],
            d.metrics["cost"],
        )
        for d in (run.data for run in every)
        if d.tags["kind"] == "replicate"
    )
    expected = Counter(
        (r["case"], r["settings"], r["seed"], float(r["cost"])) for r in results(folder)
    )
    assert expected
    assert published == expected


LOAD = """
import mlflow, pandas as pd
model = mlflow.pyfunc.load_model("{address}")
hubs = model.predict(pd.read_csv("pairs.csv"), params={params})
print(hubs.cost[0], *hubs.hub)
"""


def loaded(folder, address, params, env=None):
    store = {"MLFLOW_TRACKING_URI": f"sqlite:///{folder}/runs/mlflow.db"} | (env or {})
    cost, *hubs = python(LOAD.format(address=address, params=params), folder, store).stdout.split()
    return float(cost), hubs
