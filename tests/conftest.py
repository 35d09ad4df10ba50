import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real records and reference cases, which belong to others."""
    folder = os.environ.get("DASHPOT_TEST_DATA")
    if not folder:
        pytest.skip("needs real records: set DASHPOT_TEST_DATA to the folder that holds them")
    return Path(folder).resolve()
