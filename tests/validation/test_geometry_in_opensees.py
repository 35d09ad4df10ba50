"""The geometry of 3D buildings, against OpenSees models that are built from node coordinates."""

import numpy as np
import pytest

import dashpot as dp
from tests.validation.buildings_3d import MASS, l_shape, pair, setback
from tests.validation.peer import require_opensees, slow_except

require_opensees()

from tests.validation.from_nodes import Model  # noqa: E402

TOLERANCES = {"drift": 0.005} | dict.fromkeys(
    ("acceleration", "shear", "frame_shear", "force"), 0.02
)
SHIFTS = {None: (0, 0), "+x": (1, 0), "-x": (-1, 0), "+y": (0, 1), "-y": (0, -1)}
DIAGONALS = dp.Viscous(3e5, 0.5, 9e7, at=["B", "skew", "free"], angle=35, count=2)
CASES = {
    "an L-shape, with dampers on a skew frame and on a line without stiffness": l_shape(DIAGONALS),
    "a setback with P-delta, and dampers on chevrons and to the ground": setback(
        dp.Viscous(9e5, 1.0, 9e7, at="2"),
        dp.Viscous(5e5, 0.7, 9e7, at="free", storeys=3, anchor="ground", angle=50),
        p_delta=True,
    ),
    "tuned masses on lines": l_shape(
        dp.TunedMass(1.2e4, 0.6, 0.1, at=["free", "B"], storeys=3),
        dp.TunedMass(4e3, 0.25, 0.1, at="skew", storeys=1, count=2),
    ),
    "a yielding setback with P-delta": setback(DIAGONALS, strength=0.006, p_delta=True),
}


def compare(response, condition, eccentricity=0.0):
    angle, side = response.conditions[condition]
    model = Model(response.building, np.multiply(SHIFTS[side], eccentricity))
    where = map(response.locations, ("drift", "acceleration"))
    theirs = model.peaks(response.records[0], angle, 0.0025, *where)
    for name, tolerance in TOLERANCES.items():
        ours = response.peaks(name)[condition, 0]
        np.testing.assert_allclose(ours, theirs[name], rtol=tolerance, err_msg=name)
    return model


@pytest.mark.parametrize("case", slow_except(CASES, "a yielding setback with P-delta"))
def test_periods_and_peaks(case):
    building = CASES[case]
    response = dp.simulate(building, pair(), angles=[25])
    model = compare(response, 0)
    np.testing.assert_allclose(dp.modes(building.bare()).omega, model.omega, rtol=1e-6)
    assert not building.yields or response.ductility.max() > 2


@pytest.mark.slow
@pytest.mark.parametrize("condition", [1, 2])
def test_accidental_eccentricity(condition):
    building = setback(dp.Viscous(9e5, 1.0, 9e7, at="2"), p_delta=True)
    response = dp.simulate(building, pair(), angles=[90], eccentricity=0.08)
    compare(response, condition, 0.08)


def test_the_mass_of_an_l_shape_is_that_of_its_two_rectangles():
    sides, middles = np.array([[24, 8], [10, 10]]), np.array([[12, 4], [5, 13]])
    shares = sides.prod(axis=1) / sides.prod(axis=1).sum()
    centre = shares @ middles
    gyration = shares @ np.sum(sides**2 / 12 + (middles - centre) ** 2, axis=1)
    assert l_shape().centre_of_mass[0] == pytest.approx(centre)
    assert l_shape().rotational_mass == pytest.approx(np.multiply(MASS, gyration))
