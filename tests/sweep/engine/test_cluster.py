"""Several Ray nodes, each with its own folder, under token authentication."""

import os
import shutil
import socket
import subprocess
import sys

import psutil
import pytest

from sweep.engine.driver_process import private_environment
from tests.processes import ROOT, free_port, hubsweep, running, until
from tests.servers import BIN, actors, ray_cluster, short_folder
from tests.stores import assert_published_once, client_of, count, results

pytestmark = pytest.mark.system


@pytest.fixture
def cluster():
    with ray_cluster() as cluster:
        cluster.add()
        yield cluster


def working(node):
    return actors(psutil.Process(node.process.pid).children(recursive=True))


def test_an_address_without_a_cluster_is_refused_at_once(tmp_path):
    done = hubsweep("run", "smoke", "--address", f"127.0.0.1:{free_port()}", cwd=tmp_path, status=2)
    assert "no Ray cluster answers" in done.stderr


@pytest.mark.slow
def test_three_nodes_give_the_laptops_results_for_the_papers_study(cluster, tmp_path):
    cluster.add()
    cluster.add()
    with running(
        tmp_path, "run", "paper", "--address", cluster.address, env=cluster.env
    ) as command:
        for node in cluster.nodes:
            until(lambda: working(node))  # noqa: B023
        command.wait()
    hubsweep("run", "paper", "--workspace", tmp_path / "laptop")
    assert results(tmp_path / "runs/paper") == results(tmp_path / "laptop/paper")
    assert_published_once(client_of(tmp_path / "runs"), tmp_path / "runs/paper")


@pytest.mark.slow
def test_the_pool_uses_a_node_that_joins_and_outlives_its_leaving(cluster, study, tmp_path):
    run = ("run", study, "replicates.ga1=250", "--workers", 8)
    small = cluster.add(memory=100 * 2**20)
    with running(tmp_path, *run, env=cluster.env | {"RAY_ADDRESS": cluster.address}) as command:
        until(lambda: count(tmp_path / "runs/long", "records"))
        joined = cluster.add()
        until(lambda: working(joined))
        assert not working(small)
        joined.kill()
        command.wait()
    hubsweep(*run, "--workspace", tmp_path / "laptop")
    assert results(tmp_path / "runs/long") == results(tmp_path / "laptop/long")
    assert_published_once(client_of(tmp_path / "runs"), tmp_path / "runs/long")


@pytest.mark.slow
def test_a_submitted_job_runs_the_code_that_it_brings(cluster, study, unbroken, tmp_path):
    for package in ("hubsolver", "sweep", "tracking", "conf"):
        shutil.copytree(
            ROOT / package, tmp_path / "job" / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    submit = [
        BIN / "ray",
        "job",
        "submit",
        "--address",
        cluster.dashboard,
        "--working-dir",
        tmp_path / "job",
    ]
    entry = ["python", "-m", "sweep", "run", study, "--workspace", tmp_path / "runs"]
    subprocess.run([*submit, "--", *entry], env=os.environ | cluster.env, check=True, timeout=400)
    assert results(tmp_path / "runs/long") == unbroken


@pytest.mark.slow
def test_workers_need_the_dependencies_but_not_the_project(study, unbroken, tmp_path):
    # On these nodes the installed project cannot be imported, nor at first a dependency.
    (tmp_path / "path").mkdir()
    (tmp_path / "path/sitecustomize.py").write_text(f"import sys; sys.path.remove({str(ROOT)!r})")
    (tmp_path / "path/numba.py").write_text(
        "raise ModuleNotFoundError(\"No module named 'numba'\")"
    )
    with ray_cluster() as cluster:
        cluster.add(env={"PYTHONPATH": str(tmp_path / "path")})
        run = ("run", study, "--address", cluster.address)
        done = hubsweep(*run, cwd=tmp_path, env=cluster.env, status=1)
        assert done.stderr.count("No module named 'numba'") == 1
        (tmp_path / "path/numba.py").unlink()
        hubsweep(*run, cwd=tmp_path, env=cluster.env)
    assert results(tmp_path / "runs/long") == unbroken


def test_a_wrong_token_or_ray_version_gets_one_message(cluster, tmp_path):
    run = ("run", "smoke", "--address", cluster.address)
    done = hubsweep(*run, cwd=tmp_path, env=cluster.env | {"RAY_AUTH_TOKEN": "0" * 64}, status=1)
    assert "token" in done.stderr.lower()
    (tmp_path / "sitecustomize.py").write_text(
        "import os; os.environ['RAY_USAGE_STATS_ENABLED'] = '0'; import ray; ray.__version__ = "
        "'2.61.99'"
    )
    done = hubsweep(*run, cwd=tmp_path, env=cluster.env | {"PYTHONPATH": str(tmp_path)}, status=1)
    assert "Version mismatch" in done.stderr
    assert done.stderr.count("\n") == 1


@pytest.mark.slow
def test_a_port_that_is_not_rays_is_given_up_on_and_can_be_interrupted(cluster, tmp_path):
    dashboard = cluster.dashboard.removeprefix("http://")
    done = hubsweep("run", "smoke", "--address", dashboard, cwd=tmp_path, status=2)
    assert "a web server answers there" in done.stderr
    with socket.create_server(("127.0.0.1", 0)) as silent:
        run = ("run", "smoke", "--address", f"127.0.0.1:{silent.getsockname()[1]}")
        for env in (None, cluster.env):  # Without a token, Ray gives up by itself.
            assert "not the dashboard's" in hubsweep(*run, cwd=tmp_path, env=env, status=2).stderr
        with running(tmp_path, *run, env=cluster.env) as command:
            until(lambda: any("sweep.engine.driver" in each.cmdline() for each in command.family()))
            command.process.terminate()
            command.wait(143)
            until(lambda: not command.family(), 10)


SHARED = """
import ray, time
from pathlib import Path
from sweep.engine import actors
from sweep.engine.driver import start_local

def settle(backlog, seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pool.receive(backlog)
        time.sleep(0.05)
    states = [actor["State"] for actor in ray._private.state.actors().values()]
    return pool.size, states.count("PENDING_CREATION")

start_local(3, Path.home())
other = ray.remote(num_cpus=1)(type("Job", (), {"ready": lambda self: 1})).remote()
ray.get(other.ready.remote())
time.sleep(1)
pool = actors.Actors(None, actors.Memory(2**20), print)
assert settle(1, 8) == (1, 0), "as many as the work can use"
assert settle(100, 10) == (2, 0), "as many as are free"
actors.IDLE_FOR = 1
assert settle(0, 4) == (1, 0), "idle ones are given back"
ray.shutdown()
"""


@pytest.mark.slow
def test_the_pool_takes_what_is_free_and_needed_and_gives_back_the_rest():
    with short_folder() as home:
        subprocess.run(
            [sys.executable, "-c", SHARED], env=os.environ | private_environment(home), check=True
        )


WAITING = """
from pathlib import Path
from sweep.engine import actors
from sweep.engine.driver import ray, start_local

def first_warning(memory, for_proofs):
    said = []
    pool = actors.Actors(None, actors.Memory(memory, for_proofs), said.append)
    while not said:
        pool.receive(1)
    print(said[0])
    pool.close()

start_local(1, Path.home())
actors.SLOW_START = -1
first_warning(2**20, 2**50)
first_warning(2**50, 0)
ray.shutdown()
"""


def test_it_waits_for_a_node_only_if_there_is_no_room_and_proofs_reserve_what_there_is():
    with short_folder() as home:
        env = os.environ | private_environment(home)
        said = subprocess.check_output([sys.executable, "-c", WAITING], env=env, text=True)
    starting, waiting = said.splitlines()
    assert "still starting" in starting
    assert "waiting for a node" in waiting
