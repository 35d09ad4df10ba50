import dataclasses
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh, solve_continuous_are

import dashpot as dp
from dashpot._base.cautions import gathering
from dashpot._model.assembly import assemble

LISTS = {"mass": [3e5, 2e5, 1e5], "stiffness": [3e8, 2e8, 1e8], "height": 3.0}
STIFFNESS = 1e8 * np.array([[5.0, -2, 0], [-2, 3, -1], [0, -1, 1]])
FRAME = dp.Building(**LISTS)


def modal_ratios(building):
    squares, shapes = eigh(building.stiffness_matrix, np.diag(building.mass))
    return shapes.T @ building.damping_matrix @ shapes / (2 * np.sqrt(squares))


def test_lists_give_a_chain_of_springs():
    assert_array_equal(FRAME.stiffness_matrix, STIFFNESS)
    assert_array_equal(FRAME.elevation, [3, 6, 9])
    assert not FRAME.damping_matrix.any()


def test_inherent_damping_has_its_ratios():
    rayleigh = modal_ratios(dp.Building(**LISTS, damping=dp.Rayleigh(0.02))).diagonal()
    assert_allclose(rayleigh[[0, 2]], 0.02)
    assert rayleigh[1] < 0.02
    modal = modal_ratios(dp.Building(**LISTS, damping=dp.Modal([0.01, 0.02, 0.07])))
    assert_allclose(modal, np.diag([0.01, 0.02, 0.07]), atol=1e-15)
    assert_allclose(modal_ratios(dp.Building(1e5, 1e7, 3.0, dp.Rayleigh(0.05))), 0.05)


def test_a_building_never_changes():
    mass = np.array(LISTS["mass"])
    building = dp.Building(**LISTS | {"mass": mass})
    mass[0] = 1
    damped = building.with_dampers(dp.Viscous(1e6))
    assert building.mass[0] == 3e5
    assert (len(building.dampers), len(damped.dampers), len(damped.bare().dampers)) == (0, 1, 0)
    with pytest.raises(ValueError, match="read-only"):
        building.mass[0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        building.mass = mass


def test_links_follow_their_storey_angle_and_anchor():
    system = assemble(
        FRAME.with_dampers(
            dp.Viscous([1e6, 2e6], storeys=[3, 1], angle=60, count=[2, 4]),
            dp.Friction(1e5, storeys=2, anchor="ground", magnification=2.5),
        )
    )
    directions = [link.direction for link in system.links]
    assert_allclose(directions, [[0, -0.5, 0.5], [0.5, 0, 0], [0, 2.5, 0]])
    assert [(link.law.size, link.count) for link in system.links] == [(1e6, 2), (2e6, 4), (1e5, 1)]


def test_a_tuned_mass_adds_a_degree_of_freedom_after_its_floor():
    system = assemble(FRAME.with_dampers(dp.TunedMass([1e3, 0], 1, 0.1, storeys=[2, 3], count=3)))
    assert_array_equal(system.mass, [3e5, 2e5, 3e3, 1e5])
    assert system.frame_dofs == [0, 1, 3]
    assert_array_equal([link.direction for link in system.links], [[0, -1, 1, 0], [0, 0, 0, 0]])
    assert_array_equal(system.outputs.drift.rows[2], [0, -1, 0, 1])
    assert_array_equal(system.stiffness[np.ix_(system.frame_dofs, system.frame_dofs)], STIFFNESS)


def test_regulator_gains_match_the_riccati_equation_in_floor_coordinates():
    building = dp.Building(**LISTS, damping=dp.Modal(0.02))
    system = assemble(building.with_dampers(dp.Active(1e-6, storeys=3, count=2)))
    mass, zero = building.mass[:, None], np.zeros((3, 3))
    plant = np.block([[zero, np.eye(3)], [-STIFFNESS / mass, -building.damping_matrix / mass]])
    two_units = np.zeros((6, 2))
    two_units[5] = 1 / 1e5
    energy = np.block([[STIFFNESS, zero], [zero, np.diag(building.mass)]])
    gains = two_units.T @ solve_continuous_are(plant, two_units, energy, 1e-6 * np.eye(2)) / 1e-6
    assert_allclose(system.links[0].feedback.ravel(), gains[0], rtol=1e-6)


def test_storey_springs_of_a_full_matrix():
    def full(matrix):
        return dp.Building(LISTS["mass"], height=3.0, stiffness_matrix=matrix, yield_force=1e6)

    assert_allclose(full(STIFFNESS).place_stiffness, LISTS["stiffness"])
    coupled = STIFFNESS + 2e7 * np.outer([1, -2, 1], [1, -2, 1])
    hinges = assemble(full(coupled)).yielding
    springs = sum(h.law.stiffness * np.outer(h.direction, h.direction) for h in hinges)
    assert np.linalg.eigvalsh(coupled - springs)[0] == pytest.approx(0, abs=1e-3)


def test_devices_survive_a_round_trip_through_dampers():
    building = FRAME.with_dampers(
        dp.Viscous(1e6, 0.4, angle=30),
        dp.Oil(1e6, 1e5, 0.1, 1e8, storeys=1, anchor="ground"),
        dp.Yielding(1e5, 1e8, count=2),
        dp.TunedMass(1e3, 1, 0.1, storeys=3),
        dp.Active(1e-5, storeys=2),
    )
    singles = building.with_devices(building.devices).dampers
    assert FRAME.with_dampers(*singles).devices == building.devices


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mass": [3e5, -1, 1e5]}, r"mass \(entry 2\) must be above 0"),
        ({"mass": [3e5, math.nan, 1e5]}, "finite"),
        ({"mass": "heavy"}, "must be a number"),
        ({"mass": [3e5, None, 1e5]}, "mass"),
        ({"mass": []}, "entries"),
        ({"mass": [1e5] * 501, "stiffness": 1e8}, "500"),
        ({"stiffness": [1e8, 1e8]}, "2 values for 3 storeys"),
        ({"stiffness": None}, "exactly one"),
        ({"stiffness_matrix": STIFFNESS}, "exactly one"),
        ({"stiffness": None, "stiffness_matrix": np.triu(STIFFNESS)}, "not symmetric"),
        ({"stiffness": None, "stiffness_matrix": -STIFFNESS}, "not positive definite"),
        ({"stiffness": None, "stiffness_matrix": np.eye(2)}, "3 by 3"),
        ({"height": None}, "height is missing"),
        ({"hardening": 0.1}, "without yield_force"),
        ({"yield_force": 1e6, "hardening": 3}, "0.03 for 3%"),
        ({"damping": 0.05}, "must be a model"),
        ({"damping": dp.Rayleigh(0.02, (1, 4))}, "only 3"),
        ({"damping": dp.Modal([0.02, 0.03])}, "2 values for 3 modes"),
        ({"damping": dp.DampingMatrix(np.eye(2))}, "2 rows for 3 floors"),
        ({"dampers": [dp.Viscous(1e6, storeys=4)]}, "storey 4"),
        ({"dampers": [dp.Viscous([1e6, 1e6])]}, "2 values for 3 storeys"),
        ({"dampers": ["viscous"]}, "must be devices"),
    ],
)
def test_a_bad_building_is_refused(changes, message):
    with pytest.raises(dp.InputError, match=message):
        dp.Building(**LISTS | changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dp.Rayleigh(2), "0.02 for 2%"),
        (lambda: dp.Rayleigh(0.02, (1, 2, 3)), "two mode numbers"),
        (lambda: dp.DampingMatrix(-np.eye(2)), "semidefinite"),
        (lambda: dp.Viscous(-1), "c must be 0 or more"),
        (lambda: dp.Viscous(None), "c must be"),
        (lambda: dp.Viscous(1, alpha=0), "friction"),
        (lambda: dp.Viscous(1, brace_stiffness=0), "rigid brace"),
        (lambda: dp.Viscous(1, storeys=0), "count from 1"),
        (lambda: dp.Viscous(1, storeys=[]), "at least one"),
        (lambda: dp.Viscous(1, count=1.5), "whole"),
        (lambda: dp.Viscous(1, angle=90), "degrees"),
        (lambda: dp.Viscous(1, angle=30, magnification=2), "only one"),
        (lambda: dp.Viscous(1, anchor="grund"), '"ground"'),
        (lambda: dp.Viscous([1, 2, 3], storeys=[1, 2]), "3 values for 2"),
        (lambda: dp.Oil(1, 0, 0.1), "relief_force must be above 0"),
        (lambda: dp.Yielding(1, 0), "stiffness must be above 0"),
        (lambda: dp.TunedMass(1, 1, 10), "fraction"),
        (lambda: dp.Active(0), "weight must be above 0"),
    ],
)
def test_a_bad_device_or_damping_model_is_refused(make, message):
    with pytest.raises(dp.InputError, match=message):
        make()


def test_a_slip_of_units_warns():
    with pytest.warns(dp.DashpotWarning, match="Check the units"):
        dp.Building(mass=5e5, stiffness=620, height=3.0)


def test_a_building_warns_with_codes_when_it_is_made_but_not_when_it_is_varied():
    coupled = [[900.0, -500.0], [-500.0, 400.0]]
    with pytest.warns(dp.DashpotWarning) as caught:
        building = dp.Building(
            1e5, height=3.0, stiffness_matrix=coupled, yield_force=1e6, p_delta=False
        )
    assert [warning.message.code for warning in caught] == ["unusual-period", "elastic-remainder"]
    assert {warning.filename for warning in caught} == {__file__}
    with gathering() as found:
        building.varied(np.full(2, 0.5), np.ones(2))
    assert not found


@pytest.mark.parametrize("ratio", [[], [[0.02, 0.03]]])
def test_modal_ratios_must_be_a_flat_list(ratio):
    with pytest.raises(dp.InputError, match="flat list"):
        dp.Modal(ratio)


def test_one_damper_needs_no_list():
    assert len(dp.Building([1e5] * 2, 1e8, 3, dampers=dp.Viscous(1e6)).devices) == 2
    with pytest.raises(dp.InputError, match="dampers must be devices"):
        dp.Building([1e5] * 2, 1e8, 3, dampers=None)
