"""The time-history solver, at its default step, against OpenSees at half that step."""

import numpy as np
import pytest

import dashpot as dp
from tests.validation.peer import (
    in_opensees,
    ours,
    require_opensees,
    residual_in_opensees,
    shaking,
    slow_except,
)

require_opensees()

MASS = np.array([9e4, 8e4, 6e4])
STIFFNESS = np.array([5e7, 4e7, 3e7])
# A frame whose beams bend, so that floors are coupled beyond their neighbours.
MATRIX = 1e7 * np.array([[14.0, -7.5, 1.4], [-7.5, 9.6, -4.4], [1.4, -4.4, 3.3]])
STRENGTH = {"yield_force": [5e5, 4e5, 2.2e5], "hardening": 0.04}
TOLERANCES = {"drift": 0.005, "stroke": 0.005} | dict.fromkeys(
    ("acceleration", "base_shear", "force", "velocity"), 0.02
)


def frame(*dampers, damping=dp.Rayleigh(0.03), **options):  # noqa: B008
    stiffness = None if "stiffness_matrix" in options else STIFFNESS
    return dp.Building(MASS, stiffness, 3.2, damping, dampers=dampers, **options)


def power_law(**placement):
    return dp.Viscous([2e5, 1.5e5, 1e5], 0.35, 8e7, **placement)


CASES = {
    "bare": frame(),
    "no inherent damping": frame(dp.Viscous(3e5, storeys=1), damping=None),
    "linear, diagonal, in pairs": frame(dp.Viscous(3e5, angle=35, count=2)),
    "linear on braces": frame(dp.Viscous(9e5, brace_stiffness=3e7)),
    "power law on toggles": frame(power_law(magnification=1.8)),
    "power law to the ground": frame(power_law(anchor="ground", angle=50)),
    "exponent 0.1": frame(dp.Viscous(1e5, 0.1, 6e7, count=2)),
    "exponent 0.7, rigid": frame(dp.Viscous(4e5, 0.7)),
    "exponent 1.6 on braces": frame(dp.Viscous(2e6, 1.6, 8e7, angle=30)),
    "exponent 2, rigid": frame(dp.Viscous(3e6, 2)),
    "oil": frame(dp.Oil(2e6, 1e5, 0.06, 1e8, angle=25, count=2)),
    "oil, flat after relief": frame(dp.Oil(2e6, 1.2e5, 0, 1e8)),
    "oil, rigid": frame(dp.Oil(1.5e6, 1e5, 0.1)),
    "friction": frame(dp.Friction([2e5, 1.5e5, 8e4], 9e7, angle=40)),
    "yielding": frame(dp.Yielding([1e5, 8e4, 5e4], 4e7, 0.03, angle=30, count=2)),
    "viscoelastic": frame(dp.Viscoelastic(3e5, 4e6, magnification=1.5)),
    "viscoelastic on braces": frame(dp.Viscoelastic(8e5, 1e7, 3e7, count=2)),
    "tuned masses": frame(dp.TunedMass(3e3, [0.25, 0.6], 0.1, storeys=[1, 3], count=2)),
    "active": frame(dp.Active([2e-7, 1e-6], storeys=[2, 3], count=[2, 1])),
    "sizes of zero": frame(dp.Viscous([2e5, 0, 1e5], 0.4, 8e7), dp.Friction(0)),
    "tiny sizes": frame(dp.Viscous(1, 0.3, 8e7, storeys=1), dp.Friction(0.01, storeys=2)),
    "yielding frame": frame(**STRENGTH),
    "yielding frame, power law": frame(power_law(), **STRENGTH),
    "modal damping": frame(power_law(), damping=dp.Modal([0.02, 0.06, 0.1])),
    "modal damping, tuned mass": frame(
        dp.TunedMass(8e3, 0.6, 0.1, storeys=3), damping=dp.Modal(0.04)
    ),
    "damping matrix": frame(
        dp.Oil(2e6, 1e5, 0.05, 1e8),
        damping=dp.DampingMatrix(1e4 * np.array([[20, -6, -2], [-6, 15, -5], [-2, -5, 9]])),
    ),
    "full matrix": frame(power_law(angle=30), stiffness_matrix=MATRIX),
    "full matrix, yielding, modal": frame(
        dp.Friction(5e4, 6e7),
        damping=dp.Modal(0.05),
        stiffness_matrix=MATRIX,
        yield_force=[1.5e5, 1e5, 6e4],
        hardening=0.05,
    ),
    "everything at once": frame(
        dp.Viscous(1e5, 0.3, 9e7, storeys=[1, 2], angle=30),
        dp.Oil(1e6, 6e4, 0.05, 8e7, storeys=1),
        dp.Friction(6e4, 5e7, storeys=[1, 3]),
        dp.Yielding(5e4, 2e7, 0.02, storeys=2),
        dp.Viscoelastic(1e5, 2e6, 2e7, storeys=3),
        dp.Viscous(4e4, storeys=3, anchor="ground"),
        dp.TunedMass(4e3, 0.55, 0.12, storeys=2),
        damping=dp.Modal(0.03),
        **STRENGTH,
    ),
    "one storey": dp.Building(1e5, 2e7, 4, dp.Rayleigh(0.05), dampers=[dp.Viscous(1e5, 0.5, 5e7)]),
    "ten storeys, modal": dp.Building(
        [1e5] * 10, 2e8, 3, dp.Modal(0.02), dampers=[dp.Viscous(3e5, 0.4, 2e8, storeys=[1, 3, 5])]
    ),
}


def assert_agreement(response, theirs, names=TOLERANCES):
    for name in names:
        mine = ours(response)[name]
        np.testing.assert_allclose(mine, theirs[name], rtol=TOLERANCES[name], err_msg=name)


@pytest.mark.parametrize("case", slow_except(CASES, "everything at once"))
def test_peaks(case):
    response = dp.simulate(CASES[case], shaking())
    assert_agreement(response, in_opensees(response))
    if CASES[case].yield_force is not None:
        assert response.ductility.max() > 1.5


@pytest.mark.slow
@pytest.mark.parametrize(
    "damper",
    [dp.Friction([1.5e5, 1e5, 5e4]), dp.Viscous([2e5, 1.5e5, 1e5], 0.2)],
    ids=["friction", "power law"],
)
def test_rigid_braces_against_stiff_ones(damper):
    response = dp.simulate(frame(damper), shaking())
    # A stiff brace vibrates where a rigid one does not, so accelerations are not compared.
    assert_agreement(response, in_opensees(response, refine=1), ["drift", "force", "base_shear"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "building",
    [
        frame(**STRENGTH),
        frame(dp.Friction([1.5e5, 1e5, 5e4], 9e7), damping=dp.Modal(0.05)),
        frame(dp.Viscous(3e5), dp.Yielding(6e4, 3e7, 0.02), **STRENGTH),
        frame(dp.Active(1e-6, storeys=3), **STRENGTH),
    ],
    ids=["yielding frame", "friction", "yielding frame and devices", "active"],
)
def test_residual_drift(building):
    response = dp.simulate(building, shaking(seed=2))
    theirs = residual_in_opensees(response)
    assert theirs.max() > 0.01 * response.peak_drift.max()
    np.testing.assert_allclose(response.residual_drift[0], theirs, atol=0.02 * theirs.max())


def test_a_fixed_step_is_the_average_acceleration_method():
    building = frame(dp.Viscous(3e5, angle=20), dp.Viscoelastic(6e5, 2e6, 2e7), **STRENGTH)
    # So coarse a step is far from converged, and only the same method gives the same digits.
    record = shaking(dt=0.02)
    response = dp.simulate(building, record, step=0.02)
    theirs = in_opensees(response, step=0.02, refine=1)
    np.testing.assert_allclose(response.peak_drift[0], theirs["drift"], rtol=1e-6)
    assert not np.allclose(dp.simulate(building, record).peak_drift[0], theirs["drift"], rtol=1e-3)


@pytest.mark.slow
def test_a_stiff_building_under_a_coarse_record():
    building = dp.Building(MASS, 60 * STIFFNESS, 3, dp.Rayleigh(0.02))
    response = dp.simulate(building, shaking(dt=0.02, duration=3))
    assert_agreement(response, in_opensees(response))


def test_periods():
    building = CASES["full matrix, yielding, modal"]
    theirs = in_opensees(dp.simulate(building, shaking(duration=0.5)))["periods"]
    np.testing.assert_allclose(dp.modes(building.bare()).period, theirs, rtol=1e-9)
