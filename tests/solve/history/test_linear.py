import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_continuous_are

import dashpot as dp
from tests.solve.history.references import chain, exact_linear, newmark, peak


@pytest.mark.parametrize("damping", [dp.Rayleigh(0.03), dp.Modal([0.02, 0.05, 0.03]), None])
def test_a_fixed_step_is_the_average_acceleration_method(frame, record, damping):
    bare = dp.Building(frame.mass, frame.stiffness, 3.5, damping)
    damped = bare.with_dampers(dp.Viscous([4e7, 0, 1e6], angle=30, count=2))
    history = dp.simulate(damped, record, step=0.007, histories=True).histories[0]
    ground = np.interp(history.time, record.time, record.acceleration)
    total = bare.damping_matrix + chain([6e7, 0, 1.5e6])
    u, a = newmark(bare.mass, total, chain(bare.stiffness), ground, 0.007)
    assert record.duration - 0.007 < history.time[-1] <= record.duration
    assert_allclose(history.displacement, u, atol=1e-11)
    assert_allclose(history.acceleration, a, atol=1e-7)


@pytest.mark.parametrize("period", [0.021, 0.05, 0.2, 1.0, 5.0])
@pytest.mark.parametrize("ratio", [0.0, 0.02])
def test_the_automatic_step_is_converged_at_any_period(record, period, ratio):
    stiffness = 1e5 * (22 / period) ** 2 * np.linspace(1.2, 0.8, 5)
    building = dp.Building(1e5, stiffness, 3.0, dp.Modal(ratio))
    u, _, a = exact_linear(building.mass, building.damping_matrix, chain(stiffness), record, 60)
    result = dp.simulate(building, record)
    assert_allclose(result.peak_drift[0], peak(np.diff(u, prepend=0)), rtol=0.005)
    assert_allclose(result.peak_acceleration[0], peak(a), rtol=0.02)
    assert_allclose(result.peak_base_shear[0], peak(a @ building.mass), rtol=0.02)
    assert_allclose(result.rms_displacement[0], np.sqrt(np.mean(u**2, axis=0)), rtol=0.01)
    assert_allclose(result.rms_acceleration[0], np.sqrt(np.mean(a**2, axis=0)), rtol=0.02)


def test_a_tighter_tolerance_is_met(frame, record):
    u = exact_linear(frame.mass, frame.damping_matrix, frame.stiffness_matrix, record, 100)[0]
    result = dp.simulate(frame, record, tolerance=1e-4, outputs=["drift"])
    assert_allclose(result.peak_drift[0], peak(np.diff(u, prepend=0)), rtol=1e-4)


@pytest.mark.parametrize("storey", [2, 3])
def test_a_tuned_mass_is_an_added_degree_of_freedom(frame, record, storey):
    omega, mass = 2 * np.pi / 0.38, 2 * 8e3
    link = np.zeros(4)
    link[[storey - 1, 3]] = -1, 1
    stiffness = np.pad(frame.stiffness_matrix, (0, 1)) + mass * omega**2 * np.outer(link, link)
    damping = np.pad(frame.damping_matrix, (0, 1)) + 0.2 * mass * omega * np.outer(link, link)
    masses = np.r_[frame.mass, mass]
    u, v, a = exact_linear(masses, damping, stiffness, record)

    tuned = frame.with_dampers(dp.TunedMass(8e3, 0.38, 0.1, storeys=[storey], count=2))
    result = dp.simulate(tuned, record, tolerance=5e-4)
    assert_allclose(result.peak_displacement[0], peak(u[:, :3]), rtol=1e-3)
    assert_allclose(result.peak_acceleration[0], peak(a[:, :3]), rtol=2e-3)
    assert_allclose(result.peak_base_shear, peak(a @ masses), rtol=2e-3)
    assert_allclose(result.peak_stroke, peak(u @ link), rtol=2e-3)
    assert_allclose(result.peak_device_velocity, peak(v @ link), rtol=2e-3)
    assert_allclose(result.peak_force, 8e3 * peak(a[:, 3]), rtol=2e-3)


def test_an_active_force_follows_the_regulator(frame, record):
    mass, stiffness, damping = np.diag(frame.mass), frame.stiffness_matrix, frame.damping_matrix
    zero, roof = np.zeros((3, 3)), np.array([0, 0, 1.0])
    plant = np.block([[zero, np.eye(3)], [-np.linalg.solve(mass, np.hstack([stiffness, damping]))]])
    inputs = np.r_[np.zeros(3), roof / frame.mass][:, None]
    cost = np.block([[stiffness, zero], [zero, mass]])
    gain = (inputs.T @ solve_continuous_are(plant, inputs, cost, [[1e-7]]))[0] / 1e-7
    u, v, a = exact_linear(
        frame.mass, damping + np.outer(roof, gain[3:]), stiffness + np.outer(roof, gain[:3]), record
    )
    result = dp.simulate(frame.with_dampers(dp.Active(1e-7, storeys=[3])), record, tolerance=5e-4)
    assert_allclose(result.peak_displacement[0], peak(u), rtol=1e-3)
    assert_allclose(result.peak_acceleration[0], peak(a), rtol=2e-3)
    assert_allclose(result.peak_force, peak(np.hstack([u, v]) @ gain), rtol=2e-3)
    assert result.energy.error < 1e-9


def test_free_vibration_decays_as_the_closed_form(oscillator):
    ratio, omega = 0.05, 2 * np.pi
    damped = oscillator.with_dampers(dp.Viscous(2 * ratio * 1000 * omega))
    history = dp.free_vibration(damped, 10, displacement=0.1, velocity=0.3)
    rate, time = omega * np.sqrt(1 - ratio**2), history.time
    wave = 0.1 * np.cos(rate * time) + (0.3 + ratio * omega * 0.1) / rate * np.sin(rate * time)
    assert time[-1] == pytest.approx(10)
    assert_allclose(history.displacement[:, 0], np.exp(-ratio * omega * time) * wave, atol=5e-4)
    initial = 0.5 * 1000 * (0.3**2 + (omega * 0.1) ** 2)
    assert_allclose(history.energy.input, initial)
    assert_allclose(history.energy.dampers + history.energy.stored, initial)


def test_harmonic_input_reaches_the_steady_amplitude(oscillator):
    time = np.arange(6001) * 0.005
    wave = dp.Record(2.0 * np.sin(0.8 * 2 * np.pi * time), 0.005)
    damped = oscillator.with_dampers(dp.Viscous(2 * 0.1 * 1000 * 2 * np.pi))
    history = dp.simulate(damped, wave, histories=True).histories[0]
    steady = 2.0 / (2 * np.pi) ** 2 / np.hypot(1 - 0.8**2, 2 * 0.1 * 0.8)
    assert peak(history.displacement[history.time > 25]) == pytest.approx([steady], rel=2e-3)


def test_a_very_large_dashpot_does_not_ring_under_a_sudden_load(oscillator):
    result = dp.simulate(oscillator.with_dampers(dp.Viscous(1e10)), dp.Record(np.ones(200), 0.02))
    assert result.peak_acceleration[0, 0] == pytest.approx(1, rel=1e-3)
    assert result.peak_force[0, 0] == pytest.approx(1000, rel=1e-3)
