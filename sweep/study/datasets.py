"""The standard benchmark instances. Only `fetch` ever downloads anything."""

import io
import logging
import os
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from hubsolver import InputError
from hubsolver.core.errors import suggest
from sweep.engine.failures import Failure
from sweep.study.catalog import PUBLISHED
from tracking.address import scrubbed

MIRROR = "HUBSWEEP_MIRROR"  # An address that serves the files under their paths in SHA256SUMS.

MOST_BYTES = 64 * 2**20  # Of one download. The largest file has under 3 MB.

_GITHUB = "https://raw.githubusercontent.com"
_ERNST = f"{_GITHUB}/andreas-ernst/Mathprog-ORlib/7e9b6203f81af145774dc4ef467c6bce7bc03a03/data"
_ZETINA = (
    f"{_GITHUB}/czet88/Benders_4_Quadratic_Facility_Location/"
    "b9f1feb185b202fd870152468915ff3f7eecf251/Data"
)


@dataclass(frozen=True)
class Dataset:
    content: str
    citation: str
    address: str  # Of the folder that has its files.
    prefix: str  # Of their paths in SHA256SUMS.
    folder: str  # Within the cache.
    is_unpacked: bool = False


DATASETS = {
    "ap": Dataset(
        "Australia Post, 10 to 200 nodes",
        "Ernst and Krishnamoorthy, Location Science 4(3), 1996",
        _ERNST,
        "archives/AP",
        "ap",
        is_unpacked=True,
    ),
    "cab": Dataset(
        "US airline passengers, 25 nodes",
        "O'Kelly, European Journal of Operational Research 32(3), 1987",
        _ERNST,
        "archives/CAB",
        "cab",
        is_unpacked=True,
    ),
    "single": Dataset(
        "Capacitated AP and larger instances, 100 to 500 nodes",
        "Zetina, Contreras and Jayaswal, czet88/Benders_4_Quadratic_Facility_Location on GitHub",
        _ZETINA,
        "single/",
        "single",
    ),
    "usa423": Dataset(
        "423 US cities", "Peiró, Corberán and Martí, 2013", _ERNST, "real/USA423", "real"
    ),
}


def cache_folder() -> Path:
    from platformdirs import user_cache_path

    return user_cache_path("hubsweep") / "data"


def is_fetched(name: str) -> bool:
    return (cache_folder() / DATASETS[name].folder).is_dir()


def checked_names(names: list[str]) -> list[str]:
    for name in names:
        if name.lower() not in DATASETS:
            hint = suggest(name, DATASETS) or f"; there are {', '.join(DATASETS)}"
            raise InputError(f"there is no benchmark set {name!r}{hint}")
    return [name.lower() for name in names] or list(DATASETS)


def advice_on(path: Path) -> str | None:
    """How to get a missing file, if it belongs to one of the sets."""
    names = (name for name, each in DATASETS.items() if each.folder == path.parent.name)
    name = next(names, None) if path.is_relative_to(cache_folder()) else None
    return (
        name and f"`hubsweep data fetch {name}` downloads it, or name its folder with data=FOLDER"
    )


def fetch(name: str) -> Path:
    """A set's folder appears whole or not at all. Raises Failure."""
    dataset = DATASETS[name]
    folder = cache_folder() / dataset.folder
    if folder.is_dir():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".") as staging:
        draft = Path(staging, dataset.folder)
        for line in (PUBLISHED / "SHA256SUMS").read_text().splitlines():
            checksum, path = line.split()
            if path.startswith(dataset.prefix):
                file = _download(dataset, path, checksum, draft)
                if dataset.is_unpacked:
                    _unpack(file)
        draft.rename(folder)
    return folder


class _LimitedFile(io.FileIO):
    def write(self, data: Any) -> int:
        if self.tell() + len(data) > MOST_BYTES:
            raise ValueError(f"is larger than the limit of {MOST_BYTES >> 20} MB")
        return super().write(data)


def _download(dataset: Dataset, path: str, checksum: str, folder: Path) -> Path:
    import pooch

    name = PurePosixPath(path).name
    mirror = os.environ.get(MIRROR)
    address = f"{mirror.rstrip('/')}/{path}" if mirror else f"{dataset.address}/{name}"
    pooch.get_logger().setLevel(logging.ERROR)

    def download(url: str, target: str, _: object) -> None:
        with _LimitedFile(target, "w") as file:
            pooch.HTTPDownloader(chunk_size=2**16)(url, file, None)

    try:
        return Path(
            pooch.retrieve(address, f"sha256:{checksum}", name, folder, downloader=download)
        )
    except OSError as error:  # Those of `requests` are of this kind too.
        cause = scrubbed(str(error), address)
        raise Failure(f"{path} could not be downloaded: {cause:.300} (see {MIRROR})") from None
    except ValueError as error:
        cause = scrubbed(str(error), address)
        if "hash" in cause:
            cause = "is cut short or altered: its SHA-256 is wrong"
        raise Failure(f"the download of {path} {cause}. Nothing is kept") from None


def _unpack(archive: Path) -> None:
    with zipfile.ZipFile(archive) as files:
        for member in files.infolist():
            if not member.is_dir():
                archive.with_name(PurePosixPath(member.filename).name).write_bytes(
                    files.read(member)
                )
    archive.unlink()
