"""A study's folder, held by one command at a time, with its journal and publisher."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from hubsolver import InputError
from hubsolver.core.errors import suggest
from sweep.engine.failures import Failure
from sweep.engine.monitor import Monitor
from sweep.workspace.outputs import Outputs
from tracking.address import Store
from tracking.alias import Alias, latest_registration
from tracking.journal import FILE, Journal
from tracking.migrate import open_journal
from tracking.publisher import Publisher

RESUMES = "Finished results are kept, and the same command resumes"


def studies_in(workspace: Path, name: str | None = None) -> list[str]:
    """The studies that have a journal, or just the one named."""
    found = sorted(path.parent.name for path in workspace.glob(f"*/{FILE}"))
    if not found or (name and name not in found):
        what = f"no study {name!r}" if name else "no study"
        raise InputError(f"{workspace}: {what} has run in this workspace{suggest(name, found)}")
    return [name] if name else found


def studies_registering(workspace: Path, model: str) -> list[str]:
    """The studies whose latest tuning belongs to this model in the registry."""
    found = []
    for path in sorted(workspace.glob(f"*/{FILE}")):
        with reading(path.parent) as journal:
            latest = latest_registration(journal)
        found += [path.parent.name] if latest and latest.name == model else []
    return found


def last_store(workspace: Path, name: str, tracking_uri: str | None) -> Store:
    """The store that the user names, or else the one that the study last used."""
    store = Store.chosen(workspace, tracking_uri)
    if tracking_uri or store.given:
        return store
    with reading(workspace / name) as journal:
        last = journal.load("store")
    return Store(store.workspace, None if last == store.address else last)


def lock_of(folder: Path) -> FileLock:
    return FileLock(folder / ".lock", timeout=0.5)


@dataclass(frozen=True)
class Publication:
    """How publishing ended."""

    store: Store
    experiment: str | None  # Its id in the store.
    published: int
    waiting: int
    transient_error: str | None
    fatal_error: str | None
    refused: list[str]
    notices: list[str]
    champion: Alias | None
    version: str | None

    @property
    def is_whole(self) -> bool:
        return not (self.waiting or self.transient_error or self.refused)

    def warnings(self, sync: str) -> list[str]:
        """`sync` is the command that publishes the rest."""
        where = f"MLflow at {self.store.address}"
        if self.store.has_credentials:
            sync += " (with the credentials in the URI again: they are not shown or stored)"
        found = [f"{where}: {notice}" for notice in self.notices]
        if self.waiting and not self.fatal_error:
            found.append(
                f"{self.waiting:,} runs wait to be published to {where}: "
                f"{self.transient_error or 'publishing stopped'}. "
                f"They are safe in the journal; publish them with: {sync}"
            )
        elif self.transient_error and not self.fatal_error:
            found.append(f"{where} could not be checked: {self.transient_error}")
        if self.refused:
            found.append(
                f"{where} refused {len(self.refused):,} runs, which are set aside; "
                f"first {self.refused[0]}. To try them again: {sync}"
            )
        return found

    def check(self) -> None:
        if self.fatal_error:
            raise InputError(self.fatal_error)


@dataclass(frozen=True)
class OpenStudy:
    name: str
    folder: Path
    outputs: Outputs
    journal: Journal
    publisher: Publisher
    monitor: Monitor

    def keep_watch(self, taking_long: str) -> None:
        """Tells the monitor that work goes on, and of any transient error from MLflow."""
        self.monitor.aside = taking_long
        self.monitor.describe()
        self.publisher.listen()
        if transient_error := self.publisher.transient_error:
            address = self.publisher.store.address
            self.monitor.warn(f"MLflow at {address}: {transient_error}; computing goes on")

    def write_settings(self, name: str, text: str) -> None:
        if moved := self.outputs.move_aside(name, text.encode()):
            self.monitor.warn(moved)
        self.outputs.write(name, text)

    def publish_rest(self, patient: bool = False) -> Publication:
        """Waits for the publisher."""
        publisher = self.publisher
        monitor = self.monitor
        monitor.begin("Publishing to MLflow")
        waiting = publisher.finish(lambda left: monitor.describe(f"{left:,} runs wait"), patient)
        identity = publisher.outbox.identity()
        experiment = identity.partition("/")[0] if identity else None
        return Publication(
            store=publisher.store,
            experiment=experiment,
            published=publisher.published,
            waiting=waiting,
            transient_error=publisher.transient_error,
            fatal_error=publisher.fatal_error,
            refused=list(publisher.outbox.refused().values()),
            notices=publisher.notices,
            champion=publisher.champion,
            version=publisher.version,
        )


@contextmanager
def open_study(
    workspace: Path,
    name: str,
    store: Store,
    monitor: Monitor,
    wait: bool = False,
    restore: bool = False,
) -> Iterator[OpenStudy]:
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
        with _journal_errors(folder):
            journal = stack.enter_context(closing(open_journal(folder.absolute(), to_write=True)))
            journal.save("store", store.address)
            publisher = stack.enter_context(closing(Publisher(store, name, journal, restore)))
            yield OpenStudy(name, folder, Outputs(folder), journal, publisher, monitor)


@contextmanager
def reading(folder: Path) -> Iterator[Journal]:
    """A study's journal, which another command may be writing."""
    with _journal_errors(folder), closing(open_journal(folder, to_write=False)) as journal:
        yield journal


@contextmanager
def _journal_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise Failure(f"{folder / FILE}: {error}. {RESUMES}") from None
    except sqlite3.DatabaseError as error:
        remedy = "Move it aside to start the study afresh"
        raise InputError(f"{folder / FILE}: {error}. {remedy}") from None
