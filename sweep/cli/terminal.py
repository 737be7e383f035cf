"""Everything that reaches the terminal passes here, so users' text is never markup or a code."""

import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich import progress
from rich.console import Console
from rich.table import Table as RichTable

from sweep.engine.monitor import Monitor, Progress
from sweep.report.table import Table, duration, printable

_OPTIONS: dict[str, Any] = {"markup": False, "highlight": False, "emoji": False}
_out = Console(**_OPTIONS)
_err = Console(stderr=True, **_OPTIONS)

WIDTH = 100  # Of a paragraph.
LOG_EVERY = 15  # Seconds between progress lines where there is no terminal for a bar.


def say(text: str = "", style: str | None = None) -> None:
    _out.print(printable(text), style=style, soft_wrap=True)


def paragraph(text: str) -> None:
    """Breaks a long text between its words."""
    say(textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False))


def note(text: str, style: str | None = "dim") -> None:
    """Prints to standard error."""
    _err.print(printable(text), style=style, soft_wrap=True)


def warn(text: str) -> None:
    note(f"warning: {text}", "yellow")


def show(table: Table) -> None:
    say(f"\n{table.title}", "bold")
    drawn = RichTable(box=None, padding=(0, 1))
    for heading, numeric in zip(table.headings, table.numeric, strict=True):
        drawn.add_column(
            printable(heading), justify="right" if numeric else "left", overflow="fold"
        )
    for row in table.rows:
        drawn.add_row(*map(printable, row))
    (_out if _out.is_terminal else Console(width=220, **_OPTIONS)).print(drawn)
    for line in table.notes:
        paragraph(line)


@contextmanager
def monitoring() -> Iterator[Monitor]:
    """A monitor that shows progress as a bar or, without a terminal, as a line now and then."""
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[detail]}", markup=False),
        console=_err,
        transient=True,
        disable=not _err.is_terminal,
        refresh_per_second=4,
    )
    task = bar.add_task("", total=None, detail="")
    logged = time.monotonic()

    def show_progress(now: Progress) -> None:
        nonlocal logged
        parts = [now.detail] if now.detail else []
        if now.seconds_left is not None:
            parts.insert(0, f"about {duration(now.seconds_left)} left")
        total = None if now.fraction is None else 1
        bar.update(
            task,
            description=now.stage,
            total=total,
            completed=now.fraction,
            detail="; ".join(parts),
        )
        if not _err.is_terminal and time.monotonic() - logged > LOG_EVERY:
            logged = time.monotonic()
            share = f"{now.fraction:.0%} " if now.fraction else ""
            note("; ".join([share + now.stage, *parts]))

    with bar:
        yield Monitor(show_progress, warn)
