"""The `hubsweep` command. Each command imports what it needs when it runs, to start quickly."""

import atexit
import gc
import sqlite3
import sys
from typing import Annotated

import typer

from hubsolver import InputError
from hubsolver.compute.compiler import before_compiling
from hubsolver.core.errors import NoneFound, UserCodeError
from hubsolver.core.files.text import tracking_inputs
from sweep.cli import networks, production, records, research, signals, studies, terminal
from sweep.engine.failures import Failure

COMPILING = "note: compiling the solver, which takes up to half a minute and happens only once"

app = typer.Typer(
    help="Design hub networks, and tune the solver that designs them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    *(networks.generate, networks.evaluate, networks.solve, production.export, production.promote),
    *(studies.run, studies.tune, studies.sweep),
    *(records.status, records.sync, records.report, research.compare, records.ui),
):
    app.command()(_command)
app.add_typer(research.data, name="data")


def _show_version(asked: bool) -> None:
    if asked:
        from sweep.workspace.version import code_version

        terminal.say(f"hubsweep {code_version()}")
        raise typer.Exit


@app.callback()
def _options(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version and exit.")
    ] = False,
) -> None:
    context.with_resource(tracking_inputs())


def main() -> None:
    """Exit status: 0 done, 2 bad input, 128 + the signal if stopped by one, 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    signals.install()
    before_compiling.append(lambda: terminal.note(COMPILING))
    # Collecting among the libraries' long-lived objects would take a fifth of a small solve.
    gc.freeze()
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="hubsweep")
    except InputError as error:
        _fail(str(error), 2)
    except UnicodeEncodeError as error:  # Of a file's name, under a locale that is not Unicode.
        _fail(f"{error.object}: {error.encoding} cannot spell this name. Set PYTHONUTF8=1", 2)
    except UserCodeError as error:
        if error.traceback:
            terminal.note(error.traceback, None)
        _fail(str(error), 1)
    except (Failure, NoneFound) as error:
        _fail(str(error), 1)
    except (OSError, sqlite3.Error, MemoryError) as error:
        place = f"{error.filename}: " if isinstance(error, OSError) and error.filename else ""
        _fail(f"{place}{getattr(error, 'strerror', None) or str(error) or 'out of memory'}", 1)
    except SystemExit:
        if signals.received:
            sys.exit(signals.exit_status())
        raise


def _fail(message: str, status: int) -> None:
    terminal.note(f"error: {message}", "red")
    sys.exit(status)
