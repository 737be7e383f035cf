"""Studies from Python: `run` one, `tune` on one, or `load` what one has stored.

The names in `__all__` are the public interface; the modules behind them are not.
"""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sweep.api import Results, load, run, tune
    from sweep.engine.monitor import Progress
    from sweep.study.catalog import load_settings

__all__ = ["Progress", "Results", "load", "load_settings", "run", "tune"]


def _check_not_shadowed() -> None:
    spec = find_spec("tracking")
    folders = spec.submodule_search_locations if spec else None
    if spec and not any(Path(folder, "journal.py").exists() for folder in folders or ()):
        raise ImportError(
            f"{spec.origin or 'a folder named tracking'} hides hubsweep's own package `tracking`. "
            "Rename it, or move it out of the folder of your script"
        )


_check_not_shadowed()

# Imported on first use, since `solve` and Ray's workers need none of them.
_HOMES = {"Progress": "sweep.engine.monitor", "load_settings": "sweep.study.catalog"}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    from importlib import import_module

    from sweep.engine.quiet import quietly

    with quietly():  # Several libraries add warning filters when they are imported.
        return getattr(import_module(_HOMES.get(name, "sweep.api")), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
