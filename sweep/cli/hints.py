"""The commands that a user may want next, as they would type them."""

import re
import shlex
import shutil
import sys
from pathlib import Path

from sweep.cli import terminal
from sweep.study.catalog import WORKSPACE
from sweep.workspace.folder import Publication
from tracking.address import without_credentials


def program() -> str:
    """How to call this program again from the same shell."""
    own = Path(sys.argv[0])
    on_path = shutil.which("hubsweep")
    if own.name != "hubsweep" or (on_path and own.samefile(on_path)):
        return "hubsweep"
    inside = own.absolute().parent.is_relative_to(Path.cwd()) and own.parent != Path.cwd()
    return shlex.quote(str(own.absolute().relative_to(Path.cwd()) if inside else own))


def command_line() -> str:
    """This command as it was typed, without the credentials of any address in it."""
    words = [
        re.sub(r"(?s)\w[\w+]*://.*", lambda found: without_credentials(found[0]), word)
        for word in sys.argv[1:]
    ]
    return shlex.join(["hubsweep", *words])


def workspace_option(workspace: Path) -> str:
    return "" if workspace == WORKSPACE else f" --workspace {shlex.quote(str(workspace))}"


def store_options(publication: Publication, workspace: Path) -> str:
    store = publication.store
    uri = f" --tracking-uri {shlex.quote(store.address)}" if store.given else ""
    return workspace_option(workspace) + uri


def warn_of_publishing(publication: Publication, name: str, workspace: Path) -> None:
    """Says what did not reach MLflow, and how to publish it."""
    command = f"{program()} sync {shlex.quote(name)}{store_options(publication, workspace)}"
    for warning in publication.warnings(command):
        terminal.warn(warning)
