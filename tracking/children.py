"""Starts one of the project's modules as a child process."""

import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def start_module(
    module: str, environment: Mapping[str, str] | None = None, **options: Any
) -> "subprocess.Popen[bytes]":
    """The child is silent, deaf to Ctrl-C, and finds this very code, installed or not."""
    root = Path(__file__).parents[1]
    paths = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    if root.name not in ("site-packages", "dist-packages"):
        paths.insert(0, str(root))
    search = {"PYTHONPATH": os.pathsep.join(str(Path(path).absolute()) for path in paths)}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module],
        env={**os.environ, **search, **(environment or {})},
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        **options,
    )
