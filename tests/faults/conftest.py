import pytest

from tests.processes import hubsweep
from tests.servers import TrackingServer, postgres
from tests.stores import results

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
def server(tmp_path):
    with postgres() as database:
        server = TrackingServer(database, tmp_path)
        try:
            server.start()
            yield server
        finally:
            server.service.kill()
