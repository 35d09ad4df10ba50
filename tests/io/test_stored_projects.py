"""Project files saved by a release keep opening, with the same meaning. Never edit the files."""

from pathlib import Path

import pytest

import dashpot as dp

PER_ROOT_MM = 1e3 / 1e-3**0.5


@pytest.fixture(scope="module")
def project():
    return dp.load_project(Path(__file__).parent / "stored-version-1" / "project.toml")


def test_format_1_keeps_its_frame(project):
    building = project.building
    assert building.mass == pytest.approx([520e3, 500e3, 500e3, 500e3, 500e3, 410e3])
    assert building.stiffness == pytest.approx([450e6, 480e6, 440e6, 390e6, 330e6, 260e6])
    assert building.height == pytest.approx([4.5, 3.6, 3.6, 3.6, 3.6, 3.6])
    assert building.yield_force == pytest.approx([9e6, 8.5e6, 8e6, 7e6, 5.5e6, 3.5e6])
    assert building.hardening == pytest.approx(0.03)
    assert building.damping == dp.Rayleigh(0.02, (1, 3))


def test_format_1_keeps_its_dampers(project):
    expected = [
        dp.Viscous(
            [250 * PER_ROOT_MM, 180 * PER_ROOT_MM], 0.5, 9e8, storeys=[1, 2], angle=60, count=2
        ),
        dp.Oil(12e6, 8e5, 0.05, storeys=[3], magnification=2),
        dp.Friction(3e5, storeys=[1], anchor="ground"),
        dp.Yielding(2.5e5, 6e7, 0.02, storeys=[4]),
        dp.Viscoelastic(2e6, 1e7, storeys=[5]),
        dp.TunedMass(2e4, 0.9, 0.1, storeys=[6]),
        dp.Active(1e-5, storeys=[6]),
    ]
    for found, damper in zip(project.building.dampers, expected, strict=True):
        assert type(found) is type(damper)
        for name, value in vars(damper).items():
            assert getattr(found, name) == pytest.approx(value), name


def test_format_1_keeps_its_motions(project):
    pulse, artificial = project.records
    assert (pulse.npts, pulse.dt, pulse.pga) == (49, 0.02, pytest.approx(0.4 * 9.80665))
    assert artificial.artificial
    # The same seed must give the same record, or a stored design would check differently.
    assert (artificial.duration, artificial.pga) == (
        pytest.approx(10),
        pytest.approx(4.4758, rel=1e-3),
    )
    assert project.spectrum.psa([0.3]) == pytest.approx(0.3 * 9.80665 * 1.2 * 2.5)
    assert project.step == 0.005


def test_format_1_keeps_its_design_and_study(project):
    problem = project.design.problem
    assert problem.drift_limit == pytest.approx(0.01)
    assert (project.design.method, problem.statistic) == ("fully-stressed", "mean")
    assert (problem.damper.alpha, problem.damper.brace_stiffness) == pytest.approx((0.5, 9e8))
    assert (problem.max_size, problem.max_force) == pytest.approx((500 * PER_ROOT_MM, 2e6))
    assert problem.acceleration_limit == pytest.approx(1.5 * 9.80665)
    assert tuple(problem.property_bounds) == (0.85, 1.2)
    assert tuple(problem.storeys) == (1, 2, 3)
    with pytest.warns(dp.DashpotWarning):
        assert project.study.run(project.building).levels == pytest.approx([0.5, 1])
