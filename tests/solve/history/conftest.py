import numpy as np
import pytest

import dashpot as dp
from tests.solve.history.random_models import shaking


@pytest.fixture(scope="session")
def record():
    return shaking(np.random.default_rng(4), pga=4.0)


@pytest.fixture(scope="session")
def frame():
    return dp.Building([2e5, 2e5, 1.5e5], [3e8, 2.5e8, 2e8], 3.5, dp.Rayleigh(0.02))


@pytest.fixture(scope="session")
def oscillator():
    """Undamped, with a period of one second."""
    return dp.Building(1000.0, 1000 * (2 * np.pi) ** 2, 3.0)
