"""Which release this is."""

from functools import cache

from hubsolver.solving import SOLVER_VERSION


@cache
def release() -> str:
    from importlib import metadata

    try:
        return metadata.version("hubsweep")
    except metadata.PackageNotFoundError:  # Run from a folder, as `ray job submit` may do.
        return "uninstalled"


def code_version() -> str:
    return f"{release()} (solver {SOLVER_VERSION})"
