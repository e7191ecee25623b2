import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

settings.register_profile(
    "quick", max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests run in several processes, whose thread pools would fight for the cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data_folder():
    """Tests on real data ask for this fixture."""
    folder = os.environ.get("SIEVEKIT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real data sets: point SIEVEKIT_DATA at them (docs/datasets.md)")
    return Path(folder)
