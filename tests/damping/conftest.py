import warnings

import pytest

import dashpot as dp


@pytest.fixture(autouse=True)
def _only_our_warnings():
    """Most cases here are outside some method's range. Numerical warnings are faults."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", dp.DashpotWarning)
        yield
