"""The ends of the range of Ray's versions."""

import os
import re
import subprocess
from importlib.metadata import requires, version

import pytest
from packaging.requirements import Requirement

from sweep.engine.driver import NEWEST_TESTED, check_private
from sweep.engine.failures import Failure
from tests.processes import HUBSWEEP, python, tool

SLOW = pytest.mark.slow


def test_no_private_ray_is_newer_than_the_pinned_one():
    assert version("ray").startswith("{}.{}.".format(*NEWEST_TESTED))
    check_private(version("ray"))
    with pytest.raises(Failure, match="no private cluster is started"):
        check_private("2.100.0")
    (ray,) = [each for each in map(Requirement, requires("hubsweep")) if each.name == "ray"][:1]
    major, minor = NEWEST_TESTED
    assert list(ray.specifier.filter([f"{major}.{minor}.9", f"{major}.{minor + 1}.0"])) == [
        f"{major}.{minor}.9"
    ]


ASKS_FOR_A_TOKEN = """
import os, pathlib
from sweep.engine.driver_process import private_environment
os.environ.update(private_environment(pathlib.Path.cwd()))
from ray._raylet import AuthenticationMode, get_authentication_mode
print(get_authentication_mode() == AuthenticationMode.TOKEN)
"""


@pytest.mark.parametrize("variable", ["NO_OTHER_RAY", pytest.param("OLDEST_RAY", marks=SLOW)])
def test_a_private_ray_asks_for_a_token(tmp_path, variable):
    env = {"PYTHONPATH": os.environ.get(variable, ""), "RAY_AUTH_MODE": "disabled"}
    assert python(ASKS_FOR_A_TOKEN, tmp_path, env).stdout == "True\n"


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
