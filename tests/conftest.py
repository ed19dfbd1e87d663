import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real files, which are not part of this repository."""
    folder = os.environ.get("ONEPASS_DATA")
    if not folder:
        pytest.skip("set ONEPASS_DATA to the folder of real data files")
    return Path(folder)
