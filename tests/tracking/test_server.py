"""`mlflow server` on PostgreSQL, with served artifacts."""

import signal
from contextlib import closing

import pytest
from mlflow import MlflowClient

from sweep import load_settings
from tests.processes import answer, free_port, hubsweep, running, until
from tests.stores import assert_published_once, client_of, count, results, runs
from tracking.address import Store
from tracking.entry import Entry
from tracking.journal import Journal
from tracking.mirror import Mirror

SECRET = "s3cr3t-w0rd"


@pytest.mark.system
def test_an_outage_loses_and_doubles_nothing_and_shows_no_password(
    study, unbroken, server, tmp_path
):
    uri, folder = server.uri.replace("//", f"//planner:{SECRET}@"), tmp_path / "runs/long"
    with running(tmp_path, "run", study, "--tracking-uri", uri) as command:
        until(lambda: count(folder, "runs") > 3)
        server.service.kill()
        command.wait()
    assert results(folder) == unbroken
    waiting = answer("status", cwd=tmp_path)["long"]["unpublished"]
    assert f"{waiting} runs wait to be published" in command.output
    refused = hubsweep("sync", "--tracking-uri", uri, cwd=tmp_path, status=1)
    server.start()
    hubsweep("sync", cwd=tmp_path, env={"MLFLOW_TRACKING_URI": uri})
    client = MlflowClient(server.uri)
    assert_published_once(client, folder)
    assert list((tmp_path / "served").rglob("report.html"))
    assert SECRET not in command.output + refused.stdout + refused.stderr + str(
        runs(client, "long")
    )
    assert not [f for f in folder.rglob("*") if f.is_file() and SECRET.encode() in f.read_bytes()]


@pytest.mark.slow
def test_a_server_restarted_in_mid_sweep_gets_every_run_once(study, unbroken, server, tmp_path):
    folder = tmp_path / "runs/long"
    with running(tmp_path, "run", study, "--tracking-uri", server.uri) as command:
        until(lambda: count(folder, "runs") > 3)
        server.service.kill()
        until(lambda: "computing goes on" in command.output)
        command.process.send_signal(signal.SIGSTOP)  # The sweep outlasts the restart.
        server.start()
        command.process.send_signal(signal.SIGCONT)
        command.wait()
    assert results(folder) == unbroken
    assert_published_once(MlflowClient(server.uri), folder)


@pytest.mark.slow
def test_a_stalled_server_holds_nothing_up(study, unbroken, server, tmp_path):
    folder, run = tmp_path / "runs/long", ("run", study, "--tracking-uri", server.uri)
    with running(tmp_path, *run) as command:
        until(lambda: count(folder, "runs") > 3)
        server.service.send(signal.SIGSTOP)
        command.wait()
    assert "runs wait to be published" in command.output
    server.service.send(signal.SIGCONT)
    hubsweep(*run, cwd=tmp_path)
    assert results(folder) == unbroken
    assert_published_once(MlflowClient(server.uri), folder)


@pytest.mark.slow
def test_the_servers_registry_serves_the_champion(server, tmp_path):
    tune = "tune={trials: 4, memetic: {trials: 1}}"
    hubsweep("tune", "smoke", tune, "--tracking-uri", server.uri, cwd=tmp_path)
    fetched = load_settings("models:/smoke@champion", tracking_uri=server.uri)
    assert fetched == load_settings(tmp_path / "runs/smoke/best.yaml")
    assert not (tmp_path / "runs/mlflow.db").exists()


@pytest.mark.system
def test_a_registry_that_does_not_answer_is_named_without_its_password():
    uri = f"postgresql+psycopg2://planner:{SECRET}@127.0.0.1:{free_port()}/db"
    done = hubsweep(
        "solve", "x.json", "--config", "models:/a@champion", "--tracking-uri", uri, status=1
    )
    assert "does not answer" in done.stderr
    assert SECRET not in done.stderr


@pytest.mark.parametrize("step", ["create_run", "log_batch", "log_artifacts", "set_terminated"])
def test_a_publisher_cut_off_after_any_step_leaves_one_finished_run(tmp_path, monkeypatch, step):
    real = getattr(MlflowClient, step)

    def unanswered(*arguments):
        real(*arguments)
        raise ConnectionError

    with closing(Journal(tmp_path)) as journal:
        journal.post(
            Entry(
                "key", "name", "case", params={"n": 1}, metrics={"cost": 2}, files={"a.txt": b"a"}
            )
        )
        with monkeypatch.context() as patch, pytest.raises(ConnectionError):
            patch.setattr(MlflowClient, step, unanswered)
            Mirror(Store(tmp_path), "study", journal).publish_next()
        assert Mirror(Store(tmp_path), "study", journal).publish_next()
    (run,) = runs(client := client_of(tmp_path), "study")
    assert run.info.status == "FINISHED"
    assert len(client.get_metric_history(run.info.run_id, "cost")) == 1
