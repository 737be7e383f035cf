"""Separate hosts on one machine: namespaces with their own network, processes and folders."""

import os
import stat
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from tests.processes import ROOT, tool, until
from tests.servers import BIN, Service

ADDRESSES = {"head": "10.77.0.1", "one": "10.77.0.2", "two": "10.77.0.3"}

# A worker keeps the packages, and loses the checkout and every folder that users write to.
_AS_WORKER = f"""
mount --bind {sys.prefix} /mnt
mount -t tmpfs none /tmp
mkdir -p {ROOT} && mount -t tmpfs none {ROOT}
mkdir -p {sys.prefix} && mount --bind /mnt {sys.prefix}
"""


class Host:
    def __init__(self, name, folder):
        self.name = name
        self._folder = folder
        home = "/dev/shm/home"
        script = f"""
            hostname {name}
            ip link set lo up
            mount --bind {folder}/hosts /etc/hosts
            mount -t tmpfs none /dev/shm
            {"" if name == "head" else _AS_WORKER}
            mkdir {home} && echo {{}} > {home}/ray_bootstrap_config.yaml
            echo ready
            while true; do sleep 1000 & wait; done
        """
        spaces = ["--net", "--mount", "--uts", "--pid", "--fork", "--kill-child", "--mount-proc"]
        command = ["unshare", *spaces, "bash", "-ec", script]
        self._service = Service(command, folder / f"{name}.log", cwd="/")
        self._service.until(lambda: "ready" in self._service.log.read_text())
        self.pid = psutil.Process(self._service.process.pid).children()[0].pid
        self.env = os.environ | {
            "HOME": home,
            "RAY_TMPDIR": "/dev/shm",
            "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
            "RAY_DEFAULT_OBJECT_STORE_MAX_MEMORY_BYTES": "200000000",
            "RAY_OVERRIDE_RESOURCES": '{"CPU": 1}',
        }
        self.env.pop("PYTHONPATH", None)

    def start(self, script):
        command = ["nsenter", "-t", self.pid, "-n", "-m", "-u", "-p", "bash", "-ec", script]
        log = self._folder / f"{self.name}{len(list(self._folder.glob('*.log')))}.log"
        return Service(command, log, env=self.env)

    def run(self, script, status=0):
        service = self.start(script)
        assert service.process.wait(400) == status, service.log.read_text()
        return service.log.read_text()

    def share_python(self):
        """Lets this host's other users run a Python that lies in a private home folder."""
        python = Path(sys.base_prefix)
        private = [each for each in python.parents if not each.stat().st_mode & stat.S_IXOTH]
        if private:
            self.run(f"""
                mount --bind {python} /mnt
                mount -t tmpfs -o mode=755 none {private[-1]}
                mkdir -p {python} && mount --bind /mnt {python}
            """)

    def processes(self):
        """Ray's processes leave their parents, and are adopted by the host's first."""
        return psutil.Process(self.pid).children(recursive=True)

    def kill(self):
        self._service.kill()


@contextmanager
def three_hosts(folder):
    """A head and two workers on one bridge, with no route to anywhere else."""
    if subprocess.run([tool("unshare"), "--net", "--mount", "true"], check=False).returncode:
        pytest.skip("this user cannot make namespaces")
    names = "".join(f"{address} {name}\n" for name, address in ADDRESSES.items())
    (folder / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
    hosts = []
    try:
        hosts.extend(Host(name, folder) for name in ADDRESSES)
        head, *workers = hosts
        head.run(f"ip link add lan type bridge; ip addr add {ADDRESSES['head']}/24 dev lan")
        head.run("ip link set lan up")
        for worker in workers:
            ends = [
                "netns",
                str(head.pid),
                "type",
                "veth",
                "peer",
                "eth0",
                "netns",
                str(worker.pid),
            ]
            subprocess.run([tool("ip"), "link", "add", worker.name, *ends], check=True)
            head.run(f"ip link set {worker.name} master lan up")
            worker.run(f"ip addr add {ADDRESSES[worker.name]}/24 dev eth0; ip link set eth0 up")
        yield hosts
    finally:
        for host in hosts:
            host.kill()


def said(service, text):
    until(lambda: text in service.log.read_text() or service.process.poll() is not None, 240)
    assert text in service.log.read_text()
