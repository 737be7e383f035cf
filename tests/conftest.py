import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

from tests.browser import QUIET_FLAGS
from tests.processes import ROOT, hubsweep, tool
from tests.servers import TrackingServer, postgres
from tests.stores import results
from tracking.address import QUIET

os.environ.update(QUIET)
# Some tests run `make sweep`, which must not inherit from the `make` that runs them.
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS", "MAKEFLAGS", "MAKELEVEL", "ARGS"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest files go first and the solver's last, so that all processes stay busy."""
    longest = ROOT / "tests/test_benchmarks.py", ROOT / "tests/test_manual.py"
    solver = ROOT / "tests/hubsolver"
    items.sort(key=lambda item: (item.path not in longest, item.path.is_relative_to(solver)))


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("HUBSWEEP_DATA", ROOT.parent / "shared" / "data")).absolute()
    if not folder.is_dir():
        pytest.skip(f"no benchmark data at {folder}; set HUBSWEEP_DATA")
    return folder


# A few seconds of work, so that a fault can strike in the middle of it.
STUDY = """
name: long
cases: [{generate: 100, p: [9, 10]}]
settings: steady.yaml
replicates: {ga1: 20, ga2: 10}
"""


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "steady.yaml").write_text("{method: ga, mutation: 1, iterations: 100}")
    (folder / "long.yaml").write_text(STUDY)
    return folder / "long.yaml"


@pytest.fixture(scope="session")
def unbroken(study):
    hubsweep("run", study, cwd=study.parent)
    return results(study.parent / "runs/long")


@pytest.fixture
def case(tmp_path, monkeypatch):
    """Makes a copy of a folder of tests/cases the current folder."""

    def enter(name):
        shutil.copytree(ROOT / "tests/cases" / name, tmp_path, dirs_exist_ok=True)
        monkeypatch.chdir(tmp_path)
        return tmp_path

    return enter


@pytest.fixture
def server(tmp_path):
    with postgres() as database:
        server = TrackingServer(database, tmp_path)
        try:
            server.start()
            yield server
        finally:
            server.service.kill()


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"), args=QUIET_FLAGS)
        yield browser.new_page(viewport={"width": 1900, "height": 900})
        browser.close()
