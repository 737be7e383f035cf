"""Tuned settings as a model that MLflow can load and serve. It holds no pickle.

Every registered version names this module and its `_load_pyfunc`, so neither may be renamed. An
export has a copy of this file under another name, so it imports nothing of ours but `hubsolver`.
"""

import csv
import functools
import hashlib
import json
import os
import platform
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import hubsolver
from hubsolver import InputError, Instance, Problem, Result, Settings
from hubsolver.core.errors import NoneFound, UserCodeError, suggest
from hubsolver.core.files.documents import parse_yaml
from hubsolver.core.functions.source import UserFunction, is_function
from hubsolver.core.notes import UnusedColumns
from hubsolver.core.service import Places
from hubsolver.models.evaluator import evaluator_of
from hubsolver.request import (
    OPTIONS,
    READING,
    node_names,
    notes_on,
    problem_from,
    transport_from,
    tuned_factors,
)
from hubsolver.search.settings import changed, settings_from
from hubsolver.solving import check_solvable

SEARCHING = 0.75  # The share of the server's timeout after which a search stops by default.
TABLES = ("flows", "nodes", "distances")

_TYPES = {bool: "boolean", int: "long", float: "double"}
# A request never names a file. An MLflow param has one type, so a free p is one that is left out.
PARAMS = {
    name: _TYPES.get(option.plain_type, "string")
    for name, option in OPTIONS.items()
    if not (name in READING and (option.is_path or name == "encoding")) and name != "model_depends"
} | {
    "p": "long",
    "capacities": "string",
    "seed": "long",
    "time_limit": "double",
    "baseline": "string",
    "tuned_discounts": "boolean",
    "output": "string",
}


def folder_of(text: str) -> str:
    """Within a run's artifacts. It is these settings' alone."""
    return f"models/{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def model_files(text: str) -> dict[str, str]:
    return {"MLmodel": model_description(), "settings.yaml": text}


def model_description(**flavor: Any) -> str:
    """The text of the file MLmodel."""
    # A schema of columns would make MLflow drop the others, and refuse whole numbers.
    params = [
        {"name": name, "type": kind, "default": None, "shape": None}
        for name, kind in PARAMS.items()
    ]
    python = platform.python_version()
    flavor = {"loader_module": __name__, "data": "settings.yaml", "python_version": python} | flavor
    signature = {"inputs": None, "outputs": None, "params": json.dumps(params)}
    return yaml.safe_dump({"flavors": {"python_function": flavor}, "signature": signature})


class Champion:
    def __init__(self, settings: Settings, own_model: dict[str, Any] | None = None) -> None:
        """`own_model` has the options of a user's cost model that an export has brought."""
        self.settings = settings
        self._own_model = own_model or {}

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> Any:
        """From a problem's tables to a row for each hub, or for each node."""
        try:
            return self._answer(model_input, params or {})
        except (InputError, NoneFound, UserCodeError) as error:
            raise _for_mlflow(error) from None

    def _answer(self, model_input: Any, params: dict[str, Any]) -> Any:
        started = time.monotonic()
        given = {name: x for name, x in params.items() if x is not None and x is not False}
        output = given.get("output", "hubs")
        if output not in ("hubs", "nodes"):
            raise InputError(f"should be hubs or nodes, not {output!r}", "params", "output")
        if given.get("capacities", "none") != "none":
            raise InputError("can only be none; a request names no file", "params", "capacities")
        settings = self.settings
        if "time_limit" in given:
            settings = changed(settings, {"time_limit": given["time_limit"]}, "params")
        notes = []
        if given.get("tuned_discounts"):
            factors, note = tuned_factors(settings, given, "this model")
            given |= factors
            notes.append(note)
        instance, unused = _read(model_input, given)
        problem = problem_from(instance, self._with_model(given | _documents(given)))
        baseline = node_names(given["baseline"], instance) if "baseline" in given else None
        if "time_limit" not in given:
            settings = _within_the_timeout(settings, problem, started)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = hubsolver.solve(
                problem, settings, seed=given.get("seed", 0), baseline=baseline
            )
        said = [each for each in (*notes_on(problem, given), *notes) if each.is_warning]
        said += [each for each in result.warnings if each not in problem.warnings]
        return _frame(result, output, [*said, *unused])

    def _with_model(self, given: dict[str, Any]) -> dict[str, Any]:
        own = self._own_model
        if own and given.get("model") in (None, own["model"].name):
            parameters = own["model_parameters"] | given.get("model_parameters", {})
            return given | own | {"model_parameters": parameters}
        if is_function(given.get("model")):
            raise InputError(
                "a request names no file, and no code is run from it", "params", "model"
            )
        return given


def _within_the_timeout(settings: Settings, problem: Problem, started: float) -> Settings:
    """After its timeout the server drops a request, but the search would go on."""
    from mlflow.environment_variables import MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT

    # A time limit does not count compiling, which the first request may have to wait for.
    check_solvable(problem, settings)
    evaluator_of(problem).load(local_search=settings.method != "ga")
    allowed = SEARCHING * MLFLOW_SCORING_SERVER_REQUEST_TIMEOUT.get()
    left = max(allowed - (time.monotonic() - started), allowed / 20)
    return settings.model_copy(update={"time_limit": min(left, settings.time_limit or left)})


def _documents(given: dict[str, Any]) -> dict[str, Any]:
    """The options for which the command reads a file. A request has the file's text."""
    names = given.keys() & {"fleet", "transport", "model_parameters"}
    documents = {name: parse_yaml(given[name], name) for name in names}
    for name, document in documents.items():
        if not isinstance(document, dict):
            raise InputError(
                "should be the content of a YAML or JSON file, not its name", "params", name
            )
    if "transport" in documents:
        documents["transport"] = transport_from(documents["transport"], "params")
    return documents


def _read(model_input: Any, given: dict[str, Any]) -> tuple[Instance, list[str]]:
    """Also gives a warning for each table with columns that are not used."""
    model_input = _without_arrays(model_input)
    tables = {"flows": model_input}
    if isinstance(model_input, Mapping) and "flows" in model_input and "origin" not in model_input:
        tables = {name: x for name, x in model_input.items() if x is not None or name == "flows"}
    if unknown := sorted(tables.keys() - {*TABLES}):
        raise InputError(f"the input has no table {unknown[0]!r}; it takes {', '.join(TABLES)}")
    frames = {name: _as_frame(name, table) for name, table in tables.items()}
    has_own = any("distance" in str(heading).lower() for heading in frames["flows"])
    if "distances" not in frames and (has_own or "nodes" not in frames):
        frames["distances"] = frames["flows"]
    options = {name: value for name, value in given.items() if name in READING}
    for name in [name for name in options if READING[name].is_repeated]:
        options[name] = next(csv.reader([options[name]], skipinitialspace=True))
    instance = hubsolver.read(**frames, **options)
    return instance, list(_unused_columns(instance, frames))


def _without_arrays(value: Any) -> Any:
    """MLflow's server turns the lists in a request into arrays, and a record's values too."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _without_arrays(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_arrays(each) for each in value]
    return value


def _as_frame(name: str, table: Any) -> Any:
    import pandas as pd

    if isinstance(table, pd.DataFrame):
        return table
    try:
        return pd.DataFrame(table)
    except (ValueError, TypeError):
        raise InputError(
            "should be a table, such as a list of records", "the input", name
        ) from None


def _unused_columns(instance: Instance, frames: dict[str, Any]) -> Iterator[str]:
    notes = {note.table: note for note in instance.notes if isinstance(note, UnusedColumns)}
    if frames.get("distances") is frames["flows"]:  # Each reading leaves out the other's column.
        both = [notes.pop(f"the {role} frame", None) for role in ("flows", "distances")]
        if both[0] and both[1] and (left := [h for h in both[0].headings if h in both[1].headings]):
            yield UnusedColumns.of(both[0].table, left)
    yield from notes.values()


def _frame(result: Result, output: str, said: list[str]) -> Any:
    import pandas as pd

    network = result.network
    nodes = network.problem.instance.nodes
    if output == "nodes":
        network.problem.need_routes("output=nodes")
        hubs = [nodes[hub] if hub >= 0 else None for hub in Places(network).hub]
        answer = pd.DataFrame({"node": nodes, "hub": hubs, "cost": result.cost})
    else:
        answer = pd.DataFrame({"hub": pd.Series(result.hubs, dtype=str), "cost": result.cost})
        if not network.problem.functions:
            answer["throughput"] = list(network.throughput().values())
    answer = answer.assign(**network.metrics)
    answer["model"] = network.problem.model
    answer["stop_reason"] = str(result.stop_reason)
    answer["warnings"] = "; ".join(said)
    if network.fleet_cost is not None:
        answer["fleet_cost"] = network.fleet_cost
    if result.baseline:
        answer["baseline_cost"] = result.baseline.cost
    return answer


def _for_mlflow(error: Exception) -> Exception:
    """The same error, which MLflow's server answers with HTTP 400 and its message."""
    from mlflow.exceptions import MlflowException
    from mlflow.protos.databricks_pb2 import INVALID_PARAMETER_VALUE

    # The server would put the whole request in front of a message that it could change.
    fixed = property(lambda _: str(error), lambda *_: None)
    kind = type(type(error).__name__, (MlflowException, type(error)), {"message": fixed})
    refusal = kind(str(error), INVALID_PARAMETER_VALUE)
    vars(refusal).update(vars(error))
    return refusal


def _refuse_unknown(keys: Iterable[str], known: list[str], what: str) -> None:
    for key in keys:
        if key not in known:
            hint = suggest(key, known) or f"; it takes {', '.join(known)}"
            raise _for_mlflow(InputError(f"{what} {key!r}{hint}"))


def _check_request(body: Any, metadata: Any, *_: Any) -> None:
    from mlflow.pyfunc.scoring_server import SUPPORTED_FORMATS

    if metadata.flavors["python_function"]["loader_module"] != __name__:
        return
    request = None
    with suppress(ValueError, TypeError):  # MLflow reports what is not JSON.
        request = json.loads(body)
    if isinstance(request, dict) and request.keys() & SUPPORTED_FORMATS:
        what = "options belong under 'params', and a request has no key"
        _refuse_unknown(request, ["params", *sorted(SUPPORTED_FORMATS)], what)


def _check_params(_data: Any, params: Any, _inputs: Any, schema: Any, loader: Any = None) -> None:
    if loader == __name__ and isinstance(params, dict):
        _refuse_unknown(params, [each.name for each in schema.params], "the model has no param")


@functools.cache
def _check_before_mlflow() -> None:
    """MLflow drops unknown keys and params before a model sees them, and has no hook for that."""
    from mlflow import pyfunc
    from mlflow.pyfunc import scoring_server

    def precede(module: Any, name: str, check: Callable[..., None]) -> None:
        original = getattr(module, name)

        def checked(*arguments: Any, **keywords: Any) -> Any:
            check(*arguments)
            return original(*arguments, **keywords)

        setattr(module, name, checked)

    precede(scoring_server, "_parse_json_data", _check_request)
    precede(pyfunc, "_validate_prediction_input", _check_params)


def _load_pyfunc(path: str) -> Champion:
    _check_before_mlflow()
    is_export = __name__ != "tracking.champion"  # Only an export may bring a user's code.
    data = parse_yaml(Path(path).read_text("utf-8"), path)
    settings = settings_from(data, path, Path(path).parent if is_export else None)
    own_model = settings.origin.get("own_model") if is_export else None
    if own_model:
        model = UserFunction.of(own_model["model"], "model", Path(path).parent)
        model = model.depending_on(own_model["model_depends"], model.folder)
        own_model = {"model": model, "model_parameters": own_model["model_parameters"]}
    for function in settings.functions:
        if not function.files:
            settings = _with_own_copy(settings, function)
    return Champion(settings, own_model)


def _with_own_copy(settings: Settings, named: UserFunction) -> Settings:
    """Whoever loads the model names the code, in a variable such as HUBSWEEP_SOLVER."""
    variable = variable_of(named)
    if not os.environ.get(variable):
        raise InputError(
            f"these settings are for the {named.label}, and no code is run from a "
            f"registry. Name your own copy: {variable}=FILE.py:FUNCTION"
        )
    settings = changed(settings, {named.role: os.environ[variable]}, variable)
    own = getattr(settings, named.role)
    if own.digest != named.digest:
        warnings.warn(f"{own} has changed since these settings were tuned", stacklevel=2)
    return settings


def variable_of(function: UserFunction) -> str:
    return f"HUBSWEEP_{function.role.upper()}"
