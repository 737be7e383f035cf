"""A tracking server on PostgreSQL, and a Ray cluster of several nodes, all on loopback."""

import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests.processes import alive, answers, free_port, tool, until
from tracking.address import QUIET

BIN = Path(sys.executable).parent


class Service:
    """A process and all that it starts."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("a") as file:
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=file, stderr=file, start_new_session=True, **options
            )

    def until(self, condition):
        until(lambda: self.process.poll() is not None or condition())
        assert self.process.poll() is None, self.log.read_text()

    def send(self, number):
        """Signals the whole family, and returns it."""
        family = []
        with suppress(psutil.Error):
            root = psutil.Process(self.process.pid)
            family = [root, *root.children(recursive=True)] if self.process.poll() is None else []
        for process in family:
            with suppress(psutil.Error):
                process.send_signal(number)
        return family

    def kill(self):
        family = self.send(signal.SIGKILL)
        self.process.wait()
        until(lambda: not any(map(alive, family)))


@contextmanager
def postgres():
    folders = os.pathsep.join(map(str, Path("/usr/lib/postgresql").glob("*/bin")))
    programs = Path(tool("initdb", f"{folders}{os.pathsep}{os.environ['PATH']}")).parent
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        port, options = free_port(), {"user": user, "cwd": folder}
        initdb = [programs / "initdb", "-D", "db", "-U", "hubs", "-A", "trust", "-E", "UTF8", "-N"]
        subprocess.run(initdb, check=True, capture_output=True, **options)
        command = [programs / "postgres", "-D", "db", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        server = Service(command, Path(folder, "log"), **options)
        try:
            server.until(lambda: "ready to accept" in server.log.read_text())
            yield f"postgresql+psycopg2://hubs@127.0.0.1:{port}/postgres"
        finally:
            server.process.send_signal(signal.SIGINT)
            server.process.wait()


class TrackingServer:
    def __init__(self, database, folder):
        self.port, self._database, self._folder = free_port(), database, folder
        self.uri, self.service = f"http://127.0.0.1:{self.port}", None

    def start(self, *options, env=None, within=()):
        """`within` is a command that runs the server's."""
        command = [
            BIN / "mlflow",
            "server",
            "--workers",
            1,
            "--host",
            "127.0.0.1",
            "--port",
            self.port,
        ]
        command += [
            "--backend-store-uri",
            self._database,
            "--artifacts-destination",
            self._folder / "served",
        ]
        env = os.environ | QUIET | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"} | (env or {})
        command = [*within, *command, *options]
        self.service = Service(command, self._folder / "server.log", env=env, cwd=self._folder)
        self.service.until(lambda: answers(self.port))


# `ray start --address` leaves loopback, so further nodes start as in `ray.cluster_utils`.
JOIN = """
import signal, sys
from ray._private.node import Node
from ray._private.parameter import RayParams
sizes = {"num_cpus": 1, "memory": int(sys.argv[2]), "object_store_memory": 200_000_000}
ports = {"min_worker_port": 0, "max_worker_port": 0, "dashboard_agent_listen_port": 0}
node = Node(RayParams(gcs_address=sys.argv[1], **sizes, **ports), head=False)
print("joined")
signal.pause()
"""


class RayCluster:
    """Separate Ray nodes, each with a folder of its own and one CPU."""

    def __init__(self, folder):
        self._folder, self.nodes, port = folder, [], free_port()
        self.address, self.dashboard = f"127.0.0.1:{port}", f"http://127.0.0.1:{free_port()}"
        (folder / "ray_bootstrap_config.yaml").write_text("{}")
        self.env = {
            "HOME": str(folder),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": f"http://127.0.0.1:{free_port()}",
            "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        }

    def add(self, env=None, memory=4 * 2**30):
        home = self._folder / f"n{len(self.nodes)}"
        home.mkdir()
        command = [sys.executable, "-c", JOIN, self.address, memory]
        if not self.nodes:
            ports = {"port": self.address, "dashboard-port": self.dashboard}
            command = [BIN / "ray", "start", "--head", "--block", "--disable-usage-stats"]
            command += ["--num-cpus=1", f"--memory={memory}", "--object-store-memory=200000000"]
            command += [f"--{name}={url.rpartition(':')[2]}" for name, url in ports.items()]
            for name in ("ray-client-server-port", "dashboard-agent-listen-port"):
                command.append(f"--{name}={free_port()}")
            command += ["--min-worker-port=0", "--max-worker-port=0", f"--temp-dir={home}"]
        env = os.environ | self.env | {"PYTHONUNBUFFERED": "1"} | (env or {})
        self.nodes.append(node := Service(command, home / "log", env=env, cwd=home))
        node.until(lambda: re.search("^joined|--block", node.log.read_text(), re.MULTILINE))
        return node


@contextmanager
def short_folder():
    """A folder whose path leaves room for Ray's sockets."""
    with tempfile.TemporaryDirectory(prefix="rc", dir="/tmp", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


@contextmanager
def ray_cluster():
    with short_folder() as folder:
        cluster = RayCluster(folder)
        try:
            yield cluster
        finally:
            for node in reversed(cluster.nodes):
                node.kill()


def actors(processes):
    """Those of some processes that are Ray actors at work on replicates."""
    found = []
    for process in processes:
        with suppress(psutil.Error):
            if " ".join(process.cmdline()).startswith("ray::Actor.compute"):
                found.append(process)
    return found
