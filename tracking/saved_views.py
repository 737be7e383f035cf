"""Saved views of the runs table: left to itself, MLflow's UI shows no cost at all."""

import json

# For each kind of run: the column to sort by, and the columns to show.
_VIEWS = {
    "case": (
        "tags.`order`",
        "metrics.cost metrics.ga1_best metrics.ga1_mean metrics.ga1_std tags.hubs",
    ),
    "replicate": (
        "metrics.`cost`",
        "metrics.cost metrics.evaluations metrics.seconds params.phase params.seed tags.hubs",
    ),
    "trial": (
        "metrics.`score`",
        "metrics.score metrics.evaluations params.crossover params.mutation params.population "
        "params.iterations tags.stopped_early",
    ),
    "solve": ("metrics.`cost`", "metrics.cost metrics.seconds params.model params.p tags.hubs"),
}
KINDS = tuple(_VIEWS)


def view_tags() -> dict[str, str]:
    """The experiment's tags that hold the views."""
    tags = {}
    for kind, (order, columns) in _VIEWS.items():
        shown = [column.replace(".", ".`") + "`" for column in columns.split()]
        state = {"searchFilter": f"tags.kind = '{kind}'", "orderByKey": order, "orderByAsc": True}
        tags[f"mlflow.sharedViewState.{kind}s"] = json.dumps(state | {"selectedColumns": shown})
    return tags


def view_link(base: str, experiment: str, kind: str) -> str:
    view = f"workflowType=machine_learning&viewStateShareKey={kind}s"
    return f"{base}/#/experiments/{experiment}/runs?{view}"
