"""Everything that reaches the terminal passes here, so users' text is never markup or a code."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table as RichTable

from sweep.report.table import Table

_OPTIONS = {"markup": False, "highlight": False, "emoji": False}
_out, _err = Console(**_OPTIONS), Console(stderr=True, **_OPTIONS)  # type: ignore[arg-type]

LOG_EVERY = 15  # Seconds between progress lines where there is no terminal for a bar.


def printable(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda code: repr(code[0])[1:-1], str(text))


def say(text: str = "", style: str | None = None) -> None:
    _out.print(printable(text), style=style, soft_wrap=True)


def remark(text: str, style: str | None = "dim") -> None:
    """Prints to standard error."""
    _err.print(printable(text), style=style, soft_wrap=True)


def show(table: Table) -> None:
    say(f"\n{table.title}", "bold")
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    for heading, numeric in zip(table.headings, table.numeric, strict=True):
        drawn.add_column(
            printable(heading), justify="right" if numeric else "left", overflow="fold"
        )
    for row in table.rows:
        drawn.add_row(*map(printable, row))
    (_out if _out.is_terminal else Console(width=220, **_OPTIONS)).print(drawn)  # type: ignore[arg-type]
    for line in table.remarks:
        say(line)


@contextmanager
def progress_bar(title: str, total: float | None) -> Iterator[Callable[..., None]]:
    """Yields a function that takes `advance=`, `completed=` or `detail=`."""
    columns = [progress.TextColumn("{task.description}", markup=False), progress.BarColumn()]
    if total:
        columns += [progress.TaskProgressColumn(), progress.TimeRemainingColumn()]
    columns.append(progress.TextColumn("{task.fields[detail]}", markup=False))
    live, logged = _err.is_terminal, time.monotonic()
    bar = progress.Progress(
        *columns, console=_err, transient=True, disable=not live, refresh_per_second=4
    )
    task = bar.add_task(title, total=total, detail="")

    def update(**change: object) -> None:
        nonlocal logged
        bar.update(task, **change)  # type: ignore[arg-type]
        if not live and time.monotonic() - logged > LOG_EVERY:
            logged, state = time.monotonic(), bar.tasks[0]
            share = (
                f"{state.percentage:.0f}%, about {state.time_remaining or 0:.0f} s left"
                if total
                else ""
            )
            remark(f"{title}: {share} {state.fields['detail']}".strip())

    with bar:
        yield update
