"""Writes settings as an MLflow model that runs where hubsweep is not installed."""

import platform
import re
import shutil
import tempfile
from importlib import metadata
from pathlib import Path

import yaml

import hubsolver
from hubsolver import Settings
from hubsolver.core.files.text import decoded
from hubsolver.core.functions.source import ARGUMENTS, UserFunction
from hubsolver.core.problem_options import ProblemOptions
from hubsolver.search.settings import settings_text
from sweep.workspace.outputs import Outputs
from tracking import champion

LOADER = "hubsweep_model"
REQUIRED = (
    *("mlflow", "numba", "llvmlite", "numpy", "pandas", "pyarrow", "pydantic", "pyyaml"),
    *("highspy", "cloudpickle", "python-calamine", "xlrd"),
)


SETTINGS = "settings.yaml"
REQUIREMENTS = "requirements.txt"
_STAGING = ".hubsweep-export-"


def export_model(settings: Settings, options: ProblemOptions | None, folder: Path) -> str | None:
    """Replaces an earlier export, and keeps what the user has added to that.

    `options` has any cost model of the user's.

    The file MLmodel says where the model is. While the old model's files are replaced, it points
    to a copy of the new ones, so the folder holds a whole model at every moment. Returns what to
    tell the user if an edited settings file has been moved aside.
    """
    outputs = Outputs(folder)
    functions = [*settings.functions, *(options.functions if options else ())]
    model = _model_files(settings, options, functions)
    added = _added_requirements(outputs)
    environment = _environment_files(added)
    replaced = outputs.differing(model | environment | {"MLmodel": _description("")})
    outputs.check(name for name in replaced if name not in (SETTINGS, REQUIREMENTS))
    outputs.check_settings({SETTINGS} & {*replaced})
    if REQUIREMENTS in replaced and outputs.owns("conda.yaml"):
        outputs.adopt(REQUIREMENTS)  # The new file has all of the user's lines.
    outputs.write_all(environment)
    executables = [f"{each.role}/{name}" for each in functions for name in each.executables]
    staging = Path(tempfile.mkdtemp(prefix=_STAGING, dir=folder))
    staging.chmod(folder.stat().st_mode)
    for place, prefix in ((Outputs(staging), f"{staging.name}/"), (outputs, "")):
        moved = place.move_aside(SETTINGS, model[SETTINGS])
        place.write_all(model)
        for name in executables:
            (place.folder / name).chmod(0o755)
        outputs.write("MLmodel", _description(prefix))
    for name in outputs.recorded.keys() - model.keys():
        if name.partition("/")[0] in ("code", *ARGUMENTS):
            outputs.remove(name)
    for path in folder.glob(f"{_STAGING}*"):
        shutil.rmtree(path)
    return moved


def _model_files(
    settings: Settings, options: ProblemOptions | None, functions: list[UserFunction]
) -> dict[str, bytes]:
    package = Path(hubsolver.__file__).parent
    files = {
        f"code/{path.relative_to(package.parent).as_posix()}": path.read_bytes()
        for path in package.rglob("*.py")
    }
    files[f"code/{LOADER}.py"] = Path(champion.__file__).read_bytes()
    for each in functions:
        files |= {f"{each.role}/{name}": content for name, content in each.files.items()}
    paths = {"own_model", *(f"{role}_file" for role in ARGUMENTS)}
    origin = {key: value for key, value in settings.origin.items() if key not in paths}
    if options:
        (model,) = options.functions
        origin["own_model"] = {
            "model": f"model/{model.file}:{model.function}",
            "model_parameters": dict(options.model_parameters or {}),
            "model_depends": list(model.depends),
        }
    exported = settings.model_copy(update={"origin": origin})
    text = settings_text(exported, lambda each: each.file and f"{each.role}/{each.file}")
    return files | {SETTINGS: text.encode()}


def _description(prefix: str) -> bytes:
    """The file MLmodel, for a model whose files' paths begin with `prefix`."""
    environments = {"virtualenv": "python_env.yaml", "conda": "conda.yaml"}
    places = {"code": f"{prefix}code", "data": f"{prefix}{SETTINGS}"}
    return champion.model_description(loader_module=LOADER, env=environments, **places).encode()


def _added_requirements(outputs: Outputs) -> list[str]:
    """The lines that the user has added to an earlier export, whose own pins conda.yaml lists."""
    path = outputs.folder / REQUIREMENTS
    if not (path.is_file() and outputs.owns("conda.yaml")):
        return []
    pins = yaml.safe_load((outputs.folder / "conda.yaml").read_bytes())["dependencies"][-1]["pip"]
    return [line for line in decoded(path.read_bytes(), path).splitlines() if line not in pins]


def _environment_files(added: list[str]) -> dict[str, bytes]:
    """A package that the user's own lines name gets no pin of ours."""
    named = {re.split(r"[^\w-]", line.strip().lower())[0].replace("_", "-") for line in added}
    pins = [f"{name}=={metadata.version(name)}" for name in REQUIRED if name not in named]
    python = platform.python_version()
    virtualenv = {"python": python, "build_dependencies": ["pip"]}
    conda = {"name": "hubsweep-model", "channels": ["conda-forge"]}
    from_file = f"-r {REQUIREMENTS}"
    texts = {
        "conda.yaml": yaml.safe_dump(
            conda | {"dependencies": [f"python={python}", "pip", {"pip": [*pins, from_file]}]}
        ),
        REQUIREMENTS: "".join(f"{line}\n" for line in [*pins, *added]),
        "python_env.yaml": yaml.safe_dump(virtualenv | {"dependencies": [from_file]}),
    }
    return {name: text.encode() for name, text in texts.items()}
