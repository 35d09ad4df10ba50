import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import dashpot as dp
from dashpot._motion.spectrum import peak_displacements


def shaking(samples, dt=0.02, seed=0):
    return dp.Record(np.random.default_rng(seed).standard_normal(samples), dt)


def by_scipy(record, period, damping):
    substeps, omega = math.ceil(10 * record.dt / period), 2 * np.pi / period
    time = np.linspace(0, record.duration, (record.npts - 1) * substeps + 1)
    ground = np.interp(time, record.time, record.acceleration)
    return np.abs(signal.lsim(([1], [1, 2 * damping * omega, omega**2]), ground, time)[1]).max()


@pytest.mark.parametrize("damping", [0, 0.05, 0.999, 1, 1.05, 1.9])
def test_peaks_match_scipy_at_any_damping(damping):
    record, periods = shaking(150), [0.013, 0.07, 0.3, 2.0, 500.0]
    found = dp.response_spectrum(record, periods, damping)
    assert_allclose(found.sd[0], [by_scipy(record, each, damping) for each in periods], rtol=1e-9)
    assert_allclose(found.psv, found.sd * 2 * np.pi / periods)
    assert_allclose(found.psa, found.psv * 2 * np.pi / periods)


@given(st.integers(2, 70))
def test_peaks_stop_at_the_last_sample(samples):
    found = dp.response_spectrum(dp.Record(np.ones(samples), 0.01), 2.0, damping=0)
    assert found.psa[0, 0] == pytest.approx(1 - math.cos(np.pi * 0.01 * (samples - 1)), rel=1e-9)


def test_a_long_record_keeps_its_state_from_one_stretch_to_the_next():
    # At resonance and undamped, the amplitude grows by π each cycle.
    record = dp.harmonic_record(1.0, 1.0, 200)
    assert dp.response_spectrum(record, 1.0, 0).psa[0, 0] == pytest.approx(200 * np.pi, rel=1e-4)


def test_a_stiff_oscillator_moves_with_the_ground():
    record = dp.harmonic_record(3.0, 0.5, 2)
    found = dp.response_spectrum(record, [0, 1e-9, 1e-5, 1e-4])
    assert_allclose(found.psa, 3.0, rtol=1e-3)
    assert found.sd[0, 0] == 0
    assert dp.response_spectrum(record, 0).psa.tolist() == [[record.pga]]


def test_a_result_does_not_depend_on_its_neighbours():
    records = [shaking(300, 0.01), shaking(77, 0.02, 1), shaking(90, 0.01, 2)]
    periods = np.geomspace(0.02, 5, 300)
    together = dp.response_spectrum(records, periods).sd
    for record, row in zip(records, together, strict=True):
        assert_allclose(dp.response_spectrum(record, periods[::-37]).sd[0], row[::-37], rtol=1e-12)


def test_one_period_at_many_damping_ratios():
    record, ratios = shaking(200), [0.02, 0.3, 1.05]
    found = peak_displacements([record], 2 * np.pi, ratios)
    assert_allclose(found[0], [by_scipy(record, 1.0, ratio) for ratio in ratios], rtol=1e-9)


def test_default_periods_and_tables():
    found = dp.response_spectrum([shaking(50), shaking(60)])
    assert found.psa.shape == (2, 106)
    assert (found.periods[0], found.periods[-1]) == (0.01, 10)
    assert [len(table.rows) for table in list(found.tables().values())] == [106, 106]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"damping": 5}, "0.05 for 5%"),
        ({"damping": -0.1}, "damping"),
        ({"periods": []}, "periods"),
        ({"periods": [1, -1]}, "entry 2"),
        ({"periods": np.ones(10_001)}, "10,000"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(dp.InputError, match=message):
        dp.response_spectrum(shaking(10), **options)


def test_spectra_match_peers_own(shared):
    peer = json.loads((shared / "records/ngaw2_psa_5pct.json").read_text(encoding="utf-8"))
    periods = np.array(peer["periods_s"])
    records = dp.read_records(shared / "records/ngaw2/*.AT2")
    found = dp.response_spectrum(records, periods[periods < 5]).psa / 9.80665
    expected = np.array([peer["psa_g"][f"ngaw2/{record.name}"] for record in records])
    assert len(records) == 32
    assert_allclose(found, expected[:, periods < 5], rtol=1e-5)
