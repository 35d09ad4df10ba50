from dataclasses import replace

import numpy as np
import pytest

import dashpot as dp
from benchmarks.design_quality import random_records


@pytest.fixture(scope="session")
def records():
    return random_records(np.random.default_rng(7), 3, duration=8.0)


@pytest.fixture(scope="session")
def building():
    return dp.Building(
        mass=[4e5, 4e5, 3e5], stiffness=[3e8, 2.4e8, 1.6e8], height=3.5, damping=dp.Rayleigh(0.02)
    )


@pytest.fixture(scope="session")
def problem(building, records):
    """Three storeys, whose drift is to be cut to 55%."""
    bare = dp.simulate(building, records, outputs=["drift"]).peak_drift_ratio.max()
    return dp.design.Problem(building, records, 0.55 * bare)


@pytest.fixture(scope="session")
def best(problem):
    return dp.design.optimal(problem)


@pytest.fixture(scope="session")
def case(shared):
    def load(name):
        return dp.load_project(shared / "cases" / "design" / f"{name}.toml").design.problem

    return load


@pytest.fixture(scope="session")
def gluck_frame(records):
    """The frame of Gluck et al. (1996), for the methods whose layout needs no record."""
    damping = [[264.99, -78.09, -16.08], [-78.09, 246.89, -92.15], [-16.08, -92.15, 162.02]]
    frame = dp.Building([200.4, 200.4, 178.0], 119466.0, 3.0, dp.DampingMatrix(damping))
    return dp.design.Problem(frame, records[0], 0.01, step=0.02)


@pytest.fixture(scope="session")
def gluck(case):
    """That frame under LA02, at the record's own step."""
    return replace(case("three-la02"), step=0.02)
