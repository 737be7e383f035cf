"""Recognizes what earlier releases have written."""

import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

_PAGE = r"(?i)<!doctype html>.*hubsweep"
_PLACES = r"node,hub,km_to_hub,sent,"
_OF_A_STUDY = {
    r"(results|summary|allocation|loads)\.csv": r"case,settings,",
    r"comparison\.csv": r"settings,.*mean_rank,",
    r"(networks|nodes|service|links|regrets)\.csv": r"problem,network,",
    r"cover\.csv": r"problem,cover,",
    r"report\.html": _PAGE,
    r"environment\.json": r'{\s*"format": 1,\s*"command"',
    r"study\.yaml": r"# Written by hubsweep",
    r"instances/\w+/[^/]+": r'{"format": 1, "nodes"',
}
_OF_A_SOLUTION = {
    r"solution\.json": r'{\s*"format": 1,\s*"cost"',
    r"hubs\.csv": r"hub,existing,throughput,",
    r"(nodes|service)\.csv": _PLACES,
    r"allocation\.csv": r"node,hub\n",
    r"routes\.csv": r"origin,destination,first_hub,last_hub,",
    r"links\.csv": r"from,to,km,load,vehicles,",
    r"map\.png": r".PNG",
    r"map\.html": _PAGE,
    r"network\.geojson": r'{"type": "FeatureCollection".*"throughput"',
}
_OF_AN_EXPORT = {
    r"MLmodel": r".*hubsweep_model",
    r"code/(hubsolver/.*|hubsweep_model\.py)": r"",
    r"conda\.yaml": r".*name: hubsweep-model",
    r"python_env\.yaml": r".*-r requirements\.txt",
}
# By the file that shows what a folder is: the names of its files, each with how that begins.
_UNRECORDED = {
    "journal.db": _OF_A_STUDY,
    "solution.json": _OF_A_SOLUTION,
    "code/hubsweep_model.py": _OF_AN_EXPORT,
}


def is_unrecorded_output(folder: Path, name: str) -> bool:
    """Whether hubsweep 0.1, which kept no record of its files, has written this one."""
    if name.endswith(".yaml") and (folder / "journal.db").exists() and _is_attached(folder, name):
        return True
    with (folder / name).open(encoding="utf-8-sig", errors="replace") as file:
        beginning = file.read(2000)
    return any(
        re.fullmatch(names, name) and re.match(start, beginning, re.DOTALL)
        for marker, known in _UNRECORDED.items()
        if (folder / marker).exists()
        for names, start in known.items()
    )


def _is_attached(folder: Path, name: str) -> bool:
    """Whether a tuning's run has this settings file, apart from the path of its solver."""

    def without_paths(text: bytes) -> bytes:
        return re.sub(rb"(?m)^ *solver(_file)?: .*\n", b"", text)

    query = "SELECT content FROM files WHERE name = ?"
    with suppress(sqlite3.Error), closing(sqlite3.connect(folder / "journal.db")) as db:
        attached = {without_paths(content) for (content,) in db.execute(query, [name])}
        return without_paths((folder / name).read_bytes()) in attached
    return False
