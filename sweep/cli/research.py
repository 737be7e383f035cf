"""The commands for comparing stored studies, and for the standard instances."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option, Typer

from hubsolver import InputError
from sweep.cli import terminal
from sweep.cli.options import Workspace, writable
from sweep.report.table import Table, counted
from sweep.study import datasets
from sweep.study.catalog import WORKSPACE

data = Typer(rich_markup_mode=None)


def compare(
    studies: Annotated[list[str], Argument(help="Two or more studies, by name or by folder.")],
    workspace: Workspace = WORKSPACE,
    export: Annotated[
        Path | None, Option(metavar="DIR", help="Also write the tables and figures for a paper.")
    ] = None,
) -> None:
    """Compare stored studies on the cases and seeds that they share. It computes nothing."""
    from sweep.cli.study_output import show_blocks
    from sweep.report.canvas import palette
    from sweep.report.export import export_blocks
    from sweep.report.results.sections import article_section, comparison_section, ranked
    from sweep.results.sweep import SweepResults, joined_results
    from sweep.workspace.folder import reading, studies_in
    from tracking.journal import FILE

    if len(set(studies)) < max(len(studies), 2):
        raise InputError("compare takes two or more different studies")
    stored = {}
    for name in studies:
        folder = Path(name)
        if not (folder / FILE).exists():
            folder = workspace / studies_in(workspace, name)[0]
        with reading(folder) as journal:
            if not (own := SweepResults.stored(journal)):
                raise InputError("this study has run no cases", folder)
        stored[name] = own
    results = joined_results(stored)
    if not results.comparison:
        raise InputError("the cases that these studies share have too few results to compare")
    terminal.say(f"The studies share {counted(results.comparison.cases, 'case')}.")
    colours = palette(ranked(results))
    compared = comparison_section(results, results.comparison, colours).blocks
    article = article_section(results, colours).blocks
    pairs = [block for block in article if isinstance(block, Table) and block.name == "pairwise"]
    show_blocks([*compared, *pairs])
    if export:
        with writable(export):
            figures, tables = export_blocks([*compared, *article], export)
        terminal.say(f"Wrote {figures} figures and {tables} tables in {export}")


@data.callback(invoke_without_command=True)
def list_data(context: Context) -> None:
    """List the standard benchmark instances. `hubsweep data fetch` downloads them."""
    if context.invoked_subcommand is None:
        rows = [
            [name, each.content, "yes" if datasets.is_fetched(name) else "no"]
            for name, each in datasets.DATASETS.items()
        ]
        note = "hubsweep data fetch [NAME...] downloads them."
        title = f"Benchmark sets in {datasets.cache_folder()}"
        terminal.show(Table(title, ["name", "content", "fetched"], rows, [note]))


@data.command()
def fetch(
    names: Annotated[list[str] | None, Argument(help="The sets to download. Default: all.")] = None,
) -> None:
    """Download benchmark instances into the cache, and check their SHA-256."""
    for name in datasets.checked_names(names or []):
        state = "already in" if datasets.is_fetched(name) else "fetched into"
        folder = datasets.fetch(name)
        terminal.say(f"{name}: {state} {folder}. Please cite: {datasets.DATASETS[name].citation}")
