import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp
from tests.solve.history.references import integrate_ode, peak

MASS, STIFFNESS = 1000.0, 1000 * (2 * np.pi) ** 2
FACTOR, COUNT = np.cos(np.radians(35)), 2
PLACE = {"angle": 35, "count": COUNT}


def signed_power(value, exponent):
    return np.sign(value) * np.abs(value) ** exponent


def oil_flow(force):
    return np.where(
        abs(force) < 300, force / 4e3, np.sign(force) * (300 / 4e3 + (abs(force) - 300) / 400)
    )


BRACED = {
    "0.2": (dp.Viscous(500, 0.2, 5e4, **PLACE), lambda f, e: signed_power(f / 500, 5)),
    "0.5": (dp.Viscous(900, 0.5, 5e4, **PLACE), lambda f, e: signed_power(f / 900, 2)),
    "1": (dp.Viscous(2e3, 1, 5e4, **PLACE), lambda f, e: f / 2e3),
    "1.6": (dp.Viscous(6e3, 1.6, 5e4, **PLACE), lambda f, e: signed_power(f / 6e3, 1 / 1.6)),
    "oil": (dp.Oil(4e3, 300, 0.1, 5e4, **PLACE), lambda f, e: oil_flow(f)),
    "viscoelastic": (dp.Viscoelastic(2e3, 1e4, 5e4, **PLACE), lambda f, e: (f - 1e4 * e) / 2e3),
}


@pytest.mark.parametrize("name", BRACED)
def test_a_braced_device_matches_its_differential_equation(oscillator, record, name):
    damper, flow = BRACED[name]

    def rates(state, ground):
        u, v, stroke = state
        force = 5e4 * (FACTOR * u - stroke)
        return v, -ground - (STIFFNESS * u + COUNT * FACTOR * force) / MASS, flow(force, stroke)

    u, _, stroke = integrate_ode(rates, 3, record)
    force = 5e4 * (FACTOR * u - stroke)
    result = dp.simulate(oscillator.with_dampers(damper), record)
    assert_allclose(result.peak_drift, peak(u), rtol=0.005)
    assert_allclose(result.peak_force, peak(force), rtol=0.01)
    assert_allclose(result.peak_stroke, peak(stroke), rtol=0.01)
    assert_allclose(result.peak_device_velocity, peak(flow(force, stroke)), rtol=0.02)
    assert_allclose(result.peak_base_shear, peak(STIFFNESS * u + COUNT * FACTOR * force), rtol=0.01)


@pytest.mark.parametrize("alpha", [0.5, 0.999999, 1.3, 2.0])
def test_a_rigid_power_law_matches_its_differential_equation(oscillator, record, alpha):
    def rates(state, ground):
        force = 1500 * signed_power(FACTOR * state[1], alpha)
        return state[1], -ground - (STIFFNESS * state[0] + COUNT * FACTOR * force) / MASS

    u, v = integrate_ode(rates, 2, record)
    result = dp.simulate(oscillator.with_dampers(dp.Viscous(1500, alpha, **PLACE)), record)
    assert_allclose(result.peak_drift, peak(u), rtol=0.005)
    assert_allclose(result.peak_force, 1500 * peak(FACTOR * v) ** alpha, rtol=0.01)


@pytest.mark.parametrize("damper", [dp.Viscous(2e6), dp.Viscous(2e6, 0.5, 4e8)])
def test_the_method_is_of_second_order(frame, record, damper):
    building = frame.with_dampers(damper)
    runs = [
        dp.simulate(building, record, step=0.02 / parts, histories=True).histories[0].drift[::parts]
        for parts in (4, 8, 16)
    ]
    order = np.log2(np.linalg.norm(runs[0] - runs[1]) / np.linalg.norm(runs[1] - runs[2]))
    assert order == pytest.approx(2, abs=0.15)


def test_a_coulomb_oscillator_loses_four_f_over_k_a_cycle_and_then_sticks(oscillator):
    slip = 0.01 * STIFFNESS
    history = dp.free_vibration(oscillator.with_dampers(dp.Friction(slip)), 5, displacement=0.125)
    time, u = history.time, history.displacement[:, 0]
    assert_allclose(np.interp([1, 2, 3], time, u), [0.085, 0.045, 0.005], atol=2e-5)
    stuck = time > 3.05
    assert np.ptp(u[stuck]) < 1e-11
    assert_allclose(history.force[stuck, 0], -STIFFNESS * u[stuck], rtol=1e-6)
    assert peak(history.acceleration[stuck]) < 1e-6
    assert peak(history.acceleration) == pytest.approx((0.125 * STIFFNESS - slip) / MASS, rel=1e-3)
    assert history.energy.dampers[-1] == pytest.approx(STIFFNESS * (0.125**2 - 0.005**2) / 2, 1e-3)


def test_stuck_friction_carries_the_inertia_above_it(frame, record):
    result = dp.simulate(frame.with_dampers(dp.Friction(1e8)), record, histories=True)
    assert result.peak_drift.max() < 1e-9
    assert_allclose(result.peak_acceleration, record.pga, rtol=1e-4)
    assert_allclose(result.peak_force[0], record.pga * np.cumsum(frame.mass[::-1])[::-1], rtol=0.02)


def test_stuck_friction_devices_share_by_their_slip_forces(oscillator, record):
    building = oscillator.with_dampers(dp.Friction(1e4, angle=60, count=2), dp.Friction(3e4))
    force = dp.simulate(building, record).peak_force[0]
    assert force[1] == pytest.approx(3 * force[0])
    assert force[0] + force[1] == pytest.approx(MASS * record.pga, rel=0.02)


def test_a_power_law_beside_stuck_friction_carries_nothing(oscillator, record):
    building = oscillator.with_dampers(dp.Viscous(1e5, 0.1), dp.Friction(1e4))
    force = dp.simulate(building, record).peak_force[0]
    assert force[0] < 1e-6
    assert force[1] == pytest.approx(MASS * record.pga, rel=0.02)


def test_locked_power_laws_share_at_one_velocity(oscillator, record):
    building = oscillator.with_dampers(dp.Viscous(1e5, 0.1), dp.Viscous(1e6, 0.2))
    first, second = dp.simulate(building, record).peak_force[0]
    assert (first / 1e5) ** 2 == pytest.approx(second / 1e6, rel=1e-4)
    assert first + second == pytest.approx(MASS * record.pga, rel=0.02)


@pytest.mark.parametrize("damper", [dp.Friction(4e5), dp.Viscous(8e5, 0.1), dp.Viscous(2e6, 0.3)])
@pytest.mark.parametrize("step", [0.005, "auto"])
def test_nothing_rings_on_rigid_braces(frame, record, damper, step):
    history = dp.simulate(frame.with_dampers(damper), record, step=step, histories=True).histories[
        0
    ]
    for series in (history.force, history.acceleration):
        change = np.diff(series, axis=0)
        large = np.abs(change) > 0.005 * peak(series)
        turns = (change[1:] * change[:-1] < 0) & large[1:] & large[:-1]
        assert not (turns[3:] & turns[2:-1] & turns[1:-2] & turns[:-3]).any()


def test_accelerations_on_rigid_friction_come_with_a_warning(frame, record, recwarn):
    assert dp.simulate(frame.with_dampers(dp.Friction(1e5, 1e9)), record).peak_acceleration.all()
    rigid = dp.simulate(frame.with_dampers(dp.Friction(1e5)), record)
    assert not recwarn
    with pytest.warns(dp.DashpotWarning, match="spikes shorter than a step"):
        _ = rigid.peak_acceleration


def test_a_yielding_storey_under_a_sudden_load_reaches_the_closed_form():
    strength, load = 2000.0, 1500.0
    building = dp.Building(MASS, STIFFNESS, 3.0, yield_force=strength, p_delta=False)
    result = dp.simulate(building, dp.Record(np.full(301, load / MASS), 0.01), tolerance=1e-4)
    ductility, yield_drift = strength / (2 * (strength - load)), strength / STIFFNESS
    assert_allclose(result.ductility, ductility, rtol=1e-3)
    assert_allclose(result.peak_frame_shear, strength)
    assert_allclose(result.energy.hysteretic, strength * (ductility - 1) * yield_drift, rtol=2e-3)
    assert result.energy.dampers == 0


def test_residual_drift_is_the_plastic_drift_even_without_damping():
    building = dp.Building(MASS, STIFFNESS, 3.0, yield_force=2000.0, p_delta=False)
    result = dp.simulate(building, dp.Record(np.zeros(101), 0.01), initial_velocity=0.6)
    yield_drift = 2000 / STIFFNESS
    assert_allclose(result.residual_drift, 0.5 * MASS * 0.36 / 2000 - yield_drift / 2, rtol=5e-3)


def test_a_yielding_storey_equals_a_spring_beside_a_yielding_device(frame, record):
    strength = np.array([1e6, 8e5, 5e5])
    damping = dp.DampingMatrix(frame.damping_matrix)
    whole = dp.Building(
        frame.mass,
        frame.stiffness,
        3.5,
        damping,
        yield_force=strength,
        hardening=0.1,
        p_delta=False,
    )
    parts = dp.Building(frame.mass, 0.1 * frame.stiffness, 3.5, damping).with_dampers(
        dp.Yielding(0.9 * strength, 0.9 * frame.stiffness)
    )
    first, second = (dp.simulate(building, record, step=0.004) for building in (whole, parts))
    assert first.ductility.min() > 1
    assert_allclose(first.peak_drift, second.peak_drift, rtol=1e-6)
    assert_allclose(first.energy.hysteretic, second.energy.dampers, rtol=1e-6)


def test_a_chain_given_as_a_matrix_yields_like_the_storey_lists(frame, record):
    common = {"height": 3.5, "damping": frame.damping, "yield_force": 6e5, "hardening": 0.05}
    lists = dp.Building(frame.mass, frame.stiffness, **common)
    matrix = dp.Building(frame.mass, stiffness_matrix=frame.stiffness_matrix, **common)
    first, second = (dp.simulate(building, record, step=0.004) for building in (lists, matrix))
    assert_allclose(first.ductility, second.ductility, rtol=1e-6)


ZERO_SIZED = [
    lambda size: dp.Viscous(1e6 * size, 0.2),
    lambda size: dp.Viscous(1e6 * size, 1.8, 1e9),
    lambda size: dp.Oil(1e7 * size, 1e6 * size, 0.05, 1e9),
    lambda size: dp.Friction(1e6 * size),
    lambda size: dp.Yielding(1e6 * size, 1e8 * size),
    lambda size: dp.Viscoelastic(1e6 * size, 1e7 * size, 1e9),
    lambda size: dp.TunedMass(1e4 * size, 0.4, 0.1),
]


@pytest.mark.parametrize("damper", ZERO_SIZED)
@pytest.mark.parametrize("size", [0, 1e-12])
def test_a_vanishing_device_leaves_the_bare_frame(frame, record, damper, size):
    bare = dp.simulate(frame, record, step=0.005)
    result = dp.simulate(frame.with_dampers(damper(size)), record, step=0.005)
    assert_allclose(result.peak_drift, bare.peak_drift, rtol=1e-6)
    assert result.peak_force.max() <= 1e8 * size


def test_dissipated_energy_is_the_area_of_the_loops(frame, record):
    building = frame.with_dampers(dp.Viscous(1e6, 0.4, 3e8, **PLACE))
    result = dp.simulate(building, record, histories=True)
    history = result.histories[0]
    area = COUNT * np.trapezoid(history.force, history.stroke, axis=0).sum()
    inherent = np.einsum("ti,ij,tj->t", history.velocity, frame.damping_matrix, history.velocity)
    supplied = -history.ground_acceleration * (history.velocity @ frame.mass)
    assert_allclose(result.energy.dampers, area, rtol=1e-6)
    assert_allclose(result.energy.inherent, np.trapezoid(inherent, history.time), rtol=5e-3)
    assert_allclose(result.energy.input, np.trapezoid(supplied, history.time), rtol=5e-3)
