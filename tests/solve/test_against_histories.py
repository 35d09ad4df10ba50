"""The linear analyses and the time-history solver share no code below the System."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dashpot as dp

FRAME = dp.Building([1e5] * 3, 1e8, 3.0, dp.Modal(0.05))


def test_a_harmonic_record_settles_to_the_frequency_response():
    building = FRAME.with_dampers(
        dp.Viscoelastic(1e6, 1e7, 1e8, storeys=1, count=2, angle=30),
        dp.TunedMass(5e3, 0.45, 0.1, storeys=3),
        dp.Active(1e-5, storeys=2),
    )
    (history,) = dp.simulate(building, dp.harmonic_record(1, 0.5, 15), histories=True).histories
    steady, last = dp.frequency_response(building, 4 * np.pi), history.time > 14.5
    for name in ("drift", "acceleration", "force"):
        amplitude = getattr(steady, name)
        expected = (np.exp(4j * np.pi * history.time[last, None]) * amplitude).imag
        assert_allclose(
            getattr(history, name)[last] / np.abs(amplitude),
            expected / np.abs(amplitude),
            atol=0.02,
        )


def test_a_long_sample_of_noise_has_the_stationary_response():
    building, noise = FRAME.with_dampers(dp.Viscous(2e6)), dp.KanaiTajimi(15.6, 0.6, 0.02)
    sampled = dp.simulate(building, dp.noise_record(noise, 1000), outputs=["rms"])
    exact = dp.stationary_response(building, noise)
    assert sampled.rms_drift[0] == pytest.approx(exact.rms_drift, rel=0.04)
    assert sampled.rms_acceleration[0] == pytest.approx(exact.rms_acceleration, rel=0.04)
