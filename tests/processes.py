"""Real processes for the tests: the command, and ways to watch it."""

import csv
import json
import os
import shutil
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from sweep.cli import COMPILING, app

ROOT = Path(__file__).parents[1]
HUBSWEEP = str(Path(sys.executable).with_name("hubsweep"))


def command_line(arguments):
    """A study computes without Ray, unless the test gives it workers or an address."""
    words = [str(argument) for argument in arguments]
    if words[0] in ("run", "tune", "sweep") and not {"--workers", "--address"} & set(words):
        words += ["--workers", "0"]
    return [HUBSWEEP, *words]


def hubsweep(*arguments, status=0, cwd=None, env=None):
    """Runs the command to its end. Whatever happens, it must show no traceback."""
    command = command_line(arguments)
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | (env or {}), timeout=580
    )
    done.has_compiled = COMPILING in done.stderr  # That depends on the tests that ran before.
    done.stderr = done.stderr.replace(f"{COMPILING}\n", "")
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def invoked(*arguments):
    """What the command prints when it is run in this process. Its errors are raised."""
    words = command_line(arguments)[1:]
    done = CliRunner().invoke(app, words, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def answer(*arguments, **options):
    return json.loads(hubsweep(*arguments, "--json", **options).stdout)


class Running:
    """The command in the background. A mark in its environment tells its descendants."""

    def __init__(self, folder, arguments, env):
        self.mark = uuid.uuid4().hex
        self._log = folder / f"{self.mark}.log"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command_line(arguments),
                stdout=log,
                stderr=log,
                cwd=folder,
                env=os.environ | (env or {}) | {"TEST_MARK": self.mark},
                start_new_session=True,
            )
        self._seen = set()

    @property
    def output(self):
        return self._log.read_text()

    def family(self):
        """Every process that it has started and that still runs."""
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("TEST_MARK") == self.mark:
                    self._seen.add(process)
                    self._seen.update(process.children(recursive=True))
        return [process for process in self._seen if alive(process)]

    def wait(self, status=0):
        assert self.process.wait(400) == status, self.output
        assert "Traceback" not in self.output, self.output


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


@contextmanager
def running(folder, *arguments, env=None):
    command = Running(folder, arguments, env)
    try:
        yield command
    finally:
        for process in command.family():
            with suppress(psutil.Error):
                process.kill()
        command.process.wait()


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def tool(name, path=None):
    """A program's path. Without it a test is skipped, except in CI, which installs them all."""
    found = shutil.which(name, path=path)
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found


def rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def python(script, cwd, env=None):
    command, env = [sys.executable, "-c", script], os.environ | (env or {})
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    return done
