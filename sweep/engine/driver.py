"""The child of `DriverProcess`: starts or joins Ray, and keeps the actors.

When its parent closes the link or dies, it ends every process that it has started. Left to
themselves, two of Ray's agents would outlive it by minutes.
"""

import logging
import os
import queue
import re
import shutil
import signal
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import ray
from joblib import cpu_count

from hubsolver.compute.children import Link
from sweep.engine.actors import Actors
from sweep.engine.descendants import CLEANING
from sweep.engine.failures import Failure, SlowStart
from sweep.engine.runner import ONE_THREAD
from sweep.engine.user_process import UserProcess

NEWEST_TESTED = (2, 61)  # pyproject.toml has the same cap.


def start_local(workers: int | None, folder: Path) -> None:
    """Starts a private Ray. The process must have been started in `private_environment`."""
    check_private(ray.__version__)
    ray.init(
        address="local",
        num_cpus=workers or cpu_count(),  # It heeds both a container and taskset or Slurm.
        num_gpus=0,
        include_dashboard=False,
        logging_level=logging.ERROR,
        log_to_driver=False,
        _temp_dir=str(folder),
    )


def check_private(version: str) -> None:
    """Keeping a private Ray on loopback rests on its internals, so only tested ones are started."""
    if tuple(map(int, version.split(".")[:2])) > NEWEST_TESTED:
        newest = "{}.{}".format(*NEWEST_TESTED)
        raise Failure(
            f"Ray {version} is newer than {newest}, the last that is known to contact no other "
            f"host, so no private cluster is started. Install 'ray=={newest}.*', join a cluster "
            "with --address, or compute without Ray with --workers 0"
        )


def _join(address: str) -> None:
    root = Path(__file__).parents[2]
    code = [str(root / package) for package in ("hubsolver", "sweep", "tracking")]
    shipped = {"py_modules": code, "excludes": ["__pycache__"], "env_vars": ONE_THREAD}
    try:
        ray.init(address, runtime_env=shipped, logging_level=logging.CRITICAL, log_to_driver=False)
    except Exception as error:
        cause = " ".join(str(error).split())[:500]
        if "Version mismatch" in cause:
            cause += " Every node needs the driver's versions of Ray and Python"
        raise Failure(f"cannot join Ray at {address}: {cause}") from None


def _of_solvers(processes: list[psutil.Process]) -> set[psutil.Process]:
    found = set()
    for process in processes:
        with suppress(psutil.Error):
            if UserProcess.__module__ in process.cmdline():
                found |= {process, *process.children(recursive=True)}
    return found


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def _kill(processes: set[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _listen(parent: Link, messages: "queue.Queue[Any]", folder: Path) -> None:
    try:
        while True:
            messages.put(parent.receive())
    finally:
        processes = psutil.Process().children(recursive=True)
        solvers = _of_solvers(processes)  # They clean up and end once their worker is gone.
        _kill(set(processes) - solvers)
        deadline = time.monotonic() + CLEANING + 0.5
        while time.monotonic() < deadline and any(map(_is_alive, solvers)):
            time.sleep(0.02)
        _kill(solvers)
        shutil.rmtree(folder, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)  # This process leads a group of its own.


def serve(parent: Link) -> None:
    address, workers, memory, folder = parent.receive()
    messages: queue.Queue[Any] = queue.Queue()
    listener = threading.Thread(target=_listen, args=(parent, messages, folder))
    listener.start()
    warnings: list[str] = []
    try:
        parent.send("connecting")
        if address:
            _join(address)
        else:
            try:
                start_local(workers, folder)
            except Exception as error:
                raise SlowStart() if re.search("(?i)timed? ?out", str(error)) else error from None
        actors = Actors(workers if address else None, memory, warnings.append)
        if not address and ray.cluster_resources().get("memory", 0) < memory.needed:
            raise Failure(f"too little free memory: a worker needs {memory.needed / 2**30:.1f} GB")
        parent.send("connected")
        while True:
            message = messages.get()
            if isinstance(message, tuple):
                actors.ship(*message)
            elif isinstance(message, list):
                actors.send(message)
            else:
                parent.send((actors.receive(message), actors.idle, actors.size, warnings))
                warnings.clear()
    except Exception as error:
        parent.send(error if isinstance(error, Failure) else Failure(f"Ray: {error!s:.500}"))
    listener.join()
