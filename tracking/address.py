"""Where MLflow's store is, and how to speak of it without its credentials."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote, unquote

from hubsolver import InputError

# Unless told otherwise, MLflow reports usage and fetches a catalogue from the internet.
QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}

_SCHEMES = r"https?://.+|(sqlite|postgresql|mysql|mssql)(\+\w+)?://.+"


def sqlite_uri(path: Path) -> str:
    """SQLAlchemy reads % and ? in a path as a URI's own."""
    return f"sqlite:///{quote(str(path), safe='/ :')}"


def sqlite_logs(path: Path) -> list[Path]:
    """The files that SQLite keeps beside a database."""
    return [Path(f"{path}-{suffix}") for suffix in ("wal", "shm", "journal")]


def without_credentials(uri: str) -> str:
    """Without its user, password and query. The password or the query may hold any sign."""
    with_query = re.fullmatch(
        r"(\w[\w+]*://)(?:[^?]*@)?([^?@:]*(?::\d+)?(?:/[^?@]*)?)\?.*", uri, re.S
    )
    if with_query:
        return with_query[1] + with_query[2]
    return re.sub(r"^(\w[\w+]*://)?.*@", r"\1", uri, flags=re.S).partition("?")[0]


def scrubbed(text: str, uri: str) -> str:
    """A message without the credentials of an address that it may quote."""
    text = re.sub(r"://[^/\s]*@", "://", text.replace(uri or "\0", without_credentials(uri)))
    secrets = re.findall(r"://(?:[^:@]*:)?(.+)@", uri, re.S) + re.findall(r"[?&]\w+=([^&]+)", uri)
    for secret in secrets:
        for spelling in (secret, unquote(secret), quote(secret)):
            text = text.replace(spelling, "***")
    return text


@dataclass(frozen=True)
class Store:
    """The store at `given`, or without it the workspace's own."""

    workspace: Path
    given: str | None = field(default=None, repr=False)

    @classmethod
    def chosen(cls, workspace: Path, tracking_uri: str | None) -> "Store":
        store = cls(
            workspace.absolute(), tracking_uri or os.environ.get("MLFLOW_TRACKING_URI") or None
        )
        if store.given and store.given.startswith("databricks"):
            raise InputError(
                f"tracking URI {store.address!r}: Databricks is not supported; use an MLflow server"
            )
        if store.given and not re.fullmatch(_SCHEMES, store.given):
            raise InputError(
                f"tracking URI {store.address!r}: expected a server (http://HOST:PORT) "
                "or a database (sqlite:///FILE, postgresql://...)"
            )
        store._check_password()
        own = (
            store.given
            and Path(unquote(store.given.removeprefix("sqlite:///"))).absolute() == store.database
        )
        return cls(store.workspace) if own else store

    def _check_password(self) -> None:
        """A sign that means something in a URI would lead to another host, or cut the password."""
        parts = re.fullmatch(r"(?!sqlite)[^/]+//([^?]*:[^?]*)@.*", self.given or "")
        signs = "@/#" if self.is_server else "@"
        if parts and any(sign in parts[1] for sign in signs):
            spellings = ", ".join(f"{sign} as {quote(sign, safe='')}" for sign in signs)
            raise InputError(f"tracking URI {self.address!r}: in its password, write {spellings}")

    @property
    def has_credentials(self) -> bool:
        """Whether `address` leaves something out."""
        return bool(self.given) and self.address != str(self.given).rstrip("/")

    @property
    def database(self) -> Path:
        return self.workspace / "mlflow.db"

    @property
    def is_server(self) -> bool:
        return bool(self.given and self.given.startswith("http"))

    @property
    def address(self) -> str:
        """A name for the store that is safe to print and to keep."""
        if not self.given:
            return "the workspace"
        return without_credentials(self.given).rstrip("/")

    def scrubbed(self, error: BaseException) -> str:
        """An error's first line, without the credentials that it may quote."""
        text = scrubbed(str(error), self.given or "")
        if re.search(
            "Connection refused|Connection aborted|NameResolutionError|timed out|timeout exc", text
        ):
            return "it does not answer"
        return (text.strip().splitlines() or [type(error).__name__])[0][:300]
