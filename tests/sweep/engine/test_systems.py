"""Systems without POSIX."""

import pytest

from tests.processes import ROOT, answer, hubsweep

pytestmark = pytest.mark.system

BRAZIL = ROOT / "examples/brazil"


WITHOUT_POSIX = """
import os, signal, subprocess, sys
for module, names in {
    signal: "SIGHUP SIGKILL SIGALRM SIGCHLD SIGPIPE SIGQUIT SIGUSR1 alarm setitimer"
    " pthread_sigmask",
    os: "fork killpg setsid getpgid setpgid getuid geteuid sched_getaffinity nice mkfifo",
}.items():
    for name in names.split():
        delattr(module, name)
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "pwd", "grp", "ray"]))
"""


def test_without_posix_solving_works_and_a_study_points_to_wsl(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    options = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path)}}
    hubsweep("generate", "--size", 8, "--out", "net.json", **options)
    solved = answer("solve", "net.json", "--p", 2, "--method", "exact", "--out", "out", **options)
    assert answer("evaluate", BRAZIL, "--hubs", "Recife", **options)["n"] == 30
    assert solved["stop_reason"] == "optimal"
    assert "WSL" in hubsweep("run", "smoke", status=1, **options).stderr
