"""The ends of the range of Ray's versions."""

import os
import re
import subprocess
from importlib.metadata import version

import pytest

from sweep.engine.driver import NEWEST_TESTED, untested_warning
from tests.processes import HUBSWEEP, tool


def test_only_a_newer_ray_than_the_pinned_one_gets_a_warning():
    assert version("ray").startswith("{}.{}.".format(*NEWEST_TESTED))
    assert untested_warning(version("ray")) is None
    assert "cannot promise" in untested_warning("2.100.0")


@pytest.mark.slow
def test_the_oldest_ray_runs_a_study_and_contacts_nobody(tmp_path):
    folder = os.environ.get("OLDEST_RAY") or pytest.skip("`make test-faults` installs it")
    trace = [tool("strace"), "-f", "--seccomp-bpf", "-e", "trace=bind,connect,execve", "-o", "log"]
    env = os.environ | {"PYTHONPATH": folder}
    subprocess.run([*trace, HUBSWEEP, "run", "smoke"], cwd=tmp_path, env=env, check=True)
    log = (tmp_path / "log").read_text()
    assert f'execve("{folder}/ray/' in log
    addresses = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', log)
    assert {"127.0.0.1"} <= set(addresses) <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
