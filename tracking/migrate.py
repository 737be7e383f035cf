"""All that is known of earlier releases: how their journals, registries and files are upgraded."""

import re
import sqlite3
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from hubsolver import Instance
from hubsolver.core.notes import Note
from hubsolver.reading.sphere import EARTH_RADIUS_KM, OTHER_FORMULA
from tracking.address import Store
from tracking.journal import FILE, FORMAT, Journal, Json, digest_of

COPY = "journal-1.db"  # The journal as it was before its upgrade.

_OLD_FLEET_RULE = (
    "any fleet costs under fuzzy or crisp are too high here, because version 0.1 has computed "
    "them. Run the study again"
)
_OLD_REGRETS = (
    "the regrets of version 0.1 are by the model's cost, and are only in regrets.csv. Run the "
    "study again to have them by the running cost"
)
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


def open_journal(folder: Path, to_write: bool) -> Journal:
    """Upgrades it in one transaction, after keeping a copy. A reader gets an upgraded copy."""
    journal = Journal(folder)
    if journal.version == FORMAT:
        return journal
    if to_write:
        draft = folder / f".{COPY}.draft"
        draft.unlink(missing_ok=True)
        journal.db.execute("VACUUM INTO ?", [str(draft)])
        if not (folder / COPY).exists():
            draft.rename(folder / COPY)
        draft.unlink(missing_ok=True)
    else:
        with closing(journal.db) as stored:
            journal.db = sqlite3.connect("", isolation_level=None)
            stored.backup(journal.db)
    with journal.atomic():
        _upgrade_documents(journal)
        for (key,) in journal.db.execute("SELECT key FROM entries").fetchall() if to_write else ():
            digest = digest_of(journal.entry(key)[0])
            journal.db.execute("UPDATE entries SET digest = ? WHERE key = ?", [digest, key])
        journal.db.execute(f"PRAGMA user_version = {FORMAT}")
    return journal


def _upgrade_documents(journal: Journal) -> None:
    roots = journal.roots()
    if roots and not journal.load("owner") and not journal.load("identities"):
        digests = sorted({entry.tags["instance"] for entry in roots if "instance" in entry.tags})
        journal.save("identities", vars(Identities(digests, bool(journal.keys_of("tuning")))))
    journal.save("id", journal.load("id") or uuid.uuid4().hex)
    if journal.load("untagged in") is None:
        stores = journal.db.execute("SELECT identity FROM stores")
        journal.save("untagged in", [identity for (identity,) in stores])
    if journal.load("tuning state"):
        journal.save("search version", journal.load("search version") or 1)
    models = {entry.registration["name"] for entry in roots if entry.registration}
    journal.save("old models", {"names": sorted(models), "upgraded in": []})
    if plan := journal.load("plan"):
        journal.save("plan", plan | {"of_instance": False})
    notes = {
        part: [(text.replace("warning: ", "", is_warning), is_warning) for text, is_warning in own]
        for part, own in (journal.load("remarks") or {}).items()
    }
    options = [case["options"] for case in plan["cases"]] if plan else []
    tuning = journal.load("tuning") or {}
    for part, is_outdated in (
        ("run", any("fleet" in each and each["model"] in ("fuzzy", "crisp") for each in options)),
        ("tune", tuning.get("fleet")),
    ):
        if is_outdated:
            notes[part] = [(_OLD_FLEET_RULE, True), *notes.get(part, ())]
    questions = journal.load("questions") or []
    if any(_has_fleet(each) and each.get("seeds") for each in questions):
        notes["run"] = [(_OLD_REGRETS, True), *notes.get("run", ())]
    journal.save("questions", [_by_fleet(each) if _has_fleet(each) else each for each in questions])
    journal.save("notes", notes)
    if tuning:
        journal.save("tuning", _tuning_result(tuning))


def _has_fleet(question: Json) -> bool:
    return question["scenarios"][0].get("fleet_cost") is not None


def _by_fleet(question: Json) -> Json:
    """Version 1 put the model's cost first, and had only that for draws and places."""

    def scenario(old: Json) -> Json:
        costs = {"cost": old["fleet_cost"], "model_cost": old["cost"]}
        return old | costs | {"draws": None, "extension": None, "proven": False}

    today = question.get("baseline")
    return question | {
        "has_fleet": True,
        "scenarios": list(map(scenario, question["scenarios"])),
        "baseline": today and scenario(today),
        "changes": [],
        "all_direct": None,
    }


def _tuning_result(old: Json) -> Json:
    title = old["title"]
    lead = title["challenger"]
    spent = Counter[str]()
    for trial in old["history"]:
        spent[trial["tuner"]] += trial["spent"]
    order = [each["entrant"] for each in old["contest"]["entrants"]]
    main = next((test["first"] for test in old["contest"]["tests"]), next(iter(spent)))
    searches = {
        name: {
            "evaluations": old.get("spent", spent).get(name, spent[name]),
            "runs": old.get("runs", {}).get(name),
            "provenance": old.get("provenance", {}).get(name, "found").replace("trend", "found"),
            "inactive": old.get("inactive", {}).get(name, ()),
        }
        for name in [main, *spent]
    }
    production = [
        each | {"entrant": "default" if each["entrant"] == "default" else lead}
        for each in title["entrants"]
    ]
    result = {
        "settings": {name: old["picks"][name] for name in [*order[:1], main] if name in order},
        "searches": searches,
        "trials": old["history"],
        "parameters": old.get("searched", ["crossover", "mutation", "population", "iterations"]),
        "own": old.get("own", False),
        "tuners": _comparison(old, old["contest"]["entrants"], old["contest"]["tests"]),
        "production": _comparison(old, production, []),
        "lead": lead,
        "confirmed_on": title.get("instances") or int(title.get("confirmed", False)) or None,
        "effort_front": {point["trial"]: point["pick"] for point in old.get("effort_front") or ()},
        **{key: title.get(key) for key in ("won", "promoted", "holds", "tolerance")},
        **{key: old.get(key) for key in ("scope", "effects", "importance", "fleet", "ablation")},
    }
    result["settings"] |= old["picks"]
    if discounts := old.get("discounts"):
        winner = discounts.get("pick") or {}
        front = {point["trial"]: point["hubs"] for point in discounts["front"]}
        changes = {"search": discounts["arm"], "front": front, "winner": winner.get("trial")}
        result |= {"discounts": discounts | changes, "tuned_discounts": winner.get("factors", {})}
    if fleet := old.get("fleet"):
        result["tuned_discounts"] = fleet["factors"]
    return result


def _comparison(old: Json, entrants: list[Json], tests: list[Json]) -> Json | None:
    names = {"entrant": "settings", "gap": "mean_gap", "worst": "worst_gap"}
    names |= {"low": "gap_low", "high": "gap_high"}
    ranked = sorted(entrants, key=lambda each: each["gap"])
    rows = [{names.get(key, key): value for key, value in each.items()} for each in ranked]
    places = [each["entrant"] for each in ranked]
    pairs = []
    for test in tests:
        first, second = sorted([test["first"], test["second"]], key=places.index)
        verdict = "same results" if test.get("differing") == 0 else "cannot be told"
        if test["better"]:
            verdict = "worse" if test["better"] == first else "undecided"
        figures = {"difference": abs(test["difference"]), "p": test["p"], "verdict": verdict}
        pairs.append({"first": first, "second": second, **figures})
    sizes = {key: old["contest"][key] for key in ("observations", "by_case")}
    return {"rows": rows, "pairs": pairs, "cases": old["holdout"], **sizes} if rows else None


def upgrade_study(study: Json) -> list[Note]:
    """Removes the keys that a study file no longer has, and says so."""
    tune = study.get("tune")
    if not isinstance(tune, dict) or tune.pop("racing", None) is None:
        return []
    return [Note("tune.racing is not used, and can be removed")]


def upgrade_registry(
    client: Any, store: Store, journal: Journal, is_ours: Callable[[Any], bool]
) -> None:
    """Gives the versions of an upgraded journal today's model, once in each store.

    The source of the earliest ones is a whole run. Where several share it they need sources of
    their own, which MLflow has no call to change. The workspace's store is changed directly. In
    any other, new versions take over their aliases.
    """
    from tracking import registry  # It imports MLflow, which only the publisher may.
    from tracking.champion import folder_of
    from tracking.experiment import if_present

    old = journal.load("old models")
    if not old or store.address in old["upgraded in"]:
        return
    for name in old["names"]:
        versions = client.search_model_versions(f"name = '{name}'")
        sources = Counter(version.source for version in versions)
        current = {v.tags.get(registry.SETTINGS) for v in versions if registry.is_current(v)}
        for version in sorted(versions, key=lambda version: int(version.version)):
            text = version.tags.get(registry.SETTINGS)
            run = version.run_id and if_present(client.get_run, version.run_id)
            if not text or text in current or not run or not is_ours(run):
                continue
            number = version.version
            is_shared = sources[version.source] > 1 and registry.LOADABLE not in version.tags
            if is_shared and store.given:
                successor = registry.new_version(client, name, run, text)
                for alias in client.get_model_version(name, number).aliases:
                    client.set_registered_model_alias(name, alias, successor)
                continue
            has_folder = is_shared or version.source.endswith(folder_of(text))
            source = registry.write_model(
                client, run, text, folder_of(text) if has_folder else None
            )
            if is_shared:
                _set_source(store, name, number, source)
            if not version.description:
                client.update_model_version(name, number, registry.description_of(name, text))
            for tag, value in registry.CURRENT.items():
                client.set_model_version_tag(name, number, tag, value)
    journal.save("old models", old | {"upgraded in": [*old["upgraded in"], store.address]})


def _set_source(store: Store, name: str, version: str, source: str) -> None:
    with closing(sqlite3.connect(store.database, timeout=60)) as db, db:
        db.execute(
            "UPDATE model_versions SET source = ?1, storage_location = ?1 "
            "WHERE name = ?2 AND version = ?3",
            [source, name, int(version)],
        )


@dataclass
class Identities:
    """Finds again what the first release stored of instances with great-circle distances.

    It computed those with the processor's own trigonometry, whose last bits vary, so an instance
    had another digest then. A study that it began goes on using that digest, wherever it is moved.
    """

    stored: list[str]  # The digests that the study's cases had.
    tuned: bool  # Whether it has a tuning, whose instances are not listed.
    former: dict[str, str] = field(default_factory=dict)  # By today's digest.

    def of(self, instance: Instance, read_again: Callable[[], Instance]) -> str:
        if instance.geographic and instance.digest not in self.former:
            context = copy_context()
            context.run(OTHER_FORMULA.set, _haversine)
            then = context.run(read_again).digest
            is_stored = self.tuned or then in self.stored
            self.former[instance.digest] = then if is_stored else instance.digest
        return self.former.get(instance.digest, instance.digest)


def _haversine(points: np.ndarray) -> np.ndarray:
    longitude, latitude = np.radians(points).T
    across = np.sin((longitude[:, None] - longitude) / 2) ** 2
    up = np.sin((latitude[:, None] - latitude) / 2) ** 2
    haversine = up + np.outer(np.cos(latitude), np.cos(latitude)) * across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def is_unrecorded_output(folder: Path, name: str) -> bool:
    """Whether hubsweep 0.1, which kept no record of its files, has written this one."""
    if name.endswith(".yaml") and (folder / FILE).exists() and _is_attached(folder, name):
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
    with suppress(sqlite3.Error), closing(sqlite3.connect(folder / FILE)) as db:
        attached = {without_paths(content) for (content,) in db.execute(query, [name])}
        return without_paths((folder / name).read_bytes()) in attached
    return False
