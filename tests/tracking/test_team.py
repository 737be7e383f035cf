"""Several workspaces, and several users, on one store."""

import shutil
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import requests
from mlflow import MlflowClient

from hubsolver import InputError
from sweep.workspace.folder import Publication
from tests.processes import hubsweep, running, tool
from tests.servers import TrackingServer
from tracking.address import Store
from tracking.entry import KEY, Entry
from tracking.experiment import WORKSPACE
from tracking.journal import Journal
from tracking.migrate import open_journal
from tracking.mirror import Mirror


def publish(folder, uri, *entries):
    """What the mirror told."""
    told = {}
    folder.mkdir(exist_ok=True)
    with closing(Journal(folder)) as journal:
        for entry in entries:
            journal.post(entry)
        mirror = Mirror(Store(folder, uri), "same", journal, told.__setitem__)
        while mirror.publish_next():
            pass
        mirror.settle()
    return told


def case(cost):
    return Entry("case", "case", "case", metrics={"cost": cost})


def all_runs(uri, name="same"):
    client = MlflowClient(uri)
    return client.search_runs([client.get_experiment_by_name(name).experiment_id])


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    path = tmp_path_factory.mktemp("team") / "team.db"
    MlflowClient(f"sqlite:///{path}").search_experiments()
    return path


@pytest.fixture
def uri(empty_store, tmp_path):
    return f"sqlite:///{shutil.copy(empty_store, tmp_path)}"


def test_a_workspace_changes_only_its_own_runs_also_when_restored_elsewhere(uri, tmp_path):
    publish(tmp_path / "a", uri, case(1))
    shutil.copytree(tmp_path / "a", tmp_path / "backup")
    publish(tmp_path / "b", uri, case(2))
    publish(tmp_path / "backup", uri, case(3))
    runs = all_runs(uri)
    assert sorted(run.data.metrics["cost"] for run in runs) == [2, 3]
    assert all("@" in run.data.tags["made_by"] for run in runs)


def test_an_earlier_release_keeps_its_runs_and_a_newcomer_leaves_them(uri, tmp_path):
    publish(tmp_path / "old", uri, case(1))
    (run,) = all_runs(uri)
    MlflowClient(uri).delete_tag(run.info.run_id, WORKSPACE)
    for name, cost in (("new", 2), ("new", 3), ("old", 4)):
        (tmp_path / name).mkdir(exist_ok=True)
        with closing(Journal(tmp_path / name)) as journal:
            journal.db.execute("UPDATE stores SET cursor = 99")  # So that it reconciles.
            if name == "old":
                journal.db.execute("PRAGMA user_version = 1")
        open_journal(tmp_path / name, to_write=True).close()
        publish(tmp_path / name, uri, case(cost))
    assert sorted(run.data.metrics["cost"] for run in all_runs(uri)) == [3, 4]


def test_anothers_champion_is_taken_only_on_request(uri, tmp_path):
    def tuning(text, judged, **more):
        wish = {"name": "same", "text": text, "promote": True, "judged": judged, **more}
        return Entry("tuning", "tuning", "tuning", metrics={"gap": 1}, registration=wish)

    first, second = "population: 3", "population: 4"
    assert publish(tmp_path / "a", uri, tuning(first, None))["champion"] == "moved"
    assert publish(tmp_path / "b", uri, tuning(second, first))["champion"] == "another's"
    assert publish(tmp_path / "b", uri, tuning(second, first, named=True))["champion"] == "moved"


@pytest.mark.parametrize("password", ["a@b", "a/b", "a#b"])
def test_a_password_that_would_break_the_uri_is_refused_and_not_shown(password):
    with pytest.raises(InputError, match="write @ as %40, / as %2F, # as %23") as refusal:
        Store.chosen(Path(), f"http://me:{password}@127.0.0.1:1")
    assert password not in str(refusal.value)
    assert Store.chosen(Path(), "postgresql://me:a%40b/c@127.0.0.1/db?user=x@y").given


def test_a_suggested_sync_says_that_it_lacks_the_credentials():
    def advice(uri):
        done = Publication(Store(Path(), uri), None, 0, 3, "down", None, [], [], None, None)
        return done.warnings("x")

    assert "with the credentials" in advice("http://me:secret@127.0.0.1:1")[0]
    assert "credentials" not in advice("http://127.0.0.1:1/")[0]


def study(name, ga1, ga2):
    return ("run", "smoke", f"name={name}", f"replicates={{ga1: {ga1}, ga2: {ga2}}}")


def shown(uri, name, folder):
    """Each of a workspace's runs with its costs, and its report."""
    with closing(Journal(folder / name)) as journal:
        own = [run for run in all_runs(uri, name) if run.data.tags[WORKSPACE] == journal.load("id")]
    (report,) = [run for run in own if run.data.tags["kind"] == "report"]
    stored = MlflowClient(uri).download_artifacts(report.info.run_id, "report.html", str(folder))
    assert Path(stored).read_bytes() == (folder / name / "report.html").read_bytes()
    metrics = ("cost", "ga1_mean", "ga1_at_best")
    return sorted((run.data.tags[KEY], [*map(run.data.metrics.get, metrics)]) for run in own)


@pytest.mark.slow
def test_two_workspaces_publish_one_name_in_both_orders_and_at_once(server, tmp_path):
    sizes = {"a": (6, 2), "b": (2, 1)}

    def command(name, who):
        where = ("--workspace", tmp_path / who, "--tracking-uri", server.uri)
        return *study(name, *sizes[who]), *where

    for order in ("ab", "ba"):
        for who in order:
            hubsweep(*command(order, who))
    with (
        running(tmp_path, *command("once", "a")) as a,
        running(tmp_path, *command("once", "b")) as b,
    ):
        a.wait()
        b.wait()
    for who in "ab":
        first, second, at_once = (
            shown(server.uri, n, tmp_path / who) for n in ("ab", "ba", "once")
        )
        assert first == second == at_once


@contextmanager
def started(tmp_path, *options, **how):
    server = TrackingServer(f"sqlite:///{tmp_path}/server.db", tmp_path)
    try:
        server.start(*options, **how)
        yield server
    finally:
        server.service.kill()


@pytest.mark.slow
def test_a_name_that_another_user_holds_is_called_taken(tmp_path):
    password = "a-long-password"
    (tmp_path / "auth.ini").write_text(
        f"[mlflow]\ndefault_permission = READ\ndatabase_uri = sqlite:///{tmp_path}/auth.db\n"
        f"admin_username = admin\nadmin_password = {password}\n"
    )
    env = {"MLFLOW_AUTH_CONFIG_PATH": str(tmp_path / "auth.ini")}
    env["MLFLOW_FLASK_SERVER_SECRET_KEY"] = password
    with started(tmp_path, "--app-name", "basic-auth", env=env) as server:
        user = {"username": "second", "password": password}
        route = f"{server.uri}/api/2.0/mlflow/users/create"
        requests.post(route, json=user, auth=("admin", password), timeout=60).raise_for_status()
        for name, status in (("admin", 0), ("second", 2)):
            uri = server.uri.replace("//", f"//{name}:{password}@")
            where = ("--workspace", tmp_path / name, "--tracking-uri", uri)
            done = hubsweep(*study("same", 1, 1), *where, status=status)
    assert "The name 'same' is taken" in done.stderr
    assert (tmp_path / "second/same/report.html").exists()


@pytest.mark.slow
def test_files_that_cannot_reach_the_server_are_not_called_published(tmp_path):
    if subprocess.run([tool("unshare"), "--mount", "true"], check=False).returncode:
        pytest.skip("this user cannot make namespaces")
    (root := tmp_path / "root").mkdir()
    own_disk = ["unshare", "--mount", "sh", "-c", f'mount -t tmpfs none {root}; exec "$@"', "-"]
    options = ("--no-serve-artifacts", "--default-artifact-root", root)
    with started(tmp_path, *options, within=own_disk) as server:
        done = hubsweep(*study("same", 1, 1), "--tracking-uri", server.uri, cwd=tmp_path)
    assert "its files cannot reach the server" in done.stderr
    assert not list(root.iterdir())
