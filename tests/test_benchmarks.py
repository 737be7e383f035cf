import os
import re
import subprocess
import sys

import pytest

from tests.processes import ROOT, tool


@pytest.mark.system
def test_every_benchmark_runs_at_a_tiny_size(data, tmp_path):
    tool("chromium")
    env = os.environ | {"BENCH_TINY": "1", "HUBSWEEP_DATA": str(data), "WORKSPACE": str(tmp_path)}
    command = [sys.executable, "-m", "benchmarks"]
    done = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    (tmp_path / "figures.txt").write_text(done.stdout)
    assert done.returncode == 0, done.stdout + done.stderr
    with_figures = re.findall(r"^== (\w+): .*\n(?!\(\d+ s\))", done.stdout, re.MULTILINE)
    assert len(with_figures) == done.stdout.count("\n== ") > 30
