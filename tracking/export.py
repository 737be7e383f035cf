"""Writes settings as an MLflow model that runs where hubsweep is not installed."""

import platform
import shutil
import tempfile
from importlib import metadata
from pathlib import Path

import yaml

import hubsolver
from hubsolver import InputError, Settings
from hubsolver.backend import settings_text
from tracking import champion

LOADER = "hubsweep_model"
REQUIRED = (
    *("mlflow", "numba", "llvmlite", "numpy", "pandas", "pyarrow", "pydantic", "pyyaml"),
    *("highspy", "cloudpickle", "python-calamine", "xlrd"),
)


def export_model(settings: Settings, folder: Path) -> None:
    """An earlier export there is replaced. Any other content is refused."""
    is_ours = (folder / "code" / f"{LOADER}.py").is_file()
    if folder.exists() and not is_ours and (folder.is_file() or any(folder.iterdir())):
        raise InputError("holds something other than an export; name a new folder", folder)
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as staging:
        draft = Path(staging, "model")
        _write(settings, draft)
        for path in draft.iterdir() if is_ours else ():
            if (folder / path.name).is_dir():
                (folder / path.name).rename(Path(staging, path.name))
        folder.mkdir(exist_ok=True)
        for path in draft.iterdir():
            path.replace(folder / path.name)


def _write(settings: Settings, folder: Path) -> None:
    code = folder / "code"
    left_out = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(hubsolver.__file__).parent, code / "hubsolver", ignore=left_out)
    shutil.copyfile(champion.__file__, code / f"{LOADER}.py")
    solver = settings.solver
    solver_file = None
    if solver and solver.path:
        solver.write_files(folder / "solver")
        solver_file = f"solver/{solver.path.relative_to(solver.folder).as_posix()}"
    origin = {key: value for key, value in settings.origin.items() if key != "solver_file"}
    text = settings_text(settings.model_copy(update={"origin": origin}), solver_file)
    environments = {"virtualenv": "python_env.yaml", "conda": "conda.yaml"}
    files = champion.model_files(text, loader_module=LOADER, code="code", env=environments)
    for name, content in (files | _environment_files()).items():
        (folder / name).write_text(content, "utf-8")


def _environment_files() -> dict[str, str]:
    pins = [f"{name}=={metadata.version(name)}" for name in REQUIRED]
    python = platform.python_version()
    virtualenv = {"python": python, "build_dependencies": ["pip"]}
    conda = {"name": "hubsweep-model", "channels": ["conda-forge"]}
    return {
        "requirements.txt": "".join(f"{pin}\n" for pin in pins),
        "python_env.yaml": yaml.safe_dump(virtualenv | {"dependencies": ["-r requirements.txt"]}),
        "conda.yaml": yaml.safe_dump(
            conda | {"dependencies": [f"python={python}", "pip", {"pip": pins}]}
        ),
    }
