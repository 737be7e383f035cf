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

VARYING = "varying keys"  # A journal's document: the parameters in which a sweep's runs differ.
SWEEP_VIEWS = ("mlflow.sharedViewState.cases", "mlflow.sharedViewState.replicates")


def view_tags() -> dict[str, str]:
    """The experiment's tags that hold the views."""
    tags = {}
    for kind, (order, columns) in _VIEWS.items():
        shown = [column.replace(".", ".`") + "`" for column in columns.split()]
        state = {"searchFilter": f"tags.kind = '{kind}'", "orderByKey": order, "orderByAsc": True}
        tags[f"mlflow.sharedViewState.{kind}s"] = json.dumps(state | {"selectedColumns": shown})
    return tags


def with_parameters(view: str, names: list[str]) -> str:
    """A saved view that also shows these parameters. One that MLflow has packed is left alone."""
    try:
        state = json.loads(view)
        columns = [*state["selectedColumns"], *(f"params.`{name}`" for name in names)]
    except (ValueError, KeyError, TypeError):
        return view
    return json.dumps(state | {"selectedColumns": list(dict.fromkeys(columns))})


def view_link(base: str, experiment: str, kind: str) -> str:
    view = f"workflowType=machine_learning&viewStateShareKey={kind}s"
    return f"{base}/#/experiments/{experiment}/runs?{view}"
