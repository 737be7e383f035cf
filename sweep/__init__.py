"""Studies from Python: `run` one, `tune` on one, or `load` what one has stored.

The names in `__all__` are the public interface; the modules behind them are not.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sweep.api import Results, load, run, tune
    from sweep.engine.monitor import Progress
    from sweep.study.catalog import load_settings

__all__ = ["Progress", "Results", "load", "load_settings", "run", "tune"]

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
