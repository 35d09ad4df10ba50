"""3D buildings and P-delta in the exported script."""

import json
import sys

import numpy as np
import pytest

import dashpot as dp
from tests.validation.buildings_3d import HEIGHT, MASS, frames, l_shape, pair, setback
from tests.validation.peer import program_of, require_opensees, shaking, slow_except

require_opensees()
pytestmark = pytest.mark.filterwarnings("ignore:The stiffness matrix")

BENDING = 1e7 * np.array([[14.0, -7.5, 1.4], [-7.5, 9.6, -4.4], [1.4, -4.4, 3.3]])


def with_a_whole_matrix():
    """As ETABS gives it: one matrix, and frames that are only lines."""
    source = setback()
    scale = np.column_stack([np.ones((3, 2)), np.sqrt(source.rotational_mass / MASS)]).ravel()
    return dp.Building3D(
        MASS,
        HEIGHT,
        [dp.Frame("A", "y", (0, 0)), dp.Frame("skew", 35, (4, 9))],
        outline=source.outline,
        centre_of_mass=source.centre_of_mass,
        stiffness_matrix=source.bare_system.stiffness * np.outer(scale, scale),
        damping=dp.Rayleigh(0.03, (1, 6)),
        p_delta=True,
        dampers=[dp.Viscous(1e6, at=["A", "skew"])],
    )


def with_frame_matrices():
    walls = [
        dp.Frame("W", 20, (3, 3), stiffness_matrix=BENDING, yield_force=1.5e5, hardening=0.1),
        dp.Frame("low", "y", (20, 0), stiffness_matrix=BENDING[:2, :2]),
    ]
    return dp.Building3D(MASS, HEIGHT, frames() + walls, plan=(24, 18), damping=dp.Modal(0.04))


def square():
    """Its periods are equal two by two."""
    lines = [dp.Frame(f"{d}{at}", d, (at, at), 6e7) for d in "xy" for at in (0, 12)]
    return dp.Building3D(MASS, HEIGHT, lines, plan=(12, 12), damping=dp.Modal(0.1))


CASES = {
    "every device": setback(
        dp.Viscous(3e5, 0.4, 9e7, at=["B", "skew"], angle=30, count=2),
        dp.Viscous(2e5, brace_stiffness=2e7, at="free", storeys=2, anchor="ground"),
        dp.Oil(1e6, 6e4, 0.05, 8e7, at="skew", storeys=3),
        dp.Friction(6e4, 5e7, at="2", storeys=[1, 3]),
        dp.Yielding(5e4, 2e7, 0.02, at="C", storeys=2),
        dp.Viscoelastic(1e5, 2e6, 2e7, at="A", storeys=3),
        dp.TunedMass(9e3, 0.6, 0.12, at="free", storeys=3),
        strength=0.008,
        p_delta=True,
    ),
    "active": l_shape(dp.Active(1e-6, at=["skew", "B"], storeys=3)),
    "one whole matrix": with_a_whole_matrix(),
    "matrices of frames": with_frame_matrices(),
    "equal periods": square(),
    "isolated": setback(damping=dp.Rayleigh(0.05, (1, 4), except_storeys=[1])),
}


def check(response, condition=0, **options):
    program = program_of(response, **options)
    theirs = program["analyse"](program["MODEL"], program["RECORDS"][0], 1, condition)

    def ours(quantity):
        return response.peaks(quantity)[condition, 0]

    np.testing.assert_allclose(theirs["row_drift_ratio"], ours("drift_ratio"), rtol=0.005)
    np.testing.assert_allclose(theirs["row_dashpot_drift"], ours("drift"), rtol=1e-6)
    floors = response.building.bare_system.outputs.acceleration.by_storey(ours("acceleration"))
    np.testing.assert_allclose(theirs["acceleration"], floors, rtol=0.02)
    base = ours("shear")[[place.storey == 1 for place in response.locations("shear")]]
    assert theirs["base_shear"] == pytest.approx(base.max(), rel=0.02)
    for name in ("force", "stroke"):
        np.testing.assert_allclose([d[name] for d in theirs["dampers"]], ours(name), rtol=0.02)
    return theirs


@pytest.mark.parametrize("case", slow_except(CASES, "every device"))
def test_peaks(case):
    theirs = check(dp.simulate(CASES[case], pair(), angles=[25]))
    np.testing.assert_allclose(theirs["periods"], CASES[case].bare_system.modes.period, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["one whole matrix", "isolated"])
def test_matrices_follow_the_masses_to_each_side(case):
    response = dp.simulate(CASES[case], shaking(duration=2), eccentricity=0.1)
    theirs = check(response, 3, eccentricity=0.1)
    assert (theirs["angle"], theirs["side"]) == (90, "-x")


@pytest.mark.slow
@pytest.mark.parametrize("damping", [dp.Rayleigh(0.03), dp.Modal(0.05, except_storeys=[1])])
def test_a_plane_building_with_p_delta(damping):
    options = {"yield_force": [6e5, 9e5, 6e5], "hardening": 0.2, "gravity_load": 4e6}
    building = dp.Building(MASS, [3e7, 7e7, 4e7], HEIGHT, damping, p_delta=True, **options)
    check(dp.simulate(building, shaking(duration=3)))


def test_a_collapse_is_found_by_both_programs(capsys, monkeypatch):
    building = dp.Building(1e5, 2e6, 3, dp.Rayleigh(0.02), yield_force=4e4, p_delta=True)
    with pytest.warns(dp.DashpotWarning, match="collapses"):
        response = dp.simulate(building, [shaking(pga=0.3), shaking(pga=15)])
    assert response.collapsed.tolist() == [False, True]
    program = program_of(response)
    program["show_all"](program["MODEL"], [(record, 0) for record in program["RECORDS"]], 1)
    printed = capsys.readouterr().out
    assert printed.count("The frame collapses in OpenSees, and collapses in Dashpot.") == 3
    assert float(printed.split()[-1].rstrip("%")) < 0.5
    monkeypatch.setattr(sys, "argv", ["check.py", "--json", "--record", "2"])
    program["main"](program["MODEL"], program["RECORDS"])
    (fallen,) = json.loads(capsys.readouterr().out)["records"]
    assert (fallen["collapsed"], fallen["drift"]) == (True, [None])
