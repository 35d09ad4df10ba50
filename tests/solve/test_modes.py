import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dashpot as dp
from tests.solve.random_buildings import LINEAR, NONLINEAR, random_building

PALERMO = dp.Building([1e5] * 5, 1e8, 3.0)
OSCILLATOR = dp.Building(1e5, 1e7, 3.0)


def two_storeys(x):
    return dp.Building([1e5] * 2, 1e7, 3.0, dampers=[dp.Viscous(x * 1e6, storeys=1)])


def test_a_uniform_frame_has_the_modes_of_a_chain():
    found = dp.modes(PALERMO)
    angles = np.arange(1, 10, 2) * np.pi / 11
    assert_allclose(found.omega, 2 * math.sqrt(1000) * np.sin(angles / 2), rtol=1e-13)
    assert found.period[0] == pytest.approx(2 * np.pi / 9.000781, rel=1e-7)
    waves = np.sin(np.outer(angles, np.arange(1, 6)))
    waves *= np.sign(waves[:, -1:]) / np.abs(waves).max(axis=1, keepdims=True)
    assert_allclose(found.shapes, waves, atol=1e-12)
    assert not found.damping_ratio.any()
    assert found.bare_mode.tolist() == [1, 2, 3, 4, 5]
    assert found.amplitude is None


def test_real_modes_are_mass_normalised_and_hold_all_the_mass():
    building = dp.Building([3e5, 2e5, 1e5], [3e8, 2e8, 1e8], 3.0, dp.Modal([0.01, 0.02, 0.05]))
    found = building.bare_system.modes
    assert_allclose((found.shapes.T * building.mass) @ found.shapes, np.eye(3), atol=1e-13)
    assert_allclose(found.shapes @ found.participation[0], 1)
    assert_allclose(found.mass_share * 6e5, found.participation**2)
    assert_allclose(found.damping_ratio, [0.01, 0.02, 0.05])
    assert_allclose(dp.modes(building).damping_ratio, [0.01, 0.02, 0.05])


# A brace, or a tiny departure from proportion, takes the general path in place of the closed form.
@pytest.mark.parametrize(
    "damper",
    [dp.Viscous(5e6), dp.Viscous([5e6 + 0.01] + [5e6] * 4), dp.Viscous(5e6, 1, 1e16)],
    ids=["classical", "general", "braced"],
)
def test_overdamped_modes_of_palermos_frame(damper):
    found = dp.modes(PALERMO.with_dampers(damper))
    assert_allclose(found.omega[2:], [41.417029, 53.205545, 60.683664], rtol=1e-7)
    assert_allclose(found.damping_ratio[2:], [1.035426, 1.330139, 1.517092], atol=5e-7)
    assert found.overdamped.tolist() == [False, False, True, True, True]
    assert found.bare_mode.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("x", "omega", "ratio"),
    [
        (1, [0.649679, 1.539222], [0.228425, 0.228425]),
        (2, [1, 1], [0.5, 0.5]),
        (2.25, [1, 1], [0.820194, 0.304806]),
        (2.5, [1, 1], [1, 0.25]),
        (3, [1, 1], [1.309017, 0.190983]),
    ],
)
def test_two_storeys_of_suarez_and_gaviria(x, omega, ratio):
    found = dp.modes(two_storeys(x))
    assert_allclose(found.omega / 10, omega, atol=5e-7)
    assert_allclose(found.damping_ratio, ratio, atol=5e-7)
    assert found.bare_mode.tolist() == [1, 2]
    assert found.overdamped.tolist() == [x >= 2.5, False]


@given(st.integers(0, 10**6))
def test_without_braces_the_roots_keep_their_product_and_their_sum(seed):
    building = random_building(seed, ["viscous"], decades=(-2, 2))
    found = dp.modes(building)
    trace = np.sum(building.damping_matrix.diagonal() / building.mass)
    for device in building.devices:
        ends = building.mass[max(device.storey - 2, 0) : device.storey]
        trace += device.count * device.factor**2 * device.law.c * np.sum(1 / ends)
    assert found.omega.prod() == pytest.approx(dp.modes(building.bare()).omega.prod(), rel=1e-7)
    assert 2 * found.damping_ratio @ found.omega == pytest.approx(trace, rel=1e-9)


@pytest.mark.parametrize("c", [1e4, 1e6, 5e6, 1e7, 5e7, 1e9])
@pytest.mark.parametrize("brace", [5e7, 1e9, 1e10, 1e11])
@pytest.mark.parametrize("spring", [0, 3e7])
def test_equal_braced_dampers_give_each_mode_its_own_cubic(c, brace, spring):
    """Some modes lock while others are overdamped, so creep roots lie among the true ones."""
    expected = []
    for bare in dp.modes(PALERMO).omega:
        frame = np.polymul([1e8 / bare**2, 0, 1e8], [c, spring + brace])
        roots = np.roots(np.polyadd(frame, [brace * c, brace * spring]))
        pair = roots[roots.imag != 0] if roots.imag.any() else np.sort(roots)[1:]
        omega = math.sqrt(pair.prod().real)
        expected.append((omega, -pair.sum().real / (2 * omega)))
    found = dp.modes(PALERMO.with_dampers(dp.Viscoelastic(c, spring, brace)))
    assert_allclose(np.transpose([found.omega, found.damping_ratio]), sorted(expected), rtol=1e-6)


@pytest.mark.parametrize("c", [1e-6, 1.0, 1e3])
def test_a_tiny_damper_on_a_stiff_brace_adds_its_tiny_share(c):
    found = dp.modes(OSCILLATOR.with_dampers(dp.Viscous(c, brace_stiffness=1e12)))
    assert found.damping_ratio[0] == pytest.approx(c / 2e6, rel=1e-4)


def test_count_angle_and_anchor_enter_as_they_should():
    damper = dp.Viscous(1e5, count=2, angle=60, anchor="ground")
    found = dp.modes(PALERMO.with_dampers(damper))
    assert_allclose(found.damping_ratio, 0.5 / (2 * found.omega))


def test_a_tuned_mass_splits_the_mode_and_its_own_has_no_bare_number():
    for period, numbers in ((0.8, [0, 1]), (0.5, [1, 0])):
        found = dp.modes(OSCILLATOR.with_dampers(dp.TunedMass(2500, period, 0.05, count=2)))
        link = np.array([0, 0.1 * 2 * np.pi / period, (2 * np.pi / period) ** 2])
        quartic = np.polymul([1, 0, 100], link + np.array([1, 0, 0]))
        roots = np.roots(np.polyadd(quartic, np.polymul([0.05, 0, 0], link)))
        roots = roots[np.argsort(np.abs(roots))][::2]
        assert_allclose(found.omega, np.abs(roots))
        assert_allclose(found.damping_ratio, -roots.real / np.abs(roots))
        assert found.bare_mode.tolist() == numbers
        assert found.shapes.shape == (2, 1)
        assert "tuned mass" in found._repr_html_()


def test_active_feedback_gives_the_closed_loop_roots_of_lee_et_al():
    frame = dp.Building([5e4] * 3, 1.5e7, 3.0, dp.Modal(0.02))
    found = dp.modes(frame.with_dampers(dp.Active(1e-5, storeys=3)))
    assert_allclose(100 * (found.damping_ratio - 0.02), [7.702, 1.383, 0.258], atol=5e-4)
    assert found.bare_mode.tolist() == [1, 2, 3]


def test_a_power_law_damper_gives_the_ratio_of_xu_et_al():
    oscillator = dp.Building(331849, 9642934, 3.0, dampers=[dp.Viscous(283645, alpha=0.5)])
    found = dp.modes(oscillator, amplitude=0.05)
    assert found.damping_ratio[0] == pytest.approx(0.16994, abs=5e-6)
    assert found.amplitude.tolist() == [0.05]
    assert "drift ratio of 1.67%" in found._repr_html_()


def test_rigid_friction_has_the_coulomb_ratio_at_the_default_drift():
    found = dp.modes(OSCILLATOR.with_dampers(dp.Friction(2e4)))
    assert_allclose(found.amplitude, [0.03])
    assert found.damping_ratio[0] == pytest.approx(2 * 2e4 / (np.pi * 1e7 * 0.03))


def test_a_yielding_device_stiffens_until_it_yields_and_then_damps():
    building = OSCILLATOR.with_dampers(dp.Yielding(3e5, 3e7))
    elastic, yielded = dp.modes(building, 0.009), dp.modes(building, 0.02)
    assert (elastic.omega[0], elastic.damping_ratio[0]) == pytest.approx((20, 0))
    # At a ductility of 2 the first harmonic has half the stiffness.
    assert yielded.omega[0] == pytest.approx(math.sqrt(250))
    loop, strain = 4 * 3e5 * 0.01, 2.5e7 * 0.02**2 / 2
    assert yielded.damping_ratio[0] == pytest.approx(loop / (4 * np.pi * strain))


def test_a_stuck_slider_locks_its_storey():
    found = dp.modes(PALERMO.with_dampers(dp.Friction(1e6, storeys=1)), [0, 0.01, 0.01, 0.01, 0.01])
    upper_four = dp.modes(dp.Building([1e5] * 4, 1e8, 3.0)).omega
    assert_allclose(found.omega[~found.overdamped], upper_four, rtol=1e-5)


@given(st.integers(0, 10**6))
def test_nonlinear_devices_are_linearised_at_the_frequency_that_results(seed):
    found = dp.modes(random_building(seed, NONLINEAR, decades=(-2, 0)))
    assert found.equivalent_omega == pytest.approx(found.omega[0], rel=1e-6)
    assert np.max(found.amplitude / 3.0) == pytest.approx(0.01)


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
@given(st.integers(0, 10**6))
def test_any_mix_of_devices_gives_each_bare_mode_once(seed):
    building = random_building(seed, LINEAR + NONLINEAR, decades=(-4, 2))
    found = dp.modes(building)
    tuned = sum(device.law.kind == "tuned-mass" for device in building.devices)
    assert sorted(found.bare_mode) == [0] * tuned + list(range(1, building.storeys + 1))
    assert np.all(np.diff(found.omega) > -1e-5 * found.omega[1:])
    assert_allclose(np.abs(found.shapes).max(axis=1), 1)


def test_sizes_of_zero_leave_the_bare_modes():
    nothing = [dp.Friction(0), dp.Viscous(0, 0.3, 1e8), dp.TunedMass(0, 1, 0.1), dp.Yielding(0, 0)]
    found = pickle.loads(pickle.dumps(dp.modes(PALERMO.with_dampers(*nothing))))
    assert_allclose(found.omega, dp.modes(PALERMO).omega)
    assert found.bare_mode.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("amplitude", [0, -0.01, math.nan, [0.01, 0.02], "1%"])
def test_a_bad_amplitude_is_refused(amplitude):
    with pytest.raises(dp.InputError, match="amplitude"):
        dp.modes(PALERMO, amplitude)


def test_doubtful_results_warn():
    with pytest.warns(dp.DashpotWarning, match="in m"):
        dp.modes(PALERMO, amplitude=30)
    with pytest.warns(dp.DashpotWarning, match="locks its storey"):
        dp.modes(PALERMO.with_dampers(dp.Viscous(1e14, storeys=2)))
    with pytest.warns(dp.DashpotWarning, match="almost lock"):
        dp.modes(random_building(123, LINEAR + NONLINEAR, decades=(-3, 2)))


@pytest.mark.parametrize(
    "dampers",
    [
        [dp.Viscous(1e25, storeys=2)],
        [dp.Friction(1e25)],
        [dp.TunedMass(1e4, 1e-25, 0.1)],
        [dp.Oil(2e6, 1e5, 0.05, brace_stiffness=1e9), dp.TunedMass(1e25, 0.4, 0.1)],
    ],
)
def test_devices_past_the_precision_of_floats_are_refused(dampers):
    with pytest.raises(dp.InputError, match="orders of magnitude"):
        dp.modes(PALERMO.with_dampers(*dampers))


@pytest.mark.filterwarnings("ignore::dashpot.DashpotWarning")
def test_a_locked_storey_never_passes_for_the_first_mode():
    locked = dp.modes(PALERMO.with_dampers(dp.Viscous(1e12, storeys=2))).period[0]
    for c in np.geomspace(1e15, 1e18, 30):
        periods = dp.modes(PALERMO.with_dampers(dp.Viscous(c, storeys=2))).period
        assert periods[0] == pytest.approx(locked, rel=1e-3)
