import pytest

import dashpot as dp
from dashpot._study import plan
from tests.study import cases


@pytest.fixture(scope="session")
def reference():
    """The study of `cases.OPTIONS`, on one thread and in chunks of the usual size."""
    return dp.study(cases.damped(), cases.records(), **cases.OPTIONS, threads=1)


@pytest.fixture
def small_chunks(monkeypatch, reference):
    """Cut even a small study into dozens of chunks."""
    monkeypatch.setattr(plan, "_FEWEST", 5)
    monkeypatch.setattr(plan, "_MOST", 5)
    monkeypatch.setattr(plan, "_MOTIONS_PER_BUILDING", 2)
