"""Other processors, other systems, and a damaged cache."""

import os
import subprocess
import sys

import numpy as np
import pytest

from hubsolver import read
from hubsolver.sphere import EARTH_RADIUS_KM, great_circle, processors_trigonometry
from tests.processes import ROOT, answer, hubsweep

BRAZIL = ROOT / "examples/brazil"


def test_great_circles_agree_with_the_haversine_formula():
    points = np.random.default_rng(0).uniform([-360, -90], [360, 90], (300, 2))
    with processors_trigonometry():
        assert great_circle(points[:2])[0, 0] == 0
        expected = great_circle(points)
    assert great_circle(points) == pytest.approx(expected, rel=1e-12)
    far = great_circle(np.array([[10.0, 0], [-170, 0], [0, 90], [10.00001, 0]]))[0, 1:]
    assert far / EARTH_RADIUS_KM == pytest.approx(np.radians([180, 90, 1e-5]), rel=1e-8)


def test_an_instance_has_one_digest_whatever_the_processor():
    """The digest stands here, so that any machine that computes another fails."""
    plain = {"NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR"}
    script = f"import hubsolver; print(hubsolver.read({str(BRAZIL)!r}).digest)"
    other = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | plain, capture_output=True, text=True
    )
    assert other.stdout.strip() == read(BRAZIL).digest == "71db23238c5f7900fd32e3a1"


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again(tmp_path):
    evaluate = ("evaluate", BRAZIL, "--hubs", "Recife")
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    cost = answer(*evaluate, env=env)["cost"]
    for pattern, damage in (
        ("*.nbi", lambda _: b""),
        ("*.nbc", lambda code: code[:999] + bytes(999) + code[1998:]),
    ):
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(damaged := damage(file.read_bytes()))
        assert answer(*evaluate, env=env)["cost"] == cost
        assert file.read_bytes() != damaged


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
