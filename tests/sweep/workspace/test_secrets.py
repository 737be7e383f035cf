"""No secret reaches a workspace or a message."""

import sys
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import pytest

import sweep
from sweep.engine.failures import Failure
from sweep.study import datasets
from tests.processes import free_port, hubsweep

pytestmark = pytest.mark.system

STUDY = "{procedure: single, cases: [{generate: 6, p: 2, model: median}], replicates: {ga1: 1}}"


def files_with(folder, text):
    return [p.name for p in folder.rglob("*") if p.is_file() and text.encode() in p.read_bytes()]


def test_a_calling_scripts_arguments_are_not_recorded(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["nightly.py", "--db-password", "hunter2"])
    (tmp_path / "s.yaml").write_text(STUDY)
    sweep.run("s.yaml", workers=0)
    assert files_with(tmp_path, "hunter2") == []
    assert "environment.json" in files_with(tmp_path, "sweep.run('s.yaml')")


def test_a_password_with_a_space_is_not_recorded(tmp_path):
    (tmp_path / "s.yaml").write_text(STUDY)
    uri = f"http://me:open sesame@127.0.0.1:{free_port()}"
    done = hubsweep("run", "s.yaml", f"--tracking-uri={uri}", cwd=tmp_path)
    assert "sesame" not in done.stdout + done.stderr
    assert files_with(tmp_path, "sesame") == []


def test_a_failed_download_does_not_show_the_mirrors_password(tmp_path, monkeypatch):
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv(datasets.MIRROR, f"http://me:s3cret@127.0.0.1:{server.server_port}/no")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        monkeypatch.setenv("no_proxy", "*")
        with pytest.raises(Failure, match="404") as caught:
            datasets.fetch("cab")
        server.shutdown()
    assert "s3cret" not in str(caught.value)
