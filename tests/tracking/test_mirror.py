"""What people do to a real store, and what the next publishing makes of it."""

import shutil
import sqlite3
from collections import Counter
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from random import Random
from urllib.parse import unquote

import pytest
from mlflow.entities import ViewType

from hubsolver import InputError
from tests.stores import client_of
from tracking import migrate, registry
from tracking.address import Store
from tracking.client import connect
from tracking.entry import KEY, PARENT, Entry
from tracking.journal import Journal
from tracking.mirror import Mirror
from tracking.outbox import Outbox


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    connect(Store(folder))
    return folder / "mlflow.db"


class Study:
    """Posts what runs and tunings post, and publishes it as a command would."""

    def __init__(self, folder, empty_store):
        self._folder, self._empty, self._stores = folder, empty_store, 0
        self.journal, self.sizes, self.told = Journal(folder), Counter(), []
        self.replace_store()

    def replace_store(self, database=None):
        # In a new folder, since MLflow keeps its connections to a path open.
        self._stores += 1
        (workspace := self._folder / f"My%20Drive? {self._stores}").mkdir()
        shutil.copy(database or self._empty, workspace / "mlflow.db")
        self.store, self.client = Store(workspace), client_of(workspace)

    def back_up(self):
        with closing(sqlite3.connect(self.store.database)) as db:
            db.execute("VACUUM INTO ?", [str(path := self._folder / "backup.db")])
        return path

    def sync(self, restore=False):
        self.told = []
        mirror = Mirror(self.store, "study", self.journal, lambda *event: self.told.append(event))
        if restore:
            mirror.experiment.restore()
        while mirror.publish_next():
            pass
        mirror.settle()
        return sum(count for kind, count in self.told if kind == "published")

    def extend(self, case, count=2):
        self.journal.post_if_unfinished(Entry(case, case, "case"))
        for _ in range(count):
            self.sizes[case] += 1
            key = f"{case}{self.sizes[case]}"
            self.journal.post(Entry(key, key, "replicate", case, metrics={"cost": 1}))
        self.journal.post(Entry(case, case, "case", metrics={"done": self.sizes[case]}))
        return self.sync()

    def tune(self, text, promote=True, key="tuning"):
        judged = self.champion()
        wish = {"name": "study", "text": text, "promote": promote or not judged, "judged": judged}
        self.journal.post(
            Entry(key, key, "tuning", metrics={"gap": 1}, registration=wish), again=True
        )
        self.sync()
        return dict(self.told)["champion"]

    def champion(self):
        return registry.settings_text(self.client, "study", "champion")

    def runs(self):
        experiments = [each.experiment_id for each in self.client.search_experiments()]
        return self.client.search_runs(experiments)

    def run(self, key):
        (run,) = [run for run in self.runs() if run.data.tags[KEY] == key]
        return run

    def shown(self):
        return sorted(run.data.tags[KEY] for run in self.runs())

    def delete(self, key):
        self.client.delete_run(self.run(key).info.run_id)

    def purge(self):
        """As `mlflow gc` does."""
        experiments = [each.experiment_id for each in self.client.search_experiments()]
        for run in self.client.search_runs(experiments, run_view_type=ViewType.DELETED_ONLY):
            self.client._tracking_client.store._hard_delete_run(run.info.run_id)

    @property
    def experiment(self):
        return Outbox(self.journal, self.store.address).identity().partition("/")[0]


@pytest.fixture
def study(tmp_path, empty_store):
    made = Study(tmp_path, empty_store)
    assert made.extend("a") == 3
    yield made
    made.journal.close()
    assert not list(tmp_path.glob("My Drive*")) + list(tmp_path.glob("*%25*"))


@pytest.mark.parametrize("purged", [False, True])
def test_new_results_get_a_new_parent_and_deleted_ones_stay_deleted(study, purged):
    study.delete("a")
    study.delete("a1")
    if purged:
        study.purge()
    assert (study.sync(), study.shown()) == (0, ["a2"])
    study.extend("a", 1)
    assert study.shown() == ["a", "a2", "a3"]
    assert {study.run(key).data.tags[PARENT] for key in ("a2", "a3")} == {
        study.run("a").info.run_id
    }
    study.sync(restore=True)
    assert study.shown() == ["a", "a1", "a2", "a3"]
    assert study.run("a1").data.tags[PARENT] == study.run("a").info.run_id


def test_a_deleted_experiment_stays_deleted_until_asked_for(study):
    study.client.delete_experiment(study.experiment)
    assert (study.sync(), study.shown()) == (0, [])
    assert "--restore" in dict(study.told)["notice"]
    study.sync(restore=True)
    assert study.shown() == ["a", "a1", "a2"]
    study.client.delete_experiment(study.experiment)
    study.extend("a", 1)
    assert "new results go to 'study (2)'" in dict(study.told)["notice"]
    assert (study.sync(), study.shown()) == (0, ["a", "a3"])


def test_a_renamed_experiment_is_followed(study):
    study.client.rename_experiment(study.experiment, "mine")
    study.extend("a", 1)
    assert study.client.get_experiment_by_name("study") is None
    assert study.shown() == ["a", "a1", "a2", "a3"]


def test_a_store_put_back_from_a_backup_gets_what_it_lacks(study):
    backup = study.back_up()
    study.extend("a", 1)
    study.replace_store(backup)
    assert (study.sync(), study.run("a").data.metrics["done"]) == (2, 3)
    assert study.shown() == ["a", "a1", "a2", "a3"]


def test_a_refill_counts_its_runs_and_brings_the_champion_back(study):
    assert (study.tune("first"), study.tune("worse", promote=False)) == ("moved", "stays")
    study.replace_store()
    assert (study.sync(), study.champion()) == (4, "first")


@pytest.mark.parametrize("action", ["delete", "rename"])
def test_a_model_that_is_gone_returns_with_the_next_tuning_only(study, action):
    study.tune("first")
    if action == "delete":
        study.client.delete_registered_model("study")
    else:
        study.client.rename_registered_model("study", "kept")
    study.extend("b")
    assert study.champion() is None
    assert (study.tune("first"), study.champion()) == ("moved", "first")


def test_someone_elses_model_is_not_touched(study):
    study.client.create_registered_model("study")
    theirs = study.client.create_model_version("study", "file:///their/model")
    study.client.set_registered_model_alias("study", "champion", theirs.version)
    assert study.tune("ours") == "foreign"
    assert [v.version for v in study.client.search_model_versions()] == [theirs.version]
    assert study.client.get_model_version_by_alias("study", "champion").source == theirs.source
    assert study.run("tuning").info.status == "FINISHED"


def test_a_refused_entry_is_set_aside_and_tried_again(study):
    study.journal.post(Entry("odd", "odd", "solve", metrics={"a[b": 1}))
    study.extend("b")
    outbox = Outbox(study.journal, study.store.address)
    assert ("b2" in study.shown(), outbox.waiting(), list(outbox.refused())) == (True, 0, ["odd"])
    study.journal.post(Entry("odd", "odd", "solve", metrics={"ab": 1}))
    study.sync()
    assert (outbox.refused(), study.run("odd").data.metrics) == ({}, {"ab": 1})


def test_a_stopped_case_is_killed_until_it_finishes(study):
    study.journal.post(Entry("b", "b", "case"))
    study.sync()
    assert study.run("b").info.status == "KILLED"
    study.extend("b")
    assert study.run("b").info.status == "FINISHED"


def test_a_long_list_of_hubs_is_cut_between_names_and_says_so(study):
    hubs = [f"Town {i}" for i in range(1000)]
    study.journal.post(
        Entry("long", "long", "solve", metrics={"cost": 1}, tags={"hubs": ";".join(hubs)})
    )
    study.sync()
    *shown, mark = study.run("long").data.tags["hubs"].split(";")
    assert (shown, mark) == (hubs[: len(shown)], f"… and {1000 - len(shown)} more")


@pytest.mark.parametrize("fault", ["damaged", "made by another version of MLflow"])
def test_an_unusable_store_is_named_with_its_remedy(tmp_path, empty_store, fault):
    database = shutil.copy(empty_store, tmp_path / "mlflow.db")
    if fault == "damaged":
        content = database.read_bytes()
        database.write_bytes(content[:50_000] + b"\xff" * 50_000 + content[100_000:])
    else:
        with closing(sqlite3.connect(database)) as db, db:
            db.execute("UPDATE alembic_version SET version_num = '0123456789ab'")
    with pytest.raises(InputError, match=f"mlflow.db: {fault}.*move it aside"):
        connect(Store(tmp_path))


def test_databricks_is_refused(tmp_path):
    with pytest.raises(InputError, match="Databricks is not supported"):
        Store.chosen(tmp_path, "databricks")


@pytest.mark.parametrize("seed", range(3))
def test_after_any_history_each_kept_result_is_shown_once_with_the_champion_last_named(study, seed):
    rng, deleted, champion = Random(seed), set(), None
    for step in range(25):
        action = rng.choice(
            ["extend"] * 3 + ["tune", "delete"] * 2 + ["purge", "drop", "rename", "refill", "sync"]
        )
        alive = study.client.get_experiment(study.experiment).lifecycle_stage != "deleted"
        if action == "extend":
            study.extend(rng.choice("abc"), rng.randint(1, 2))
        elif action == "tune":
            text, key = f"settings {rng.randrange(3)}", rng.choice(["tuning", "other"])
            if study.tune(text, rng.random() < 0.5, key) == "moved":
                champion = text
        elif action == "delete" and study.shown():
            deleted.add(key := rng.choice(study.shown()))
            study.delete(key)
        elif action == "purge":
            study.purge()
        elif action == "drop" and alive:
            deleted.update(study.shown())
            study.client.delete_experiment(study.experiment)
        elif action == "rename" and alive:
            study.client.rename_experiment(study.experiment, f"renamed {step}")
        elif action == "refill":
            study.replace_store()
            deleted.clear()
        study.sync()
        results = {f"{case}{i + 1}" for case, size in study.sizes.items() for i in range(size)}
        shown = Counter(study.shown())
        assert max(shown.values(), default=1) == 1
        assert shown.keys() & results == results - deleted
        assert study.champion() == champion


@pytest.mark.parametrize("is_own_store", [True, False])
def test_old_versions_that_share_a_run_each_get_a_model_of_their_own(study, is_own_store):
    study.tune("new", True, "tuning")
    run = study.run("tuning").info
    (name,) = [model.name for model in study.client.search_registered_models()]
    for text in ("first", "second"):
        tags = {registry.SETTINGS: text}
        old = study.client.create_model_version(name, run.artifact_uri, run.run_id, tags)
    study.client.set_registered_model_alias(name, "champion", old.version)
    store = study.store if is_own_store else replace(study.store, given="sqlite:///another")
    for _ in range(2):
        study.journal.save("old models", {"names": [name], "upgraded in": []})
        migrate.upgrade_registry(study.client, store, study.journal, lambda _run: True)
    versions = study.client.search_model_versions()
    assert len(versions) == (3 if is_own_store else 5)
    for version in versions:
        if registry.LOADABLE in version.tags:
            address = study.client.get_model_version_download_uri(name, version.version)
            folder = Path(unquote(address.removeprefix("file://")))
            assert (folder / "settings.yaml").read_text() == version.tags[registry.SETTINGS]
    champion = study.client.get_model_version_by_alias(name, "champion")
    assert champion.tags.items() >= {(registry.SETTINGS, "second"), (registry.LOADABLE, "true")}
