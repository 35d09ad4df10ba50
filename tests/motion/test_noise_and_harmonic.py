import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, signal

import dashpot as dp

SOIL = dp.KanaiTajimi(15.6, 0.6, 0.02)


def test_the_density_integrates_to_the_known_variance():
    variance = integrate.quad(lambda omega: float(SOIL.psd(omega)), -np.inf, np.inf)[0]
    assert variance == pytest.approx(0.02 * 15.6 * (1 + 4 * 0.6**2) / (4 * 0.6))


@pytest.mark.parametrize("noise", [dp.WhiteNoise(0.5), SOIL])
def test_a_sample_has_the_density_of_its_noise(noise):
    record = dp.noise_record(noise, 2000)
    hertz, one_sided = signal.welch(record.acceleration, 100, nperseg=256, detrend=False)
    ratio = (one_sided / (4 * np.pi) / noise.psd(2 * np.pi * hertz))[1:-1]
    assert_allclose(ratio, 1, atol=0.12)
    assert ratio.mean() == pytest.approx(1, abs=0.015)
    assert record.artificial
    assert "artificial" in record.name


def test_a_sample_follows_its_seed():
    first, again, other = (dp.noise_record(SOIL, 5, seed=2**60 + n).acceleration for n in (0, 0, 1))
    assert_array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize("noise", [SOIL, dp.KanaiTajimi(4, 0.15, 3), dp.KanaiTajimi(11, 1.4, 1)])
def test_the_fit_recovers_the_noise_that_made_the_records(noise):
    found = dp.KanaiTajimi.fit([dp.noise_record(noise, 2000, seed=seed) for seed in range(8)])
    assert vars(found) == pytest.approx(vars(noise), rel=0.06)


def test_a_ramped_sine_reaches_its_amplitude():
    record = dp.harmonic_record(2.0, 0.5, 3, ramp=1)
    assert (record.npts, record.dt) == (1201, 0.0025)
    assert np.abs(record.acceleration[:100]).max() < 0.2
    sine = 2 * np.sin(4 * np.pi * record.time)
    assert_allclose(record.acceleration[400:], sine[400:], atol=1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: dp.WhiteNoise(0), "intensity"),
        (lambda: dp.KanaiTajimi(15, 60), "0.6 for 60%"),
        (lambda: dp.KanaiTajimi.fit(dp.Record(np.zeros(50), 0.01)), "no motion"),
        (lambda: dp.KanaiTajimi.fit(dp.Record(np.ones(50), 5.0)), "no motion"),
        (lambda: dp.noise_record("white", 10), "noise must be"),
        (lambda: dp.noise_record(SOIL, 1e9), "over the limit"),
        (lambda: dp.harmonic_record(1, 0.1, 5, dt=0.02), "8 samples"),
        (lambda: dp.harmonic_record(1, 0.1, 5, ramp=6), "ramp"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(dp.InputError, match=message):
        make()
