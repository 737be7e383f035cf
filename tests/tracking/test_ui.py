"""`hubsweep ui` lets in only those who have the token of its links."""

import re

import pytest
import requests
from playwright.sync_api import expect

from tests.processes import hubsweep, running, until

pytestmark = pytest.mark.system

TUNE = "tune={settings: {method: ga, max_evaluations: 9}, ranges: {mutation: [0, 1]}, budget: 4}"


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ui")
    hubsweep("sweep", "smoke", TUNE, "replicates={ga1: 1, ga2: 1}", cwd=folder)
    with running(folder, "ui") as ui:
        until(lambda: "Ctrl-C" in ui.output)
        yield dict(re.findall(r"smoke, (.*): (http\S+)", ui.output))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cases", "10H2"),
        ("replicates", "ga1"),
        ("optuna trials", "optuna trial"),
        ("the tuning's summary", "best.yaml"),
        ("champion", "Version"),
    ],
)
def test_a_link_works_also_after_a_reload(links, page, name, text):
    page.goto(links[name])
    for _ in range(2):
        expect(page.get_by_text(text).first).to_be_visible(timeout=60_000)
        assert "token" not in page.url
        page.reload()


def test_without_the_token_every_route_is_refused(links):
    from mlflow.server import app
    from mlflow.server.fastapi_app import app as outer

    base, token = re.match(r"(.*)/\?token=(\w+)", links["cases"]).groups()
    paths = {rule.rule for rule in app.url_map.iter_rules()} | {*outer.openapi()["paths"]}
    assert len(paths) > 100
    with requests.Session() as session:
        session.trust_env = False
        for path in paths:
            url = base + re.sub(r"[<{].*?[>}]", "1", path)
            for method in ("GET", "POST", "DELETE"):
                assert session.request(method, f"{url}?token=wrong").status_code == 403

        experiment = f"{base}/api/2.0/mlflow/experiments/get?experiment_id=1"
        bearer = {"Authorization": f"Bearer {token}"}
        assert session.get(experiment, headers=bearer).status_code == 200
        assistant = [path for path in paths if "assistant" in path]
        assert assistant
        assert {session.get(base + path, headers=bearer).status_code for path in assistant} == {404}

        session.get(links["cases"])
        assert session.get(experiment).status_code == 200
        assert session.get(experiment, headers={"Origin": "http://127.0.0.1:9"}).status_code == 403


def test_it_starts_in_an_empty_workspace_and_links_to_a_later_study(tmp_path):
    with running(tmp_path, "ui") as ui:
        until(lambda: "http://127.0.0.1" in ui.output)
        assert "smoke" not in ui.output
        hubsweep("run", "smoke", cwd=tmp_path)
        until(lambda: "smoke, cases: http" in ui.output)
