"""Ctrl-C and SIGTERM: both end a command by KeyboardInterrupt, and only once."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

received: list[int] = []


def _interrupt(number: int, _frame: Any) -> None:
    received.append(number)
    if len(received) == 1:  # A second would cut the cleaning up short.
        raise KeyboardInterrupt


def _handle_with(handler: Any) -> None:
    signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGTERM, handler)
    # Windows has no such signal, and nohup has it ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, handler)


def install() -> None:
    _handle_with(_interrupt)


@contextmanager
def deferred(only_once: bool = False) -> Iterator[None]:
    """Only notes signals in `received` for the length of the block, or only the first of them."""

    def note(number: int, _frame: Any) -> None:
        received.append(number)
        if only_once and len(received) == 2:
            raise KeyboardInterrupt

    _handle_with(note)
    try:
        yield
    finally:
        install()


def exit_status() -> int:
    return 128 + (received[0] if received else signal.SIGINT)
