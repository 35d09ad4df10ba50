import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The tests run in one process for each core. BLAS threads on top of that wait for each other,
# which makes some tests ten times slower. This must be set before NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# As in the command line: fewer searches for garbage while thousands of modules are imported.
gc.set_threshold(10_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries and the tests stay to the end, so no search for garbage needs them."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of real records and reference cases, which belong to others."""
    folder = os.environ.get("DASHPOT_TEST_DATA")
    if not folder:
        pytest.skip("needs real records: set DASHPOT_TEST_DATA to the folder that holds them")
    return Path(folder).resolve()
