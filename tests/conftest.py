import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.processes import ROOT
from tracking.address import QUIET

os.environ.update(QUIET)
for name in ("MLFLOW_TRACKING_URI", "RAY_ADDRESS"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("HUBSWEEP_DATA", ROOT.parent / "shared" / "data")).absolute()
    if not folder.is_dir():
        pytest.skip(f"no benchmark data at {folder}; set HUBSWEEP_DATA")
    return folder
