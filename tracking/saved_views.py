"""Saved views of the runs table: left to itself, MLflow's UI shows no cost at all."""

import json

from tracking.entry import as_key

# For each kind of run: the column to sort by, and the columns to show.
_VIEWS = {
    "case": (
        "tags.`order`",
        "attributes.Description metrics.cost metrics.gap_percent metrics.mean_gap"
        " metrics.seconds_per_run",
    ),
    "replicate": (
        "metrics.`cost`",
        "metrics.cost metrics.evaluations metrics.seconds params.phase params.seed tags.hubs",
    ),
    "trial": (
        "metrics.`score`",
        "metrics.score metrics.evaluations tags.tuner tags.winner tags.stopped_early",
    ),
    "solve": ("metrics.`cost`", "metrics.cost metrics.seconds params.model params.p tags.hubs"),
}
# The first columns of the cases, with their widths in pixels. Of the date, only the status shows.
_CASE_WIDTHS = {
    "attributes.`Run Name`": 170,
    "runDateAndNestInfo": 40,
    "metrics.`cost`": 120,
    "metrics.`seconds_per_run`": 135,
    "attributes.`Description`": 400,
}
KINDS = tuple(_VIEWS)

VARYING = "varying keys"  # A journal's document: the parameters in which a sweep's runs differ.
TUNED = "tuned keys"  # Another: by tuner, the parameters that its trials choose.
PREFIX = "mlflow.sharedViewState."
SWEEP_VIEWS = (f"{PREFIX}cases", f"{PREFIX}replicates")


def view_tags() -> dict[str, str]:
    """The experiment's tags that hold the views."""
    tags = {}
    for kind, (order, columns) in _VIEWS.items():
        shown = [column.replace(".", ".`") + "`" for column in columns.split()]
        state = {"searchFilter": f"tags.kind = '{kind}'", "orderByKey": order, "orderByAsc": True}
        if kind == "case":
            state |= {"columnOrder": list(_CASE_WIDTHS), "columnWidths": _CASE_WIDTHS}
        tags[f"{PREFIX}{kind}s"] = json.dumps(state | {"selectedColumns": shown})
    return tags


def tuner_views(tuners: dict[str, list[str]]) -> dict[str, str]:
    """For each, a table of its trials, and under the chart icon their parallel coordinates."""
    views = {}
    for tuner, names in tuners.items():
        metrics = ["score", "work" if tuner == "memetic" else "gap"]
        columns = [f"metrics.`{name}`" for name in metrics] + [
            f"params.`{as_key(name)}`" for name in names
        ]
        chart = {"uuid": "parallel", "type": "PARALLEL", "metricSectionId": "trials"}
        views[f"{PREFIX}{tuner}-trials"] = json.dumps(
            {
                "searchFilter": f"tags.kind = 'trial' and tags.tuner = '{tuner}'",
                "orderByKey": "metrics.`score`",
                "orderByAsc": True,
                "selectedColumns": [*columns, "tags.`winner`", "tags.`case_name`"],
                "runsHiddenMode": "SHOW_ALL",
                "compareRunSections": [
                    {"uuid": "trials", "name": "Trials", "display": True, "columns": 1}
                ],
                "compareRunCharts": [
                    chart | {"selectedParams": list(map(as_key, names)), "selectedMetrics": metrics}
                ],
            }
        )
    return views


def with_parameters(view: str, names: list[str]) -> str:
    """A saved view that also shows these parameters. One that MLflow has packed is left alone."""
    try:
        state = json.loads(view)
        columns = [*state["selectedColumns"], *(f"params.`{as_key(name)}`" for name in names)]
    except (ValueError, KeyError, TypeError):
        return view
    return json.dumps(state | {"selectedColumns": list(dict.fromkeys(columns))})


def view_link(base: str, experiment: str, kind: str) -> str:
    view = f"workflowType=machine_learning&viewStateShareKey={kind}s"
    return f"{base}#/experiments/{experiment}/runs?{view}"
