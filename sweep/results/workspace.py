"""A study's folder, held by one command at a time, with its journal and publisher."""

import shlex
import shutil
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from hubsolver import InputError
from hubsolver.backend import suggest
from sweep.cli import terminal
from sweep.engine.failures import Failure
from sweep.study.catalog import WORKSPACE
from tracking.address import Store
from tracking.journal import FILE, Journal
from tracking.publisher import Publisher


def studies_in(workspace: Path, name: str | None = None) -> list[str]:
    """The studies that have a journal, or just the one named."""
    found = sorted(path.parent.name for path in workspace.glob(f"*/{FILE}"))
    if not found or (name and name not in found):
        what = f"no study {name!r}" if name else "no study"
        raise InputError(f"{workspace}: {what} has run in this workspace{suggest(name, found)}")
    return [name] if name else found


def last_store(workspace: Path, name: str, tracking_uri: str | None) -> Store:
    """The store that the user names, or else the one that the study last used."""
    store = Store.chosen(workspace, tracking_uri)
    if tracking_uri or store.given:
        return store
    with closing(Journal(workspace / name)) as journal:
        last = journal.load("store")
    return Store(store.workspace, None if last == store.address else last)


def program() -> str:
    """How to call this program again from the same shell."""
    own, on_path = Path(sys.argv[0]), shutil.which("hubsweep")
    if own.name != "hubsweep" or (on_path and own.samefile(on_path)):
        return "hubsweep"
    inside = own.absolute().parent.is_relative_to(Path.cwd()) and own.parent != Path.cwd()
    return shlex.quote(str(own.absolute().relative_to(Path.cwd()) if inside else own))


def lock_of(folder: Path) -> FileLock:
    return FileLock(folder / ".lock", timeout=0.5)


@dataclass
class Desk:
    """What a command has open of one study."""

    name: str
    workspace: Path  # As the user wrote it.
    journal: Journal
    publisher: Publisher
    _warned: set[str] = field(default_factory=set)

    @property
    def folder(self) -> Path:
        return self.workspace / self.name

    @property
    def store_option(self) -> str:
        """The options by which another command finds the same MLflow store."""
        store = self.publisher.store
        return self.workspace_option + (
            f" --tracking-uri {shlex.quote(store.address)}" if store.given else ""
        )

    @property
    def workspace_option(self) -> str:
        return (
            ""
            if self.workspace == WORKSPACE
            else f" --workspace {shlex.quote(str(self.workspace))}"
        )

    def warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            terminal.remark(f"warning: {text}", "yellow")

    def watch_publisher(self) -> None:
        if trouble := self.publisher.trouble:
            self.warn_once(
                f"MLflow at {self.publisher.store.address}: {trouble}; computing goes on"
            )

    def publish_rest(self, patient: bool = False) -> int:
        """Waits for the publisher; says, and returns, how many runs are left."""
        total = self.publisher.outbox.waiting()
        with terminal.progress_bar("Publishing to MLflow", total or None) as bar:
            left = self.publisher.finish(
                lambda n: bar(completed=total - n, detail=f"{n:,} runs wait"), patient
            )
        if left:
            self.warn_once(
                f"{left:,} runs wait to be published to MLflow at {self.publisher.store.address}: "
                f"{self.publisher.trouble or 'publishing stopped'}. They are safe in the journal; "
                "publish "
                f"them with: {program()} sync {shlex.quote(self.name)}{self.store_option}"
            )
        return left


@contextmanager
def open_desk(workspace: Path, name: str, store: Store, wait: bool = False) -> Iterator[Desk]:
    folder = workspace / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (NotADirectoryError, FileExistsError, PermissionError) as error:
        raise InputError(f"{folder}: cannot be a study's folder: {error.strerror}") from None
    with ExitStack() as stack:
        try:
            stack.enter_context(lock_of(folder).acquire(-1 if wait else None))
        except Timeout:
            raise Failure(
                f"{folder}: another command is working on study {name!r}. Wait for it, or use "
                "another name= or --workspace"
            ) from None
        resume = "Finished results are kept, and the same command resumes"
        try:
            journal = stack.enter_context(closing(Journal(folder.absolute())))
            journal.save("store", store.address)
            publisher = stack.enter_context(closing(Publisher(store, name, journal)))
            yield Desk(name, workspace, journal, publisher)
        except KeyboardInterrupt:
            terminal.remark(f"Stopped. {resume}.", None)
            raise
        except sqlite3.OperationalError as error:
            raise Failure(f"{folder / FILE}: {error}. {resume}") from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{folder / FILE}: {error}. Move it aside to start the study afresh"
            ) from None
