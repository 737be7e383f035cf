"""Tuned settings as a model that MLflow can load and serve. It holds no code, and no pickle.

Every registered version names this module and its `_load_pyfunc`, so neither may be renamed.
"""

import hashlib
import json
import os
import warnings
from pathlib import Path
from typing import Any

import yaml

import hubsolver
from hubsolver import InputError, Settings
from hubsolver.backend import changed, parse_yaml, settings_from

SOLVER = "HUBSWEEP_SOLVER"  # The variable by which whoever loads a model names its solver.

_PARAMS = {
    "p": "long",
    "model": "string",
    "allocation": "string",
    "alpha": "double",
    "chi": "double",
    "gamma": "double",
    "seed": "long",
    "time_limit": "double",
}


def folder_of(text: str) -> str:
    """Within a run's artifacts. It is these settings' alone."""
    return f"models/{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def model_files(text: str) -> dict[str, str]:
    # A schema of columns would make MLflow drop the others, and refuse whole numbers.
    params = [
        {"name": name, "type": kind, "default": None, "shape": None}
        for name, kind in _PARAMS.items()
    ]
    flavor = {"loader_module": __name__, "data": "settings.yaml"}
    signature = {"inputs": None, "outputs": None, "params": json.dumps(params)}
    return {
        "MLmodel": yaml.safe_dump({"flavors": {"python_function": flavor}, "signature": signature}),
        "settings.yaml": text,
    }


class Champion:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def predict(self, model_input: Any, params: dict[str, Any] | None = None) -> Any:
        """From pairs (origin, destination, flow, distance) to a row for each hub."""
        import pandas as pd

        options = {name: value for name, value in (params or {}).items() if value is not None}
        seed = options.pop("seed", 0)
        settings = self.settings
        if "time_limit" in options:
            settings = changed(settings, {"time_limit": options.pop("time_limit")}, "params")
        pairs = pd.DataFrame(model_input)
        problem = hubsolver.Problem(hubsolver.read(flows=pairs, distances=pairs), **options)
        result = hubsolver.solve(problem, settings, seed=int(seed))
        throughput = result.network.throughput()
        answer = pd.DataFrame({"hub": pd.Series(result.hubs, dtype=str), "cost": result.cost})
        answer["throughput"] = [throughput[hub] for hub in result.hubs]
        answer["model"] = problem.model
        answer["stop_reason"] = str(result.stop_reason)
        answer["warnings"] = "; ".join([*problem.warnings, *result.network.warnings])
        return answer


def _load_pyfunc(path: str) -> Champion:
    settings = settings_from(parse_yaml(Path(path).read_text("utf-8"), path), path)
    if not settings.solver:
        return Champion(settings)
    if not os.environ.get(SOLVER):
        raise InputError(
            f"these settings are for the solver {settings.name}, and no code is run from a "
            f"registry. Name your own copy: {SOLVER}=FILE.py:FUNCTION"
        )
    own = changed(settings, {"solver": os.environ[SOLVER]}, SOLVER)
    if own.solver.digest != settings.solver.digest:
        warnings.warn(f"{own.solver} has changed since these settings were tuned", stacklevel=2)
    return Champion(own)
