"""The one way to run code in a child process, and to talk to it.

A child is silent and deaf to Ctrl-C. It sees the end of its input when its parent lets go or dies.
This file is also the child's program, so it imports nothing of the package.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from importlib import util
from pathlib import Path
from typing import IO, Any

_ROOT = Path(__file__).parents[2]
_END = object()


class Link:
    """One end of the connection between a parent and its child."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.incoming = incoming
        self.outgoing = outgoing

    def send(self, message: object) -> None:
        with suppress(OSError):  # The next message that is awaited shows that the other has gone.
            self.outgoing.write(pickle.dumps(message))
            self.outgoing.flush()

    def receive(self) -> Any:
        """Raises EOFError once the other has gone."""
        try:
            return pickle.load(self.incoming)
        except pickle.UnpicklingError:
            raise EOFError from None


class Child:
    """Runs the function `serve(parent: Link)` of a module of this very code, installed or not."""

    def __init__(
        self, module: str, environment: Mapping[str, str] | None = None, cwd: Path | None = None
    ) -> None:
        paths = [Path(path) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
        if _ROOT.name not in ("site-packages", "dist-packages"):
            paths.insert(0, _ROOT)
        search = {"PYTHONPATH": os.pathsep.join(str(path.absolute()) for path in paths)}
        spec = util.find_spec(module)  # Ray ships each package into a folder of its own.
        assert spec and spec.origin
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", __file__, module, spec.origin],
            env={**os.environ, **search, **(environment or {})},
            cwd=cwd,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._link = Link(self.process.stdout, self.process.stdin)  # type: ignore[arg-type]
        self.send = self._link.send
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def _listen(self) -> None:
        with self._link.incoming, suppress(EOFError):
            while True:
                self._messages.put(self._link.receive())
        self._messages.put(_END)

    def receive(self, seconds: float) -> Any:
        """The next message. Raises TimeoutError, or EOFError once the child has ended."""
        deadline = time.monotonic() + seconds
        message = _END
        while True:
            # A process that the child has forked may hold the pipe open after the child's death.
            has_ended = self.process.poll() is not None
            left = max(deadline - time.monotonic(), 0)
            with suppress(queue.Empty):
                message = self._messages.get(timeout=1 if has_ended else min(left, 0.1))
                break
            if has_ended:
                break
            if not left:
                raise TimeoutError
        if message is _END:
            self._messages.put(_END)
            raise EOFError
        return message

    def close(self, patience: float = 0) -> int:
        """Lets go of the child, and kills it after so many seconds. Gives its exit status."""
        self.process.stdin.raw.close()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        self.process.kill()
        self._listener.join(1)
        return self.process.wait()


def _main(name: str, file: str) -> None:
    # What the child prints, and the programs that it starts, must not touch the pipes.
    parent = Link(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    for descriptor in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    # By its file, so that a module which needs nothing of its package starts at once.
    spec = util.spec_from_file_location(name, file)
    assert spec and spec.loader
    module = sys.modules[name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.serve(parent)
    os._exit(0)


if __name__ == "__main__":
    _main(*sys.argv[1:])
